"""VPNs as tables of their sites, and all that an instance has through every format that is written."""

import json
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planner
from planner import Demand, InputError, Instance, Link, Network, Node
from planner.formats.reading import load
from planner.problem.vpns import Site, Vpn
from tests.formats.tables import NETWORK, read_files, read_traffic
from tests.formats.test_trade_tables import BOOK

SITES = [Site("A", 10), Site("B", 5)]


def test_a_vpn_is_a_hose_unless_it_is_said_to_be_another(save):
    text = "VPN,Site,Bandwidth (Gbps),Topology,Max Latency\nv,A,0.01,,\nw,A,10M,Full mesh,\nv,B,5M,,9\nw,B,5M,,\n"
    reading = read_traffic(save, text)
    assert reading.instance.vpns == (Vpn("v", "hose", SITES, max_delay=9), Vpn("w", "mesh", SITES))
    assert "1 VPN, such as 'v'" in reading.note_with("x.csv:2: no model")
    assert reading.lines[1].startswith("Read x.csv as a table of VPNs' sites: 2 VPNs")


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [("Hub", "B", ""), ("Hub", "B", "B"), ("Hub", "No", "Yes"), ("Hub", "", "x"), ("Role", "Spoke", "HUB")],
)
def test_the_ways_to_name_a_hub(save, heading, first, second):
    (vpn,) = read_traffic(save, f"VRF,PE,CIR (Mbps),{heading}\nv,A,10,{first}\nv,B,,{second}\n").instance.vpns
    assert (vpn.model, vpn.hub, [site.bandwidth for site in vpn.sites]) == ("hub", "B", [10, None])


def test_sites_at_one_node_are_summed(save):
    reading = read_traffic(save, "VPN,Site,PE,Mbps,Customer\nv,shop,A,4,c\nv,depot,A,6,c\nv,office,B,5,c\n")
    sites = [Site("A", 10, {"Site": "shop; depot"}), Site("B", 5, {"Site": "office"})]
    assert reading.instance.vpns == (Vpn("v", "hose", sites, attributes={"Customer": "c"}),)
    assert reading.note_with("x.csv:3: VPN 'v' has a site at 'A' already")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model\nv,A,1,mesh\nv,B,1,hose", "x.csv:3: VPN 'v' has the model 'hose' here, but 'mesh' above"),
        ("model\nv,A,1,ring\nv,B,1,", "x.csv:2: model is 'ring'"),
        ("role\nv,A,1,hub\nv,B,1,hub", "x.csv:2: VPN 'v' has hubs at 'A' and 'B'"),
        ("role\nv,A,1,spoke\nv,B,1,spoke", "x.csv:2: VPN 'v' has no hub"),
        ("model\nv,A,1,\nv,B,,", "x.csv:2: VPN 'v' has no bandwidth at 'B'"),
        ("model\nv,A,1,\nv,Q,1,", "x.csv:2: VPN 'v' has a site at unknown node 'Q'"),
        ("model\nv,A,1,\n,B,1,", "x.csv:3: id is missing"),
        ("Dual Homing Diversity\nv,A,1,y\nv,B,1,n", "x.csv:1: column .* looks like a constraint"),
    ],
)
def test_bad_vpns_are_refused_by_line(save, text, message):
    with pytest.raises(InputError, match=message):
        read_traffic(save, "vpn,site,bandwidth (Mbps)," + text)


def test_scale_covers_both_directions_and_sites(save):
    files = {
        "net.csv": NETWORK,
        "d.csv": "from,to,bw (Gbps),reverse bw\nA,B,1,2\n",
        "v.csv": "vpn,site,bw (kbps)\nv,A,500\nv,B,0\n",
    }
    instance = read_files(save, files, scale=3).instance
    assert instance.demands == (Demand("D1", "A", "B", 3000, reverse_bandwidth=6000),)
    assert instance.vpns[0].sites == (Site("A", Decimal("1.5")), Site("B", 0))


