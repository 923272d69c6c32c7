import json
import warnings
from decimal import Decimal

import networkx as nx
import pytest
from msgspec.structs import replace

import planner
from planner import Demand, Instance, Link, Network, Node
from planner.problem.layout import Column
from planner.problem.vpns import Site, Vpn
from tests.formats.reading import fields, read_with_notes, refusal

WRITERS = {
    "GML": lambda graph: "\n".join(nx.generate_gml(graph)),
    "GraphML": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "node-link JSON": lambda graph: json.dumps(
        {
            "directed": False,
            "nodes": [{"id": node, **data} for node, data in graph.nodes(data=True)],
            "edges": [{"source": tail, "target": head, **data} for tail, head, data in graph.edges(data=True)],
        }
    ),
}


def graphml(body, keys="", default="undirected"):
    namespace = 'xmlns:y="http://www.yworks.com/xml/graphml"'
    return f'<graphml {namespace}>{keys}\n<graph edgedefault="{default}">{body}</graph></graphml>'


def from_networkx(graph, *demands, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        instance = Instance.from_networkx(graph, *demands, **options)
    assert all(note.category is planner.InputNote and note.filename == __file__ for note in caught)
    return instance, "\n".join(str(note.message) for note in caught)


@pytest.mark.parametrize("kind", [*WRITERS, "from_networkx"])
def test_every_kind_of_graph_has_the_names_and_units_of_a_table(save, kind):
    rows = [
        {
            "bandwidth": "10G",
            "latency_us": 1500,
            "distance": "2 km",
            "srlg": "a;b",
            "status": "Active",
            "owner": "Acme",
        },
        {"bandwidth": "500M", "latency_us": 7, "distance": "9 km", "srlg": "b", "status": "Planned", "owner": "Acme"},
        {"bandwidth": "500M", "latency_us": 250, "distance": "1 km", "srlg": "c", "status": "Up", "owner": "Bell"},
    ]
    edges = [(*ends, row) for ends, row in zip(["AB", "BC", "CD"], rows, strict=True)]
    if kind in WRITERS:
        instance, notes = read_with_notes(save("x", WRITERS[kind](nx.Graph(edges))))
        assert f"Read x as {kind}: 4 nodes and 2 links." in notes
        assert "'owner' is not used" in notes
    else:
        instance, notes = from_networkx(nx.Graph(edges))
    assert "1 row whose 'status' is 'Planned'" in notes
    assert fields(instance.links, "id", "capacity", "delay", "length", "srlgs") == [
        ("L1", 10, Decimal("1.5"), 2, ("a", "b")),
        ("L3", Decimal("0.5"), Decimal("0.25"), 1, ("c",)),
    ]
    assert (instance.unit, instance.links[-1].attributes["owner"]) == ("G", "Bell")


def test_gml_keeps_lists_as_networkx_writes_them(save):
    lists = {"srlgs": ["duct", "bridge"], "groups": ["red"], "lit": [], "modules": [{"capacity": 10, "cost": 1}]}
    graph = nx.Graph([("A", "B", lists)])
    graph.nodes["A"].update(pos=[1.5, 2], graphics={"x": 7})
    instance, notes = read_with_notes(save("x.gml", WRITERS["GML"](graph) + "\ngraph [ ]"))
    assert instance.links == (Link("L1", "A", "B", **lists),)
    assert instance.nodes[0] == Node("A", 1.5, 2)
    assert "first graph" in notes


@pytest.mark.parametrize(
    ("edge", "message"),
    [
        ("target 1 capacity 1 capacity 2", "'capacity' has 2 values"),
        ("target 1 target 0", "target is given 2 times"),
        ("", "lacks an end"),
        ('target 1 directed "both"', "directed is 'both'"),
        ('target 1 latency "low"', "--column attribute=latency"),
    ],
)
def test_an_edge_that_says_two_things_or_nothing_is_refused(save, edge, message):
    text = f"graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 {edge} ] ]"
    assert message in refusal(save("x.gml", text))


def test_graphml_edges_have_their_own_direction(save):
    nodes = '<node id="A"/><node id="B"/><node id="C"/>'
    one_way = '<edge source="A" target="B" directed="true"/>'
    two_way = '<edge source="B" target="C" directed="false"/>'
    file = save("x", graphml(nodes + one_way + two_way))
    instance, notes = read_with_notes(file)
    assert (instance.link_model, fields(instance.links, "source", "target")) == (
        "directed",
        [*map(tuple, ["AB", "BC", "CB"])],
    )
    assert "mixed" in notes
    instance, notes = read_with_notes(file, link_model="duplex")
    assert (len(instance.links), "one-way" in notes) == (2, True)
    assert read_with_notes(save("x", graphml(nodes + two_way, default="directed")))[0].link_model == "undirected"


def test_graphml_defaults_ports_and_nested_graphs(save):
    keys = '<key id="c" attr.name="capacity"><default>5</default></key><key id="s" for="edge" attr.name="source"/>'
    inner = '<node id="g::a"><port name="p"/></node><node id="g::b"/><edge source="g::a" target="g::b" sourceport="p"/>'
    outer = '<node id="c"/><edge source="c" target="g::a"><data key="c">7</data><data key="s">survey</data></edge>'
    body = f'<node id="g"><graph edgedefault="undirected">{inner}</graph></node>{outer}'
    instance, notes = read_with_notes(save("x", graphml(body, keys)))
    assert {node.id for node in instance.nodes} == {"c", "g::a", "g::b"}
    assert fields(instance.links, "capacity", "attributes") == [
        (7, {"data source": "survey"}),
        (5, {"sourceport": "p"}),
    ]
    assert "inside 'g'" in notes
    assert "ports are not used" in notes
    assert "x:2: a hyperedge cannot be read" in refusal(save("x", graphml(body + "<hyperedge/>")))


def test_yed_s_labels_name_the_nodes(save):
    def drawn(name, label):
        labels = f"<y:NodeLabel> </y:NodeLabel><y:NodeLabel>{label}<y:LabelModel/></y:NodeLabel>"
        return f'<node id="{name}"><data key="n"><y:ShapeNode>{labels}</y:ShapeNode></data></node>'

    keys = '<key id="n" for="node" yfiles.type="nodegraphics"/><key id="e" for="edge" yfiles.type="edgegraphics"/>'
    line = '<y:PolyLineEdge><y:Arrows source="none" target="none"/><y:EdgeLabel>10G</y:EdgeLabel></y:PolyLineEdge>'
    edge = f'<edge id="e0" source="n0" target="n1"><data key="e">{line}</data></edge>'
    body = drawn("n0", "Perth") + drawn("n1", "Alice\nSprings") + edge
    instance, notes = read_with_notes(save("x", graphml(body, keys, "directed")))
    assert instance.links == (Link("e0", "Perth", "Alice Springs", attributes={"label": "10G"}),)
    assert "drawn with no direction" in notes


def test_node_link_json_may_have_settings_and_a_list_of_demands(save):
    members = {
        "multigraph": True,
        "graph": {"unit": "Gbps", "link_model": "duplex", "author": "someone"},
        "nodes": [{"id": 0, "name": "A"}, {"id": 1, "name": "B"}],
        "links": [{"source": 0, "target": 1, "key": 0, "capacity": 10}],
        "demands": [{"id": "x", "source": 1, "target": 0, "CIR": "500M"}],
        "layout": {},
    }
    instance, notes = read_with_notes(save("x.json", json.dumps(members)))
    assert (instance.link_model, instance.links) == ("duplex", (Link("L1", "A", "B", 10),))
    assert instance.demands == (Demand("x", "B", "A", 0.5),)
    assert "'author'" in notes
    assert "'layout'" in notes


def test_from_networkx_is_quiet_unless_something_of_meaning_is_lost():
    graph = nx.Graph([("A", "B", {"capacity": 1, "weight": 3, "colour": "red"})])
    graph.nodes["A"].update(label="Alpha", pos=(1, 2))
    instance, notes = from_networkx(graph, [("A", "B", 1)])
    assert instance.links == (Link("L1", "A", "B", 1, cost=3, attributes={"colour": "red"}),)
    assert (instance.nodes[0], notes) == (Node("A", 1, 2, attributes={"label": "Alpha"}), "")
    graph.edges["A", "B"].update(weight=-1, capcity=2, rtt=9, geometry=object())
    instance, notes = from_networkx(graph)
    assert instance.links[0].attributes["weight"] == "-1"
    for part in ("'weight' is no cost", "Did you mean 'capacity'", "'rtt'", "'geometry'"):
        assert part in notes


def test_from_networkx_converts_units_and_takes_the_capacity_that_is_named():
    graph = nx.Graph([("A", "B", {"capacity": 1, "free_gbps": 4})])
    instance, _ = from_networkx(graph, [("A", "B", "500M")], capacity="free_gbps")
    assert (instance.unit, instance.links[0].capacity, instance.demands[0].bandwidth) == ("gbps", 4, Decimal("0.5"))
    with pytest.raises(planner.InputError, match="only some rates have a unit"):
        Instance.from_networkx(nx.Graph([("A", "B", {"capacity": "1G"})]), [("A", "B", 4)])


def test_a_round_trip_through_networkx_keeps_every_field():
    own = {"status": "planned", "latency": "low", "id": "7"}
    network = Network(
        [Node("A", attributes=own), Node("B")], [Link("x", "B", "A", 9, metric=4, attributes=own)], "duplex"
    )
    instance = Instance(
        network,
        [Demand("d", "A", "B", 2, service="s", reverse_bandwidth=1, parts=2, attributes=own)],
        unit="Gbps",
        guard_slots=0,
        slot_length=60,
        vpns=[Vpn("v", "hose", [Site("A", 1), Site("B", 1)])],
        columns=[Column("links", "Circuit", "id")],
    )
    assert from_networkx(instance.to_networkx()) == (instance, "")
    bare, notes = from_networkx(instance.to_networkx(), [])
    assert (bare, "VPNs give way" in notes) == (replace(instance, demands=(), vpns=()), True)


def test_from_networkx_takes_two_unicode_forms_for_one_name_and_leaves_the_callers_demand_alone():
    graph = nx.Graph([("Z\u00fcrich", "Bern", {"capacity": 1})])
    given = planner.Demand("d", "Zu\u0308rich", "Bern", 1)
    (demand,) = planner.Instance.from_networkx(graph, [given]).demands
    assert (demand.source, given.source) == ("Z\u00fcrich", "Zu\u0308rich")
