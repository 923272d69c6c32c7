import json
from decimal import Decimal

import pytest

import planner
from tests.formats.reading import fields, read_with_notes, refusal

SEASONS = """{"periods": ["day", "night"], "unit": "Gbps",
 "links": [
  {"id": "L1", "source": "A", "target": "B", "capacity": 100, "down": ["night"], "availability": 0.9995},
  {"id": "L2", "source": "A", "target": "B", "capacity": 100}],
 "demands": [
  {"id": "D1", "source": "A", "target": "B", "bandwidths": [2.5, 7], "protection": "link", "shared": true},
  {"id": "D2", "source": "B", "target": "A", "bandwidth": 1}],
 "routes": [
  {"demand": "D2", "links": ["L1"]}],
 "recovery": [
  {"kind": "link", "element": "L1", "routes": [{"demand": "D2", "links": ["L2"]}]}]}"""


def saved(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def test_the_new_fields_come_back_whole(tmp_path):
    instance = planner.read(saved(tmp_path, "x.json", SEASONS))
    assert instance.periods == ("day", "night")
    assert fields(instance.demands, "bandwidth", "bandwidths") == [(7, (Decimal("2.5"), 7)), (1, ())]
    assert instance.recovery[0].routes[0].links == ("L2",)

    planner.write(instance, tmp_path / "y.json")
    assert planner.read(tmp_path / "y.json") == instance
    assert "bandwidth" not in json.loads((tmp_path / "y.json").read_text())["demands"][0]


def test_an_instance_without_them_is_written_without_them(tmp_path):
    planner.write(planner.read("example:triangle"), tmp_path / "x.json")
    assert not {"periods", "routes", "recovery"} & json.loads((tmp_path / "x.json").read_text()).keys()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["day", "night"]', '"day"', "x.json:1: periods is 'day', which is not a list"),
        ('["day", "night"]', '["day", "day"]', "x.json:1: period 'day' is named twice"),
        ("[2.5, 7]", "[2.5]", "x.json:6: demand 'D1' has 1 bandwidth for 2 periods"),
        ("[2.5, 7]", "[2.5, -7]", "x.json:6: bandwidths is '-7', which is negative"),
        ("[2.5, 7]", '[2.5, 7], "bandwidth": 3', "x.json:6: bandwidth is 3, but the highest"),
        ('["night"]', '["nihgt"]', "x.json:3: link 'L1' is down in unknown period 'nihgt'. Did you mean 'night'?"),
        ("0.9995", "99.95", "x.json:3: availability is '99.95'"),
        ('"links": ["L1"]', '"links": "L1"', "x.json:9: an entry of routes cannot be read"),
        ('"links": ["L1"]', '"links": ["\\ud800"]', "x.json:9: an entry of routes cannot be read"),
        ('"kind": "link"', '"kind": "duct"', "x.json:11: an entry of recovery cannot be read"),
    ],
)
def test_a_fault_has_its_line(tmp_path, old, new, message):
    assert message in refusal(saved(tmp_path, "x.json", SEASONS.replace(old, new)))


def more_demands(folder, periods):
    demand = {"id": "D3", "source": "A", "target": "B", "bandwidths": [500, 4000]}
    return saved(folder, "more.json", json.dumps({"periods": periods, "unit": "Mbps", "demands": [demand]}))


def test_a_second_file_is_put_in_the_first_ones_order_unit_and_scale(tmp_path):
    files = saved(tmp_path, "x.json", SEASONS), more_demands(tmp_path, ["Night", "day"])
    instance = planner.read(*files, scale=2)
    assert fields(instance.demands, "bandwidth", "bandwidths") == [(14, (5, 14)), (2, ()), (8, (8, 1))]


def test_files_with_different_periods_are_refused(tmp_path):
    message = refusal(saved(tmp_path, "x.json", SEASONS), more_demands(tmp_path, ["summer", "winter"]))
    assert "its periods are 'summer' and 'winter', but those of" in message


def test_periods_give_way_with_their_demands(tmp_path):
    network = saved(tmp_path, "x.json", SEASONS.replace('"down": ["night"], ', ""))
    instance, _ = read_with_notes(network, more_demands(tmp_path, ["summer", "winter"]), last_demands_only=True)
    assert instance.periods == ("summer", "winter")
