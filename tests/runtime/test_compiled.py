import shutil
from pathlib import Path

from planner.runtime import compiled


def test_an_edit_to_a_helper_in_another_file_changes_the_cache_key(tmp_path, monkeypatch):
    shutil.copytree(
        Path(compiled.__file__).parents[1], tmp_path / "planner", ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setattr(compiled, "_ROOT", tmp_path)

    def digests():
        found = [compiled.source_digest(f"planner.{module}") for module in ("algorithms.negotiation", "islands.tree")]
        compiled.source_digest.cache_clear()
        return found

    before = digests()
    with open(tmp_path / "planner/graph/astar.py", "a") as file:
        file.write("\n")
    assert [old != new for old, new in zip(before, digests(), strict=True)] == [True, False]
