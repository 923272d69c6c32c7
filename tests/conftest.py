import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

IS_INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"
COMPILED_ONLY = Path(__file__).with_name("compiled_only.txt")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that need compiled kernels: those that are listed, and those on the public data."""
    lines = COMPILED_ONLY.read_text().splitlines()
    prefixes = tuple(f"tests/{line}" for line in lines if line and not line.startswith("#"))
    for item in items:
        if item.nodeid.startswith(prefixes) or "data" in getattr(item, "fixturenames", ()):
            item.add_marker("compiled")


@pytest.fixture(scope="session", autouse=True)
def solver_processes_end_by_themselves():
    """The planner kills its idle solver processes at exit, which would lose their coverage."""
    yield
    backend = sys.modules.get("planner.models.solvers.backend")
    for idle in backend._idle if backend and IS_INTERPRETED else ():
        idle._process.stdin.close()
        idle._process.wait()


@pytest.fixture(scope="session", autouse=True)
def no_kernel_counts_references():
    """A kernel that allocates, or returns part of an array, still works, but may be several times slower."""
    yield
    compiled = sys.modules.get("planner.runtime.compiled")
    assert not (compiled and compiled.counting_references)


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark files."""
    folder = Path(os.environ.get("PLANNER_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public benchmark files are absent; set PLANNER_DATA to their folder")
    return folder


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Writes a file into a new current folder, and returns its name."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


@pytest.fixture(autouse=True)
def refusals(caplog):
    """Fails a test in which the checker refused an engine's plan. One that means to calls `caplog.clear()`."""
    yield
    assert [
        record.getMessage() for record in caplog.get_records("call") if "This is a bug" in record.getMessage()
    ] == []
