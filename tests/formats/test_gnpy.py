import json
from decimal import Decimal
from itertools import pairwise

import pytest

import planner
from planner.formats.draft import Draft
from planner.formats.excel import workbook
from planner.formats.foreign import gnpy_workbook
from tests.formats.reading import read_with_notes, refusal

SHEETS = {
    "Nodes": "\nCity,Region,Latitude,Longitude,Type\nA,north,1,2,ROADM\nhut,,,,\nB,,3,4,ROADM\nC,,,,ILA\n",
    "Links": ",,east cable (from a to z),,west (from z to a),\n"
    "Node A,Node Z,Distance (km),Cable id,Distance (km),Cable id\nA,hut,30,F1,,\nB,hut,40 km,F2,45,\nC,B,,,,\n",
    "Eqpt": "Node A,Node Z,amp type\nA,hut,std\n",
    "Service": "route id,Source,Destination,System: spacing,routing: disjoint from,routing: path,routing: is loose?,"
    "path bandwidth\n1,A,C,50,2 | 3,roadm A | roadm B,no,100\n2,A,C,50,,B,,2500M\n3,B,C,50,,,,100\n",
}


def from_sheets(**changes):
    draft = Draft()
    gnpy_workbook.read("book", SHEETS | changes, draft)
    return draft


def element(uid, kind, **members):
    return {"uid": uid, "type": kind, **members}


def fibre(uid, length, unit="km"):
    return element(uid, "Fiber", params={"length": length, "length_units": unit})


def topology(*chains, more=()):
    elements = [element("west", "Roadm"), element("roadm B", "Roadm"), element("modem", "Transceiver"), *more]
    elements += [element("trx B", "Transceiver"), element("amp", "Edfa")]
    elements += [fibre("f1", 30), fibre("f2", 500, "m"), fibre("back", 30)]
    chains = [["modem", "west", "modem"], ["trx B", "roadm B"], *chains]
    connections = [{"from_node": a, "to_node": b} for chain in chains for a, b in pairwise(chain)]
    return {"elements": elements, "connections": connections}


OUT = ["west", "f1", "amp", "f2", "roadm B"]
BACK = ["roadm B", "back", "west"]


def request(name, **members):
    constraints = {"te-bandwidth": {"path_bandwidth": 1.5e11, "effective-freq-slot": [{"N": 0, "M": 4}]}}
    return {"request-id": name, "source": "modem", "destination": "trx B", "path-constraints": constraints, **members}


def test_a_workbook_s_spans_are_joined_from_roadm_to_roadm():
    draft = from_sheets()
    assert not draft.faults
    assert [(node.id, node.lon) for node in draft.records["nodes"]] == [("A", 2), ("B", 4), ("C", None)]
    links = [(link.id, link.length, dict(link.attributes)) for link in draft.records["links"]]
    assert links == [("A-B", 75, {"Cable id": "F1;F2"}), ("B-C", 80, {})]
    for part in ("'hut'", "80 km", "differ in length", "'Region'", "'Eqpt'", "loose path"):
        assert part in "\n".join(draft.notes)


def test_a_workbook_s_services_keep_strict_paths_and_are_disjoint_in_pairs():
    demands = [(one.bandwidth, one.via, one.disjoint_from) for one in from_sheets().records["demands"]]
    assert demands == [(100, ("B",), ("2", "3")), (Decimal("2.5"), (), ("3",)), (100, (), ())]


def test_only_gnpy_s_own_layout_is_taken_for_its_workbook():
    assert gnpy_workbook.recognizes({"Links": SHEETS["Links"]})
    assert gnpy_workbook.recognizes({"Service": SHEETS["Service"]})
    assert not gnpy_workbook.recognizes({"Nodes": SHEETS["Nodes"], "Links": "Node A,Node Z,Capacity\nA,B,1\n"})


