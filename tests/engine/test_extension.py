"""A new filter or a new objective touches the checker and three other files.

Each test makes those edits in a copy of the package, and uses the new feature from the command line.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import planner

pytestmark = pytest.mark.slow

PACKAGE = Path(planner.__file__).parent

# From A to B, the direct link is narrow and slow.
LINKS = "id,source,target,capacity,delay\ndirect,A,B,10,9\nfirst,A,C,100,1\nsecond,C,B,100,2\n"

# By file: a line that is there, and what to put after it.
NEW_FILTER = {
    "problem/records.py": ("    routing_unit: Number | None = None\n", "    min_capacity: Number | None = None\n"),
    "problem/field_rules.py": ('    "min_trust": to_number,\n', '    "min_capacity": to_amount,\n'),
    "problem/filters.py": (
        '    "min_trust": _less_trusted,\n',
        '    "min_capacity": lambda index, least: [at for at, it in enumerate(index.links) if it.capacity < least],\n',
    ),
    "checking/filters.py": (
        "FILTERS: dict[str, Callable[[Any, Link], bool]] = {\n",
        '    "min_capacity": lambda least, link: link.capacity < least,\n',
    ),
}

MIN_DELAY = """
from fractions import Fraction

import numpy as np

from planner.engine.objectives.base import RoutingObjective


class MinDelay(RoutingObjective):
    name = "min-delay"

    @property
    def arc_costs(self):
        return np.array([link.delay for link in self.problem.instance.links], float).repeat(self.problem.arcs_per_link)

    def value_of(self, routes):
        return int(self.arc_costs @ self.loads_of(routes))

    def add_to(self, model):
        model.keep_capacities()
        model.minimize_load(self.arc_costs)

    def exact_value(self, loads):
        return Fraction(sum(entry.load * entry.link.delay for entry in loads))
"""
NEW_OBJECTIVE = {
    "engine/objectives/registry.py": (
        "MinUtilization, MinOverload)\n",
        "from planner.engine.objectives.min_delay import MinDelay\n_OBJECTIVES += (MinDelay,)\n",
    ),
    "engine/options.py": ('"min-utilization", "min-overload")\n', 'OBJECTIVES += ("min-delay",)\n'),
    "checking/objectives.py": (
        "OBJECTIVES = {\n",
        '    "min-delay": Rule(lambda it: Quality(Fraction(sum(load * arc.link.delay for arc, load in it.loads)))),\n',
    ),
}


@pytest.fixture
def edited(save):
    """Copies the package into the current folder, and returns a function that edits the copy."""
    without = shutil.ignore_patterns("__pycache__", "models", "instances")
    shutil.copytree(PACKAGE, "planner", ignore=without)
    for name in ("models", "instances"):
        shutil.copytree(PACKAGE.parent / name, f"planner/{name}", ignore=without)
    save("links.csv", LINKS)

    def edit(edits):
        for name, (line, addition) in edits.items():
            file = Path("planner", name)
            before, found, after = file.read_text().partition(line)
            assert found, f"{name} no longer has the line {line!r}"
            file.write_text(before + line + addition + after)

    return edit


def run(command):
    """The copy's answer. Its kernels are interpreted, since they would have to be compiled anew."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("COVERAGE")}
    words = [sys.executable, "-m", "planner", *command.split()]
    done = subprocess.run(words, capture_output=True, text=True, env=environment | {"NUMBA_DISABLE_JIT": "1"})
    assert done.stdout, done.stderr
    return done.stdout


def test_a_new_filter_is_honoured_explained_and_checked(edited, save):
    edited(NEW_FILTER)
    save("free.csv", "source,target,bandwidth\nA,B,4\n")
    save("wide.csv", "source,target,bandwidth,min_capacity\nA,B,4,50\n")
    save("many.csv", "source,target,bandwidth,min_capacity\n" + "A,B,10,50\n" * 11)
    for command in ("solve", "schedule --horizon 1"):
        assert json.loads(run(f"{command} links.csv wide.csv --json"))["routes"][0]["links"] == ["first", "second"]
    assert "min_capacity" in run("diagnose links.csv many.csv")
    run("solve links.csv free.csv --output direct.json")
    assert "against its min_capacity" in run("check links.csv wide.csv --plan direct.json")


def test_a_new_objective_is_searched_bounded_and_checked(edited, save):
    save("planner/engine/objectives/min_delay.py", MIN_DELAY)
    edited(NEW_OBJECTIVE)
    save("demands.csv", "source,target,bandwidth\nA,B,98\nA,B,4\n")
    for method in ("auto", "cpsat"):
        summary = run(f"solve links.csv demands.csv --objective min-delay --method {method} --output plan.json")
        assert f"Objective min-delay: {98 * 3 + 4 * 9}; optimal." in summary
    save("forged.json", Path("plan.json").read_text().replace("330", "329"))
    assert json.loads(run("check links.csv demands.csv --plan plan.json --json"))["errors"] == []
    assert json.loads(run("check links.csv demands.csv --plan forged.json --json"))["errors"] != []
