"""Every field of the types that users build has an entry in its class's docstring."""

import inspect
import re

import msgspec
import pytest

from planner import Demand, Instance, Link, Network, Node
from planner.problem.records import Module, Reservation

ENTRY = re.compile(r"^(\w+(?:, \w+)*) : (.+)\n    \S", re.MULTILINE)


def documented_defaults(kind):
    """The default that each entry states, or "", by its field's name."""
    entries = ENTRY.findall(inspect.getdoc(kind))
    return {name: about.partition(", default ")[2] for names, about in entries for name in names.split(", ")}


def written(default):
    return "" if default is msgspec.NODEFAULT else repr(default).replace("'", '"')


@pytest.mark.parametrize("kind", [Node, Link, Demand, Module, Reservation, Network, Instance])
def test_each_field_has_an_entry_with_its_default(kind):
    assert documented_defaults(kind) == {field.name: written(field.default) for field in msgspec.structs.fields(kind)}
