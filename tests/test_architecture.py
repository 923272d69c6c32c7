import ast
import re
import tomllib
from pathlib import Path

import pytest

import planner
from planner.problem import plan as plan_types

ROOT = Path(planner.__file__).parent
QUESTIONS = ("routing", "deployment", "diagnosis", "expansion", "survivability", "scheduling", "optical")
LAYERS = [
    *(("problem",), ("formats",), ("checking",), ("runtime",), ("graph",), ("islands",)),
    *(("engine",), ("models",), ("algorithms",), ("forwarding",), QUESTIONS),
    *(("experiments",), ("simulation",), ("report",), ("cli",)),
]
HEIGHT = {package: height for height, layer in enumerate(LAYERS) for package in layer}
# All that one question may take from another.
ENTRY_POINTS = {
    "diagnosis": {"explanation", "fills", "overlap", "reasons", "scenarios", "unsteered"},
    "routing": {"planning", "solving"},
}


def files_of(package):
    return list((ROOT.parent / package if package == "models" else ROOT / package).rglob("*.py"))


def test_every_package_has_its_layer():
    assert {file.parent.name for file in ROOT.glob("*/__init__.py")} - {"instances"} | {"models"} == HEIGHT.keys()


@pytest.mark.parametrize("package", HEIGHT)
def test_a_package_imports_only_from_lower_layers_and_from_the_entry_points_of_questions(package):
    source = "".join(file.read_text() for file in files_of(package))
    imported = set(re.findall(r"^ *(?:from|import) planner\.(\w+)(?:\.| import )(\w+)", source, re.MULTILINE))
    assert imported
    for other, module in imported:
        is_entry_point = package in QUESTIONS and module in ENTRY_POINTS.get(other, ())
        assert other == package or HEIGHT[other] < HEIGHT[package] or is_entry_point, (other, module)


def test_every_package_is_shipped():
    shipped = tomllib.loads((ROOT.parent / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = [file.parent.relative_to(ROOT.parent) for file in ROOT.rglob("__init__.py")]
    assert len(folders) > len(HEIGHT)
    assert {".".join(folder.parts) for folder in folders} <= set(shipped)


def test_every_public_name_can_be_imported():
    assert [getattr(planner, name).__name__ for name in planner.__all__] == planner.__all__


def test_only_the_models_import_or_tools():
    users = {
        file.resolve().parent.name for file in ROOT.parent.glob("[mp]*/**/*.py") if "from ortools" in file.read_text()
    }
    assert users == {"solvers"}


# Value types, exact numbers, errors, and the reading and validation of input: nothing that decides an answer.
CHECKER_MAY_IMPORT = {
    "errors": {"InputError", "quoted"},
    "igp": {"HIGHEST_METRIC", "Igp", "SegmentLimits"},
    "instance": {"Instance", "LIMITS", "hold_limit"},
    "loads": {"UnevenLink"},
    "matching": {"OldRoutes", "match_old_plan"},
    "numbers": {"MOST_DIGITS", "Number", "decimal_places", "exactly", "plain"},
    "one_way": {"one_way"},
    "optics": {"Optics"},
    "phrases": {"counted"},
    "plan": {name for name, value in vars(plan_types).items() if isinstance(value, type)} | {"Proof"},
    "records": {"Demand", "Link", "Reservation"},
    "request": {"CHOICES", "PROTOCOLS", "RESERVE_METHODS", "Request", "ServiceClass"},
    "routes": {"FailureKind", "Segment"},
    "scope": {"require_capacities", "require_optical", "require_reservable", "require_routable", "require_schedulable"},
    "unfolding": {"Piece", "Unfolding"},
    "vpns": {"Hose", "Vpn"},
    "upgrades": {"upgraded"},
    "years": {"MOST_YEARS"},
}
# The checker's verdict on a plan. Its parts are for it alone.
ENGINES_MAY_IMPORT = {
    "checker": {"check", "errors_in", "is_confirmed", "optics_of"},
    "given_plans": {"network_under"},
    "last_word": {"BUG", "last_word"},
}


def imports_from(package, files):
    """(module, name) for each name that the files import from a package of the planner."""
    prefix = f"planner.{package}"
    for node in (node for file in files for node in ast.walk(ast.parse(file.read_text()))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith(prefix):
            yield from ((node.module.removeprefix(f"{prefix}."), alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, "*") for alias in node.names if alias.name.startswith(prefix))


def test_the_checker_takes_no_logic_from_outside():
    imported = set(imports_from("problem", files_of("checking")))
    assert ("plan", "Plan") in imported
    imported = {(module, name) for module, name in imported if not module.startswith("bound_proofs")}  # value types
    assert {(module, name) for module, name in imported if name not in CHECKER_MAY_IMPORT.get(module, ())} == set()


def test_the_engines_take_no_logic_from_the_checker():
    engines = [file for package in HEIGHT.keys() - {"checking", "report", "cli"} for file in files_of(package)]
    imported = set(imports_from("checking", engines))
    assert ("last_word", "last_word") in imported
    assert {(module, name) for module, name in imported if name not in ENGINES_MAY_IMPORT.get(module, ())} == set()


def test_a_solvers_bound_is_read_by_the_one_rule_alone():
    files = {file.resolve() for file in ROOT.parent.glob("[mp]*/**/*.py")}
    assert {file.name for file in files if "answer.bound" in file.read_text()} == {"proofs.py"}
