"""The docstrings that serve as the reference have an entry for every field and every argument."""

import inspect
import re

import msgspec
import pytest

import planner
from planner import Demand, Instance, Link, Network, Node
from planner.problem.records import Module, Reservation

ENTRY = re.compile(r"^    (\w+(?:, \w+)*) \((.+?)\): \S", re.MULTILINE)


def documented_defaults(kind):
    """The default that each entry states, or "", by its field's name."""
    entries = ENTRY.findall(inspect.getdoc(kind))
    return {name: about.partition(", default ")[2] for names, about in entries for name in names.split(", ")}


def written(default):
    return "" if default is msgspec.NODEFAULT else repr(default).replace("'", '"')


@pytest.mark.parametrize("kind", [Node, Link, Demand, Module, Reservation, Network, Instance])
def test_each_field_has_an_entry_with_its_default(kind):
    assert documented_defaults(kind) == {field.name: written(field.default) for field in msgspec.structs.fields(kind)}


@pytest.mark.parametrize(
    "function",
    [
        planner.batch,
        planner.compare,
        planner.generate,
        planner.read,
        planner.read_plan,
        planner.upgraded,
        planner.with_traffic,
        planner.write,
        planner.write_plan,
        planner.write_report,
        Instance.from_networkx,
    ],
)
def test_each_argument_has_an_entry(function):
    section = inspect.getdoc(function).partition("Args:\n")[2].partition("\n\n")[0]
    entries = re.findall(r"^    \**(\w+(?:, \w+)*): \S", section, re.MULTILINE)
    documented = {name for entry in entries for name in entry.split(", ")}
    assert documented == set(inspect.signature(function).parameters)
