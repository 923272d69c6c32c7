import csv
import io
from decimal import Decimal

import pytest

import planner
from tests.formats.reading import fields, read_with_notes, refusal

# A bar stands for a tab.
NETWORK = """# saved by hand
<Network>
Property|Value
Title|Isles

<Sites>
Name|Longitude|Latitude|Active
north|1|2|T

<Nodes>
Name|Site|Vendor|Active|Failed
A|north|Acme|T|F
B
C
D|||T|F

<Circuits>
Name|NodeA|InterfaceA|NodeB|InterfaceB|Capacity|Delay|Distance|Active
ab|A|toB|B|toA|100.0|2.5|500|T
|B|toC|C|toB
ac|A|toC|C|toA
cd|C|toD|D|toC|10|||T

<Interfaces>
Node|Interface|IGPMetric|Capacity|Delay|Affinities|ResvBW
A|toB|10|||1,2|75
B|toA|20|||2
B|toC|5|40|3
C|toB|5|50|3

<SRLGs>
Name|Active|Failed
duct|T|F
town|T|F
old|F|F

<SRLGCircuits>
SRLG|NodeA|InterfaceA|NodeB|InterfaceB
duct|B|toA|A|toB
old|A|toB|B|toA

<SRLGNodes>
SRLG|Node
town|D

<PlotLayouts>
Name
Default
"""
DEMANDS = """
<Demands>
Name|Source|Destination|ServiceClass|Active|LatencyBound
web|A|C|Gold|T|9
web|if{B|toA}|C|Gold
off|A|B|Gold|F

<DemandTraffic>
Name|Source|Destination|ServiceClass|TrafficLevel|Traffic
web|A|C|Gold|Default|30
web|if{B|toA}|C|Gold|Default|1.5
"""
LSPS = """
<LSPs>
Name|Source|Destination|SetupBW|Loadshare|SetupPri|HopLimit|Exclude|IncludeAny|Include
one|A|C||2|5|3|2,9
two|A|C|0.0|1
fixed|A|B|8|||||1

<LSPPaths>
LSP|Source|PathName|PathOption|Standby|HopLimit
one|A|long|1
two|A|loose|1||4

<NamedPathHops>
Name|Source|Step|Node|Interface|Type
long|A|2|C|toB|strict
long|A|1|B|toA|strict
loose|A|1|B||loose
loose|A|2|D||exclude
"""


def tabbed(text):
    return text.replace("|", "\t").replace("B\ttoA}", "B|toA}")


@pytest.fixture
def plan(save):
    return lambda text: save("plan.txt", tabbed(text))


def test_circuits_are_duplex_links_with_what_their_interfaces_say(plan):
    instance, notes = read_with_notes(plan(NETWORK))
    assert (instance.name, instance.unit, instance.link_model) == ("Isles", "Mbps", "duplex")
    assert instance.nodes[0] == planner.Node("A", 1, 2, attributes={"Site": "north"})
    assert fields(instance.links, "id", "capacity", "delay", "length", "metric", "groups", "srlgs") == [
        ("ab", 100, Decimal("2.5"), 500, 10, ("1", "2"), ("duct",)),
        ("B:toC", 40, 3, None, 5, (), ()),
        ("ac", None, None, None, None, (), ()),
        ("cd", 10, None, None, None, (), ("town",)),
    ]
    assert [link.reverse_metric for link in instance.links] == [20, None, None, None]
    for part in (
        "as a plan of Cisco WAE",
        "no capacity",
        "differ by direction",
        "'old'",
        "'PlotLayouts'",
        "Nodes.Vendor",
    ):
        assert part in notes


@pytest.mark.parametrize(
    ("old", "new"), [("D|||T|F", "D|||F|F"), ("D|||T|F", "D|||T|T"), ("10|||T", "10|||F"), ("town|T|F", "town|T|T")]
)
def test_what_is_inactive_or_has_failed_is_left_out(plan, old, new):
    instance, notes = read_with_notes(plan(NETWORK.replace(old, new)))
    assert [link.id for link in instance.links] == ["ab", "B:toC", "ac"]
    assert "left out: 'cd'" in notes


