from datetime import time
from decimal import Decimal
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import planner
from planner import Demand, InputError, Instance, Link, Network, Node
from tests.formats.reading import fields
from tests.formats.tables import NETWORK, options_in, read_files, read_traffic
from tests.formats.workbooks import Formatted, book

pytestmark = pytest.mark.filterwarnings("ignore::planner.InputNote")


@pytest.mark.parametrize(
    ("headings", "periods", "bandwidths"),
    [
        ("Bandwidth day,Bandwidth night", ("day", "night"), (3, 5)),
        ("Day CIR,Night CIR", ("Day", "Night"), (3, 5)),
        ("Bandwidth day,Night CIR", ("day", "Night"), (3, 5)),
        ("Bandwidth (Gbps) 08:00,Bandwidth (Mbps) 20:00", ("08:00", "20:00"), (3000, 5)),
        ("Bandwidth (day),Bandwidth (night)", ("day", "night"), (3, 5)),
        ("bw_t0_kbps,bw_t1_kbps", ("t0", "t1"), (Decimal("0.003"), Decimal("0.005"))),
        ("trafficSummer,trafficFestival", ("Summer", "Festival"), (3, 5)),
        ("Peak (Gbps),Off-peak (Gbps)", ("Peak", "Off-peak"), (3000, 5000)),
        ("BW day \uff08Gbps\uff09,BW night", ("day", "night"), (3000, 5000)),
        ("Peak,Off-peak", ("Peak", "Off-peak"), (3, 5)),
        ("Weekday,Weekend", ("Weekday", "Weekend"), (3, 5)),
    ],
)
def test_headings_name_the_periods(save, headings, periods, bandwidths):
    reading = read_traffic(save, f"A End,Z End,{headings}\nA,B,3,5\n")
    assert (reading.instance.periods, reading.instance.demands[0].bandwidths) == (periods, bandwidths)
    assert f"2 periods from its columns ({periods[0]!r} and {periods[1]!r})" in reading.lines[1]


@pytest.mark.parametrize(
    "headings",
    [
        "Bandwidth A-Z,Bandwidth Z-A",
        "Bandwidth,Reverse bandwidth",
        "Bandwidth,Bandwidth 2027",
        "CIR,Traffic in",
        "Bandwidth (2027),Bandwidth 2026",
    ],
)
def test_other_pairs_of_rates_are_no_periods(save, headings):
    files = {"net.csv": "From,To,Capacity\nA,B,9\n", "x.csv": f"From,To,{headings}\nA,B,3,5\n"}
    instance = read_files(save, files).instance
    assert not instance.periods
    assert instance.demands[0].bandwidth == 3


def test_classes_of_traffic_are_periods_only_on_request(save):
    text = "Service ID,From,To,Bandwidth gold,Bandwidth silver\nS1,A,B,3,5\n"
    files = save("net.csv", NETWORK), save("demands.csv", text)
    with pytest.raises(InputError, match="If 'Bandwidth gold' and 'Bandwidth silver' are periods, give --periods"):
        planner.read(*files)
    assert planner.read(*files, periods=True).periods == ("gold", "silver")
    as_links = read_files(save, {"x.csv": "From,To,Bandwidth gold,Bandwidth silver\nA,B,3,5\n"})
    assert as_links.note_with("are periods, give --periods")


def test_an_option_makes_any_column_a_period(save):
    text = "From,To,Tag,Nacht\nA,B,3,5\n"
    instance = read_traffic(save, text, "--column 'bandwidths (Gbps)=Tag' --column bandwidths=Nacht").instance
    assert (instance.periods, instance.demands[0].bandwidths) == (("Tag", "Nacht"), (3000, 5000))


def test_what_stands_beside_the_periods_keeps_its_meaning(save):
    text = (
        "From;To;Bandwidth day;Bandwidth night;Bandwidth unit;Bandwidth owner;Bandwidth average;Class\n"
        "A;B;1,5;2;Gbps;Ann;1;Gold\nA;C;300;;Mbps;Bo;2;Gold\nB;C;7;7;Mbps;Cy;3;Bronze\nTotal;;9;9;;;;\n"
    )
    reading = read_traffic(save, text, "--where Class=Gold", scale=2)
    assert fields(reading.instance.demands, "bandwidths") == [((3000, 4000),), ((600, 0),)]
    assert reading.instance.demands[0].attributes["Bandwidth owner"] == "Ann"
    assert "1 cell in all" in reading.note_with("taken as 0")


def test_a_full_plain_bandwidth_wins_until_periods_are_asked_for(save):
    text = "From,To,CIR,Traffic day,Traffic night\nA,B,10,3,5\n"
    reading = read_traffic(save, text)
    assert fields(reading.instance.demands, "bandwidth", "bandwidths") == [(10, ())]
    assert "If 'Traffic day' and 'Traffic night' are periods, give --periods." in reading.note_with("not used")
    asked = planner.read(save("net.csv", NETWORK), save("x.csv", text), periods=True)
    assert fields(asked.demands, "bandwidth", "bandwidths") == [(5, (3, 5))]


