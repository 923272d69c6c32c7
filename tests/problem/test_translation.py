"""Loose mappings, as graphs and foreign formats have them."""

from decimal import Decimal

import pytest

from planner import InputError
from planner.problem.headings import HeadingOptions
from planner.problem.translation import Translator


@pytest.mark.parametrize(
    ("section", "given", "fields"),
    [
        ("links", {"latency_us": 250, "Distance": "10 mi"}, {"delay": Decimal("0.25"), "length": Decimal("16.09344")}),
        ("links", {"metric": 5, "weight": 6, "delay": "n/a", "cost": ""}, {"metric": 5, "cost": 6, "delay": None}),
        (
            "links",
            {"capacity": [7, 7], "srlg": 3, "groups": "a;b"},
            {"capacity": 7, "srlgs": [3], "groups": ["a", "b"]},
        ),
        ("links", {"label": "x", "attributes": {"Owner": "y"}}, {"attributes": {"Owner": "y", "label": "x"}}),
        ("nodes", {"x": 1, "Longitude": 2, "converter": "Y"}, {"lon": 2, "converter": True, "attributes": {"x": "1"}}),
        ("demands", {"CIR": 1, "Protected": True}, {"bandwidth": 1, "protection": "link"}),
    ],
)
def test_fields(section, given, fields):
    assert Translator().fields(section, given) == fields


def test_all_that_is_unused_or_assumed_is_one_note():
    translator = Translator()
    translator.fields("links", {"capacity": 5, "graphics": {"width": 1}, "owner": ["a", "b"]})
    translator.fields("links", {"Commit Rate": 5})
    (note,) = translator.notes()
    assert all(words in note for words in ("'graphics'", "'owner'", "NetBox", "no unit are taken to be in 'kbit/s'"))


def test_options_choose_keys_and_records():
    translator = Translator("Gbps", HeadingOptions([("capacity (Mbps)", "size")], [("tier", "1")]))
    found = [translator.fields("links", {"size": 500, "tier": tier}) for tier in (1, 2)]
    assert found == [{"capacity": Decimal("0.5"), "attributes": {"tier": "1"}}, None]
    assert translator.notes() == ["links: --where leaves out 1 row whose 'tier' is '2'."]


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([{"capacity": 5}, {"capacity": "1G"}], "only some rates have a unit"),
        ([{"capacity": "1G"}, {"capacity": 5}], "only some rates have a unit"),
        ([{"capacity": [1, 2]}], "'capacity' has 2 values"),
        ([{"cap": 1, "speed": 2}], "both give capacity"),
        ([{"latency": "low"}], "not a number.* give --column attribute=latency"),
    ],
)
def test_refusals(records, message):
    translator = Translator(options=HeadingOptions())
    with pytest.raises(InputError, match=message):
        [translator.fields("links", record) for record in records]