def test_a_file_of_vpns_takes_the_place_of_the_networks_own_traffic(save):
    own = {"a.csv": NETWORK, "b.csv": "From,To,Mbps\nA,B,1\n", "c.csv": "vpn,site,Mbps\nold,A,1\nold,B,1\n"}
    instance = read_files(save, own | {"d.csv": "VPN,site,Mbps\nnew,A,1\nnew,B,1\n"}, last_demands_only=True).instance
    assert (instance.demands, [vpn.id for vpn in instance.vpns]) == ((), ["new"])
    assert [column.heading for column in instance.columns if column.section != "links"] == ["VPN", "site", "Mbps"]


def test_json_keeps_the_columns_of_the_users_tables(save):
    instance = read_files(save, BOOK).instance
    again = planner.read(*planner.write(instance, "again.json"))
    assert (again, again.columns) == (instance, instance.columns)


def test_plain_tables_leave_no_columns_in_json(save, tmp_path):
    instance = read_traffic(save, "source,target,bandwidth (Mbps)\nA,B,1\n").instance
    again = planner.read(*planner.write(instance, "again.json"))
    assert "columns" not in json.loads((tmp_path / "again.json").read_text())
    assert instance.columns != again.columns
    assert (again == instance, again != instance, hash(again) == hash(instance)) == (True, False, True)
    assert again != planner.read("again.json", scale=2)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ('{"section": "links"}', "cannot be read"),
        ('{"section": "ducts", "heading": "x"}', "the section 'ducts'"),
        ('{"section": "links", "heading": "x", "field": "__class__"}', "no field of links"),
    ],
)
def test_bad_columns_are_refused(save, column, message):
    with pytest.raises(InputError, match=f"x.json:2: columns .*{message}"):
        planner.read(save("x.json", f'{{"links": [],\n"columns": [{column}]}}'))


NODES = ["0", "1", "N", "Troy, NY", "Total"]
HEADINGS = ["Customer", "Status", "Latency", "Service ID", "Link", "Site", "VPN", "Unit", "Max MTU", "To"]
attributes = st.dictionaries(
    st.sampled_from([*HEADINGS, "metric", "id", "attributes.x", "=A1"]),
    st.sampled_from(["Active", "Planned", "Gbps", "007", "1.50", "a;b", "=1+1", "Total"]),
    max_size=3,
)
amounts = st.sampled_from([0, 7, Decimal("1.125"), 1200])
node_lists = st.lists(st.sampled_from(NODES), max_size=2, unique=True)


@st.composite
def instances(draw):
    def ends():
        return draw(st.permutations(NODES))[:2]

    def maybe(values):
        return draw(st.none() | values)

    def shared():
        service = maybe(st.sampled_from(["s", "t"]))
        return {"service": service, "avoid_nodes": draw(node_lists), "attributes": draw(attributes)}

    def vpn(name):
        model = draw(st.sampled_from(["mesh", "hub", "hose"]))
        own = draw(attributes)
        sites = [Site(node, draw(amounts), {"Room": f"r{node}"}) for node in ends()]
        hub = draw(st.sampled_from(NODES)) if model == "hub" else None
        return Vpn(name, model, sites, hub, **shared() | {"attributes": own})

    nodes = [Node(name, attributes=draw(attributes)) for name in NODES]
    links = [
        Link(name, *ends(), draw(amounts), maybe(amounts), metric=maybe(amounts), attributes=draw(attributes))
        for name in "kl"
    ]
    demands = [
        Demand(name, *ends(), draw(amounts), reverse_bandwidth=maybe(amounts), parts=maybe(st.just(2)), **shared())
        for name in "de"
    ]
    vpns = [vpn(name) for name in draw(st.sampled_from(["", "v", "vw"]))]
    return Instance(Network(nodes, links), demands, "x", maybe(st.just("Gbps")), vpns=vpns)


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
@settings(max_examples=15)
@given(instance=instances())
def test_all_that_is_written_comes_back(tmp_path, ending, instance):
    notes = []
    again = load(planner.write(instance, tmp_path / f"x.{ending}"), notes.append).instance
    assert (again.network, again.demands, again.vpns, again.unit) == (
        instance.network,
        instance.demands,
        instance.vpns,
        instance.unit,
    )
    assert [note for note in notes if "kept as your own" not in note] == []