def test_a_plain_bandwidth_fills_the_empty_cells(save):
    text = "From,To,Bandwidth,Bandwidth day,Bandwidth night\nA,B,,3,5\nA,C,4,,\nB,C,4,9,\n"
    reading = read_traffic(save, text)
    assert fields(reading.instance.demands, "bandwidth", "bandwidths") == [(5, (3, 5)), (4, ()), (9, (9, 4))]
    assert reading.note_with("'Bandwidth' counts only in the periods")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("From,To,BW day,BW night\nA,B,1,2\nA,C,,\n", r"x.csv:3: demand 'D2' has no bandwidth"),
        ("From,To,BW day,BW night\nA,B,1,lots\n", r"x.csv:2: under 'BW night', bandwidth is 'lots'"),
        ("Demand ID,From,To,Start day,End day,Menge\nS,A,B,1,2,3\n", "no column of sizes"),
        ("From,To,BW day,BW night,BW_day\nA,B,1,2,3\n", r"x.csv:1: columns 'BW day' and 'BW_day' both give period"),
        ("From,To,BW day (MB/s),BW night (MB/s)\nA,B,1,2\n", r"unit 'MB/s' cannot be converted"),
    ],
)
def test_faults(save, text, message):
    with pytest.raises(InputError, match=message):
        read_traffic(save, text)


def test_links_that_list_their_traffic_stay_links(save):
    for columns, capacity in [("Capacity,Traffic day", None), ("Traffic noon,Traffic day", 9)]:
        files = {"a.csv": f"From,To,{columns},Traffic night\nA,B,9,1,2\n", "b.csv": "From,To,Bandwidth\nA,B,1\n"}
        instance = read_files(save, files, capacity=capacity).instance
        assert (instance.periods, fields(instance.links, "capacity")) == ((), [(9,)])


def test_tables_share_their_periods_in_any_order(save):
    files = {"net.csv": NETWORK, "x.csv": "From,To,BW day,BW night\nA,B,1,2\n", "y.csv": "From,To,CIR\nA,C,7\n"}
    instance = read_files(save, files | {"z.csv": "From,To,Night BW,Day BW\nB,C,3,4\n"}).instance
    assert fields(instance.demands, "bandwidths") == [((1, 2),), ((),), ((4, 3),)]
    with pytest.raises(InputError, match=r"z.csv: its periods are 'Q1' and 'Q2', but those of .*x.csv are 'day' and"):
        read_files(save, files | {"z.csv": "From,To,BW Q1,BW Q2\nB,C,3,4\n"})


def test_a_merged_heading_spans_the_periods(save, tmp_path):
    def merge(sheet, _):
        sheet.merge_range("A1:A2", "From")
        sheet.merge_range("B1:B2", "To")
        sheet.merge_range("C1:D1", "Bandwidth (Gbps)")
        sheet.set_column("D:D", None, None, {"hidden": True})

    hours = [Formatted(time(hour), "hh:mm") for hour in (8, 20)]
    (tmp_path / "x.xlsx").write_bytes(book(Orders=([[], ["", "", *hours], ["A", "B", 0.125, 2]], merge)))
    instance = planner.read(save("net.csv", NETWORK), tmp_path / "x.xlsx")
    assert (instance.periods, instance.demands[0].bandwidths) == (("08:00", "20:00"), (125, 2000))


LINKS = "From,To,Capacity,{}\nA,B,10,{}\nB,C,10,{}\n"
SEASONAL = "From,To,BW day,BW night\nA,B,1,2\n"


@pytest.mark.parametrize(
    ("heading", "cells", "shares"),
    [
        ("Availability", ("0.9999", ""), ("0.9999", None)),
        ("Availability (%)", ("99.99", "100"), ("0.9999", "1")),
        ("Uptime", ("99.999%", '"99,5 %"'), ("0.99999", "0.995")),
        ("Availability", ("24x7", "99.9"), (None, None)),
        ("Availability", ("1", "0"), (None, None)),
        ("Availability", ("2", "3"), (None, None)),
        ("Availability (Gbps)", ("60", "70"), (None, None)),
    ],
)
def test_availability_is_read_if_its_cells_are_shares(save, heading, cells, shares):
    links = read_files(save, {"net.csv": LINKS.format(heading, *cells)}).instance.links
    assert [link.availability for link in links] == [share and Decimal(share) for share in shares]
    assert links[0].attributes == {heading: cells[0]}


def test_down_is_read_if_it_names_periods(save):
    def read(*cells):
        return read_files(save, {"net.csv": LINKS.format("Down", *cells), "x.csv": SEASONAL})

    assert fields(read("Night;day", "no").instance.links, "down") == [(("night", "day"),), ((),)]
    rates = read("100", "50")
    assert fields(rates.instance.links, "down", "attributes") == [((), {"Down": "100"}), ((), {"Down": "50"})]
    assert rates.note_with("column 'Down' is not used")
    with pytest.raises(InputError, match=r"net.csv:3: link 'L2' is down in unknown period 'nihgt'"):
        read("day", "nihgt")