def test_a_bundle_has_the_capacity_of_its_ports_in_service(plan):
    ports = "<Ports>\nNode|Port|Interface|Capacity\nA|p|toC|10\nA|q|toC|10\nA|r|toC|10\n"
    circuits = "<PortCircuits>\nNodeA|PortA|NodeB|PortB|Failed\nA|p|C|p\nC|q|A|q\nA|r|C|r|T\n"
    instance, _ = read_with_notes(plan(NETWORK + ports + circuits))
    assert instance.links[2].capacity == 20


def test_demands_have_the_traffic_of_one_level(plan):
    instance, notes = read_with_notes(plan(NETWORK + DEMANDS))
    assert fields(instance.demands, "source", "bandwidth", "max_delay") == [("A", 30, 9), ("B", Decimal("1.5"), None)]
    assert "inactive demands are left out: 'off'" in notes
    file = plan(NETWORK + DEMANDS + "web|A|C|Gold|Busy hour|60\n")
    assert "Give --layer Default or --layer 'Busy hour'." in refusal(file)
    instance, notes = read_with_notes(file, layer="Busy hour")
    assert [demand.bandwidth for demand in instance.demands] == [60, 0]
    assert "1 of the demands have no traffic" in notes


def test_lsps_take_the_place_of_their_traffic_and_keep_their_constraints(plan):
    instance, _ = read_with_notes(plan(NETWORK + DEMANDS + LSPS))
    assert instance.demands[1:] == (
        planner.Demand("one", "A", "C", 20, 2, max_hops=3, avoid_groups=["2"], paths=[["ab", "B:toC"]]),
        planner.Demand("two", "A", "C", 10, max_hops=4, via=["B"], avoid_nodes=["D"]),
        planner.Demand("fixed", "A", "B", 8, groups=["1"]),
    )
    assert instance.links[0].capacity == 100


def test_lsps_alone_fill_only_what_may_be_reserved(plan):
    instance, notes = read_with_notes(plan(NETWORK + LSPS))
    assert instance.links[0].capacity == 75
    assert "what may be reserved" in notes


@pytest.mark.parametrize(
    ("standby", "protection", "note"), [("T", "link", "standby path"), ("F", None, "several path")]
)
def test_a_second_path_option_frees_an_lsp_from_its_named_path(plan, standby, protection, note):
    instance, notes = read_with_notes(plan(NETWORK + LSPS.replace("long|1\n", f"long|1\none|A||2|{standby}\n")))
    assert fields(instance.demands[:1], "paths", "protection") == [((), protection)]
    assert note in notes


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("off|A|B|Gold|F", "off|AS{65000}|B|Gold|T", "plan.txt:54: Source is 'AS{65000}'"),
        ("Default|30", "Default|lots", "plan.txt:58: Traffic is 'lots'"),
        ("web|A|C|Gold|Default", "www|A|C|Gold|Default", "no row of <Demands>"),
        ("500|T", "500|maybe", "Active is 'maybe'. Use T or F."),
        ("500|T", "500|T|more", "more cells than the header of <Circuits>"),
        ("8|||||1", "8||||||1,2", "several affinities"),
    ],
)
def test_what_cannot_be_read_is_refused_on_its_line(plan, old, new, message):
    assert message in refusal(plan((NETWORK + DEMANDS + LSPS).replace(old, new)))


@pytest.mark.parametrize(("separator", "quoting"), [(",", csv.QUOTE_MINIMAL), ("\t", csv.QUOTE_ALL)])
def test_a_plan_as_a_spreadsheet_saves_it(plan, save, separator, quoting):
    padded = ([*row.split("|"), *[""] * 10][:10] for row in (NETWORK + LSPS).splitlines())
    csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting).writerows(padded)
    assert read_with_notes(save("x.csv", text.getvalue()))[0] == read_with_notes(plan(NETWORK + LSPS))[0]


def test_under_igp_routing_the_demands_keep_their_traffic(plan):
    instance, notes = read_with_notes(plan(NETWORK + DEMANDS + LSPS), routing="igp")
    assert fields(instance.demands, "source", "target", "bandwidth") == [("A", "C", 30), ("B", "C", Decimal("1.5"))]
    assert "the LSPs are left out" in notes


def test_under_igp_routing_lsps_alone_are_plain_traffic_on_whole_circuits(plan):
    instance, notes = read_with_notes(plan(NETWORK + LSPS), routing="igp")
    assert instance.links[0].capacity == 100
    assert instance.demands[2] == planner.Demand("fixed", "A", "B", 8)
    assert "there are no demands" in notes