@pytest.mark.parametrize(
    ("sheet", "old", "new", "message"),
    [
        ("Links", "C,B,", "D,B,", "book[Links]:5: 'D' is not in the sheet Nodes"),
        ("Links", "C,B,", ",B,", "book[Links]:5: the row has no 'node a'"),
        ("Links", "A,hut,30", "A,hut,far", "book[Links]:3: length is 'far'"),
        ("Service", "roadm B,no", "hut,no", "book[Service]:2: service '1' must pass 'hut', which is no ROADM"),
        ("Service", ",2500M", ",", "book[Service]:3: the service has no 'path bandwidth'"),
    ],
)
def test_a_workbook_s_faults_have_their_sheet_and_line(sheet, old, new, message):
    assert from_sheets(**{sheet: SHEETS[sheet].replace(old, new)}).faults[0].startswith(message)


def test_a_ring_with_no_roadm_is_refused():
    draft = from_sheets(Nodes="City\nA\nB\nC\n", Links=",,east\nNode A,Node Z\nA,B\nB,C\nC,A\n")
    assert "no ROADM" in draft.faults[0]


@pytest.mark.parametrize("wrap", [lambda members: members, lambda members: {"gnpy-network-topology:topology": members}])
def test_a_topology_s_chains_are_links_and_its_transceivers_are_their_roadms(save, wrap):
    hop = {"index": 0, "num-unnum-hop": {"node-id": "roadm B", "hop-type": "STRICT"}}
    requests = {
        "path-request": [
            request("a", **{"explicit-route-objects": {"route-object-include-exclude": [hop]}}),
            request(2),
        ],
        "synchronization": [{"svec": {"request-id-number": ["a", "2"]}}],
    }
    files = save("s.json", json.dumps(requests)), save("t.json", json.dumps(wrap(topology(OUT, BACK))))
    instance, notes = read_with_notes(*files)
    assert (instance.link_model, instance.unit) == ("undirected", "Gbps")
    assert instance.links == (planner.Link("west-B", "west", "B", length=30.5),)
    assert instance.demands[0] == planner.Demand("a", "west", "B", 150, disjoint_from=["2"])
    assert "differ in length" in notes
    assert "'effective-freq-slot'" in notes


def test_a_fibre_with_no_way_back_makes_links_directed(save):
    instance, notes = read_with_notes(save("t.json", json.dumps(topology(OUT))))
    assert (instance.link_model, len(instance.links)) == ("directed", 1)
    assert "left out: 'back'" in notes


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"Edfa": [], "Fiber": [], "Span": []}, "GNPy's equipment library"),
        (topology(OUT, ["amp", "back"]), "'amp' leads to several elements"),
        (topology(["west", "nowhere"]), "unknown element 'nowhere'"),
        (topology(more=[element("amp", "Edfa")]), "uid 'amp' is used twice"),
        (topology(["west", "f", "roadm B"], more=[fibre("f", 1, "mi")]), "length_units is 'mi'"),
        ({"path-request": [{"request-id": 1}]}, "no path_bandwidth"),
        ({"path-request": [request("a")], "synchronization": [{"svec": {"request-id-number": ["b"]}}]}, "List the ids"),
        (topology(more=[element("f", "fibre")]), "type is 'fibre'"),
        ({"path-request": 1}, "not a list of objects"),
    ],
)
def test_bad_json_is_refused_by_name(save, members, message):
    assert message in refusal(save("t.json", json.dumps(members)))


def test_the_planner_s_own_json_may_speak_of_connections(save):
    link = {"source": "A", "target": "B", "attributes": {"connections": "Edfa"}}
    instance, _ = read_with_notes(save("own.json", json.dumps({"links": [link]})))
    assert instance.links[0].attributes == {"connections": "Edfa"}


def test_the_workbook_and_the_json_of_a_public_network_agree(data):
    stem = data / "gnpy" / "meshTopologyExampleV2"
    draft = Draft()
    gnpy_workbook.read("book", dict(workbook.sheets(stem.with_suffix(".xls").read_bytes(), "book")), draft)
    instance, _ = read_with_notes(f"{stem}_services.json", f"{stem}.json")
    assert (len(instance.nodes), len(instance.links), len(instance.demands)) == (5, 6, 8)
    for section in ("nodes", "links", "demands"):
        assert list(getattr(instance, section)) == draft.records[section]
