import re
from pathlib import Path

import pytest

import planner

ROOT = Path(planner.__file__).parent
MAY_IMPORT = {
    "problem": set(),
    "checking": {"problem"},
    "formats": {"problem"},
    "graph": {"problem"},
    "islands": {"problem", "graph", "checking"},
    "diagnosis": {"problem", "graph", "checking"},
    "expansion": {"qos", "problem", "graph", "checking", "diagnosis", "search", "models"},
    "search": {"problem", "graph", "checking", "islands", "diagnosis", "models"},
    "studies": {"problem", "formats", "graph", "checking", "search", "models", "scheduling", "optical", "solving"},
    "qos": {"problem", "graph", "checking", "search", "models"},
    "optical": {"problem", "graph", "checking", "diagnosis", "search", "models"},
    "scheduling": {"problem", "graph", "checking", "diagnosis", "search", "models"},
    "simulation": {"problem", "graph", "search", "qos", "optical", "scheduling", "studies"},
    "report": {"problem", "checking", "islands", "studies", "scheduling", "qos", "formats"},
}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    source = "".join(file.read_text() for file in (ROOT / package).rglob("*.py"))
    imported = set(re.findall(r"^ *(?:from|import) planner\.(\w+)", source, re.MULTILINE))
    assert imported - {package} <= MAY_IMPORT[package]


def test_every_public_name_can_be_imported():
    assert [getattr(planner, name).__name__ for name in planner.__all__] == planner.__all__


def test_only_the_models_import_or_tools():
    users = {
        file.resolve().parent.name for file in ROOT.parent.glob("[mp]*/**/*.py") if "from ortools" in file.read_text()
    }
    assert users == {"models"}
