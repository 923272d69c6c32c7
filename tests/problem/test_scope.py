"""The table of what each command honours, against the commands and the docs."""

from pathlib import Path

import pytest
from msgspec.structs import replace

import planner
from planner import Demand, InputError
from planner.cli.main import main
from planner.problem.constraints import CONSTRAINTS
from planner.problem.scope import FIELDS, HONOURED, markdown_table, refusals
from tests.oracles import build, with_demands, with_links

NETWORK = with_links(build([("AB", 9), ("BC", 9), ("CA", 9)]), L0={"groups": ["gold"]})
OF_LINKS = {"max_connections": 5, "reserved": [{"start": 0, "end": 1}], "down": ["day"]}
OF_DEMANDS = {
    "avoid_nodes": ["C"],
    "avoid_links": ["L1"],
    "min_trust": 0,
    "groups": ["gold"],
    "avoid_groups": ["gold"],
    "max_hops": 2,
    "max_delay": 0,
    "via": ["C"],
    "protection": "link",
    "paths": [["L0"]],
    "targets": ["C"],
    "disjoint_from": ["other"],
    "service": "both",
    "reverse_bandwidth": 1,
    "parts": 2,
    "shared": True,
    "bandwidths": [1],
    "duration": 1,
    "volume": 2,
    "earliest": 0,
    "deadline": 3,
    "start": 0,
}


def instance_with(field):
    own = {field: OF_DEMANDS[field]} if field in OF_DEMANDS else {}
    if field == "shared":
        own["protection"] = "link"  # Without a backup, nothing is asked.
    network = replace(NETWORK, periods=["day"]) if field in ("bandwidths", "down") else NETWORK
    if field in OF_LINKS:
        network = with_links(network, L1={field: OF_LINKS[field]})
    return with_demands(network, Demand("other", "A", "B", 1, service="both"), Demand("f", "A", "B", 1, **own))


def test_the_docs_have_the_table_of_the_code():
    assert markdown_table() in (Path(__file__).parents[2] / "docs/commands.md").read_text()


def test_the_table_knows_every_constraint():
    assert set(CONSTRAINTS) <= set(FIELDS) == {*OF_LINKS, *OF_DEMANDS, "end", "vpns"}


@pytest.mark.parametrize("command", HONOURED)
def test_just_what_is_not_honoured_is_refused(command):
    for field in [*OF_LINKS, *OF_DEMANDS]:
        messages = [fault.message for fault in refusals(command, instance_with(field))]
        if field == "shared":
            messages = [message for message in messages if "sets protection" not in message]
        assert [f"sets {field}" in message for message in messages] == [True] * (field not in HONOURED[command])


@pytest.mark.parametrize("command", ["solve", "diagnose", "expand", "failures", "schedule", "rwa"])
def test_the_commands_refuse_by_the_table(command):
    for field in {*OF_LINKS, *OF_DEMANDS} - set(HONOURED[command]):
        with pytest.raises(InputError, match=rf"sets {field}\b"):
            getattr(planner, command)(instance_with(field))


@pytest.mark.parametrize("command", sorted(HONOURED.keys() & main.commands.keys()))
def test_a_command_has_just_the_options_that_it_honours(command):
    flags = {flag for parameter in main.commands[command].params for flag in parameter.opts}
    listed = {name for names in HONOURED.values() for name in names if name.startswith("--")}
    assert flags & listed == set(HONOURED[command]) & listed