@pytest.mark.parametrize(
    ("word", "kind", "is_shared"),
    [
        ("Shared", "link", True),
        ("1:1 shared", "link", True),
        ("shared node", "node", True),
        ("SRLG (shared mesh)", "srlg", True),
        ("1:N", "link", True),
        ("dedicated node", "node", False),
        ("1:1", "link", False),
    ],
)
def test_words_for_protection_say_whether_it_is_shared(save, word, kind, is_shared):
    demands = read_traffic(save, f"From,To,CIR,Protection\nA,B,1,{word}\nA,C,1,no\n").instance.demands
    assert fields(demands, "protection", "shared") == [(kind, is_shared), (None, False)]


def test_a_denial_is_not_taken_for_a_shared_backup(save):
    with pytest.raises(InputError, match="protection is 'not shared'"):
        read_traffic(save, "From,To,CIR,Protection\nA,B,1,not shared\n")


def test_a_column_shared_counts_where_it_marks_only_backups(save):
    text = "From,To,CIR,Protected,Shared\nA,B,1,yes,Yes\nA,C,1,{},No\nB,C,1,no,{}\n"
    reading = read_traffic(save, text.format("yes", "No"))
    assert [demand.shared for demand in reading.instance.demands] == [True, False, False]
    (undo,) = options_in(reading.note_with("share capacity"))
    assert not read_traffic(save, text.format("yes", "No"), undo).instance.demands[0].shared

    ports = read_traffic(save, text.format("yes", "Yes"))
    assert not any(demand.shared for demand in ports.instance.demands)
    (take,) = options_in(ports.note_with("'Shared' is not used"))
    assert read_traffic(save, text.format("yes", "Yes"), take).instance.demands[0].shared


NAMES = st.sampled_from(["day", "Night", "08:00", "2", "min", "a (b)", "x;y", "=1", "Mbps", "no", "été", "@"])
RATES = st.sampled_from([0, 1, 1250, Decimal("1.125")])


@st.composite
def seasonal_instances(draw):
    periods = draw(st.lists(NAMES, min_size=1, max_size=3, unique=True))
    by_period = st.lists(RATES, min_size=len(periods), max_size=len(periods))
    sizes = st.one_of(by_period.map(lambda rates: {"bandwidths": rates}), RATES.map(lambda rate: {"bandwidth": rate}))
    own = st.sampled_from([{}, {"Traffic May": "5", "Shared": "yes"}])
    demands = [
        Demand(f"D{number}", "A", "B", shared=draw(st.booleans()), attributes=draw(own), **size)
        for number, size in enumerate(draw(st.lists(sizes, max_size=3)))
    ]
    link = Link(
        "L", "A", "B", 10, down=draw(st.lists(st.sampled_from(periods), unique=True)),
        availability=draw(st.sampled_from([None, 0, 1, Decimal("0.3")])),
        attributes=draw(st.sampled_from([{}, {"Down": periods[0], "Uptime": "0.9"}])),
    )  # fmt: skip
    unit = draw(st.sampled_from([None, "Gbps", "VC4"]))
    return Instance(Network([Node("A"), Node("B")], [link]), demands, "x", unit, periods=periods)


@settings(max_examples=40)
@given(seasonal_instances(), st.sampled_from(["x.csv", "x.xlsx", "x.json"]))
def test_periods_come_back_from_every_format(instance, name):
    with TemporaryDirectory() as folder:
        assert replace(planner.read(*planner.write(instance, f"{folder}/{name}")), name="x") == instance
    assert Instance.from_networkx(instance.to_networkx()) == instance


@pytest.mark.parametrize("name", ["x.csv", "x.xlsx"])
def test_the_routes_go_to_a_file_beside_the_tables(tmp_path, name):
    instance = replace(planner.read("example:triangle"), routes=[planner.Route("D1", ("L1",))])
    assert Instance.from_networkx(instance.to_networkx()) == instance
    files = planner.write(instance, tmp_path / name)
    assert files[-1].name == "x.routes.json"
    assert planner.read(*files).routes == instance.routes


def test_a_graph_keeps_its_own_down_and_takes_lists_under_periods():
    import networkx as nx

    graph = nx.Graph([("A", "B", {"capacity": 10, "down": "night", "availability": 99.9})])
    (link,) = Instance.from_networkx(graph).links
    assert (link.down, link.attributes, link.availability) == ((), {"down": "night"}, Decimal("0.999"))
    graph.graph["periods"] = ["day", "night"]
    instance = Instance.from_networkx(graph, [("A", "B", [1, 2])])
    assert (instance.links[0].down, instance.demands[0].bandwidths) == (("night",), (1, 2))
