"""Inventories and order books as operators keep them."""

from decimal import Decimal

import pytest

import planner
from planner import Demand, InputError, Link
from planner.problem.layout import Column
from tests.formats.tables import NETWORK, options_in, read_files, read_traffic

CIRCUITS = """Circuit ID,A End,Z End,Capacity (Gbps),Latency (ms),SRLG,IGP Metric,Provider,Status
CKT-1,LON,PAR,100,4.2,chunnel,10,One,Active
CKT-2,PAR,ZRH,40,5.0,n/a,20,Two,Active
CKT-3,LON,ZRH,40,7,,20,Two,Planned
CKT-4,ZRH,MIL,10,6.5,,50,Two,Decommissioned
"""
ORDERS = """Service ID,Customer,VPN,A End,Z End,CIR (Mbps),Max Latency (ms),Protected
S1,Acme,acme,LON,ZRH,20000,12,Yes
S2,Beta,,LON,PAR,500,,No
"""
BOOK = {"circuits.csv": CIRCUITS, "orders.csv": ORDERS}
PLAIN = "from,to,bandwidth (Mbps)\nA,B,1\n"


def test_an_inventory_and_an_order_book(save):
    reading = read_files(save, BOOK)
    own = {"Provider": "One", "Status": "Active"}
    assert [link.id for link in reading.instance.links] == ["CKT-1", "CKT-2"]
    assert reading.instance.links[0] == Link(
        "CKT-1", "LON", "PAR", 100, delay=4.2, srlgs=["chunnel"], metric=10, attributes=own
    )
    assert reading.instance.links[1].srlgs == ()
    assert reading.instance.demands == (
        Demand("S1", "LON", "ZRH", 20, max_delay=12, protection="link", attributes={"Customer": "Acme", "VPN": "acme"}),
        Demand("S2", "LON", "PAR", 0.5, attributes={"Customer": "Beta"}),
    )
    assert "columns 'Customer' and 'VPN' are not used" in reading.note_with("orders.csv:1: columns")
    assert "'Planned' (1) or 'Decommissioned' (1)" in reading.note_with("not in service")
    assert reading.note_with("'Yes' under 'Protected'")
    assert reading.lines[0].startswith("Read circuits.csv as a table of links: 2 links, with id from 'Circuit ID', ")
    assert reading.lines[1].startswith("Read orders.csv as a table of demands: 2 demands")


def test_the_columns_are_kept_in_their_order(save):
    columns = [column for column in read_files(save, BOOK).instance.columns if column.section == "demands"]
    assert [column.heading for column in columns] == ORDERS.splitlines()[0].split(",")
    assert columns[1] == Column("demands", "Customer")
    assert columns[5] == Column("demands", "CIR (Mbps)", "bandwidth", "Mbps")
    assert columns[7] == Column("demands", "Protected", "protection", yes="Yes", no="No")


@pytest.mark.parametrize(
    ("options", "status"), [("", "infeasible"), ("--where Status=Active --where status=PLANNED", "feasible")]
)
def test_only_the_planned_circuit_gives_a_backup(save, options, status):
    assert planner.solve(read_files(save, BOOK, options).instance).status == status


def test_the_note_on_rows_left_out_says_how_to_count_them(save):
    options = options_in(read_files(save, BOOK).note_with("not in service"))
    assert len(read_files(save, BOOK, " ".join(options)).instance.links) == 4


def test_a_site_whose_circuits_are_all_gone_has_no_route(save):
    orders = "id,from,to,bandwidth (Gbps),avoid links\na,LON,MIL,1,\nb,LON,PAR,1,CKT-3;CKT-2\n"
    instance = read_files(save, {"circuits.csv": CIRCUITS, "orders.csv": orders}).instance
    assert instance.demands[1].avoid_links == ("CKT-2",)
    assert [rejection.demand for rejection in planner.solve(instance).rejected] == ["a"]


def test_a_node_that_is_gone_takes_its_links_along(save):
    nodes = "node,status,state\nA,active,OH\nB,retired,OH\nC,,NY\n"
    reading = read_files(save, {"n.csv": nodes, "l.csv": NETWORK, "d.csv": PLAIN})
    assert [link.id for link in reading.instance.links] == ["L3"]
    assert {node.id for node in reading.instance.nodes} == {"A", "B", "C"}
    assert "2 links" in reading.note_with("with their nodes")


@pytest.mark.parametrize(
    ("word", "as_link", "as_order", "is_noted"),
    [
        ("In Service", True, True, False),
        ("", True, True, False),
        ("Planned", False, True, True),
        ("Pending install", False, True, True),
        ("Down", False, True, True),
        ("CANCELLED", False, False, True),
        ("Ceased 2024", False, False, True),
        ("Not in service", False, False, True),
        ("Frobbed", True, True, True),
    ],
)
def test_what_a_status_means_on_a_circuit_and_on_an_order(save, word, as_link, as_order, is_noted):
    files = {
        "l.csv": f"from,to,capacity,Status\nA,B,1,Active\nA,B,2,{word}\n",
        "d.csv": f"from,to,bandwidth,Order Status\nA,B,1,Active\nA,B,2,{word}\n",
    }
    reading = read_files(save, files)
    assert (len(reading.instance.links), len(reading.instance.demands)) == (1 + as_link, 1 + as_order)
    assert [note[:5] for note in reading.notes if repr(word) in note] == (["l.csv", "d.csv"] if is_noted else [])


def test_netbox(save):
    circuits = "ID,Circuit ID,Provider,Side A,Side Z,Commit Rate,Distance,Distance Unit\n7,C-1,P,A,B,10000000,10,mi\n"
    files = {"circuits.csv": circuits, "d.csv": "source,target,bandwidth (Gbps)\nA,B,8\n"}
    reading = read_files(save, files)
    (link,) = reading.instance.links
    assert (link.id, link.capacity, link.length) == ("C-1", 10**7, Decimal("16.09344"))
    assert (reading.instance.unit, reading.instance.demands[0].bandwidth) == ("kbit/s", 8 * 10**6)
    (option,) = options_in(reading.note_with("NetBox"))
    assert read_files(save, files, option).instance.demands[0].bandwidth == 8000


@pytest.mark.parametrize(
    ("heading", "cell", "field", "value"),
    [
        ("Latency SLA (us)", "2500", "max_delay", Decimal("2.5")),
        ("maxLatencyMs", "<= 7", "max_delay", 7),
        ("Max Delay", "0.02 s", "max_delay", 20),
        ("Max Delay", "N/A", "max_delay", None),
        ("Hop Limit", "3", "max_hops", 3),
        ("Return Bandwidth (kbps)", "500", "reverse_bandwidth", Decimal("0.5")),
        ("Upstream", "1GE", "reverse_bandwidth", 1000),
        ("Bandwidth (Z-A)", "3", "reverse_bandwidth", 3),
        ("Parts", "2", "parts", 2),
        ("Protection", "Node-diverse", "protection", "node"),
        ("Protected (Y/N)", "y", "protection", "link"),
        ("Resilience", "Unprotected", "protection", None),
        ("Exclude Sites", "C", "avoid_nodes", ("C",)),
        ("Pinned", "Y", "pinned", True),
    ],
)
def test_headings_of_an_order_book(save, heading, cell, field, value):
    reading = read_traffic(save, f"Site A,Z Location,Bandwidth in Mbps,{heading}\nA,B,5,{cell}\n")
    assert reading.instance.demands == (Demand("D1", "A", "B", 5, **{field: value}),)


@pytest.mark.parametrize(
    ("headings", "cells", "fields"),
    [
        ("metric", "5", {"cost": 5}),
        ("metric,cost", "5,6", {"metric": 5, "cost": 6}),
        ("metric,IGP Metric", "5,6", {"cost": 5, "metric": 6}),
        ("OSPF cost", "5", {"metric": 5}),
        ("Distance (miles)", "100", {"length": Decimal("160.9344")}),
        ("length (m)", "1500", {"length": Decimal("1.5")}),
        ("Distance", "12 km", {"length": 12}),
    ],
)
def test_headings_of_an_inventory(save, headings, cells, fields):
    instance = read_files(save, {"l.csv": f"node1,node2,Capacity,{headings}\nA,B,1,{cells}\n"}).instance
    assert instance.links == (Link("L1", "A", "B", 1, **fields),)


@pytest.mark.parametrize(
    ("links", "demands"),
    [
        (("a.csv", "Circuit ID,A End,Z End,Bandwidth"), ("b.csv", "Order ID,A End,Z End,Bandwidth")),
        (("circuits.csv", "Circuit ID,A End,Z End,CIR"), ("b.csv", "Circuit ID,A End,Z End,CIR")),
        (("a.csv", "id,from,to,capacity"), ("circuits.csv", "circuit,from,to,bandwidth")),
        (("a.csv", "Circuit ID,From,To,Speed"), ("b.csv", "Service ID,From,To,Speed")),
        (("a.csv", "id,from,to,capacity"), ("orders.csv", "id,from,to,capacity")),
        (("demand_study.csv", "id,from,to,capacity"), ("b.csv", "id,from,to,bw")),
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_an_inventory_is_told_from_an_order_book(save, links, demands, step):
    files = [(links[0], f"{links[1]}\nlink,A,B,9\n"), (demands[0], f"{demands[1]}\norder,A,B,1\n")]
    reading = read_files(save, dict(files[::step]))
    assert (reading.instance.links, reading.instance.demands, reading.notes) == (
        (Link("link", "A", "B", 9),),
        (Demand("order", "A", "B", 1),),
        [],
    )


def test_a_table_that_could_be_either_keeps_its_place_among_the_inputs(save):
    files = {"circuits.csv": PLAIN, "d.csv": "from,to,bw (Mbps)\nA,C,2\n", "m.csv": "Mbps,A,B\nA,,\nB,3,\n"}
    reading = read_files(save, files | {"net.csv": NETWORK})
    assert [(demand.id, demand.bandwidth) for demand in reading.instance.demands] == [("D1", 1), ("D2", 2), ("D3", 3)]
    assert reading.notes == []


def test_a_third_table_that_could_be_either_gets_a_note(save):
    files = {"net.csv": NETWORK, "d.csv": PLAIN, "x.csv": "Circuit ID,From,To,CIR (Mbps)\nc,A,B,5\n"}
    (option,) = options_in(read_files(save, files).note_with("is taken for demands"))
    assert read_files(save, files, option).instance.links[-1] == Link("c", "A", "B", 5)


@pytest.mark.parametrize(
    ("text", "ids", "services", "is_noted"),
    [
        ("Service ID\nS1\nS2\nS3", ["S1", "S2", "S3"], [None] * 3, False),
        ("Service ID\nS1\nS1\nS2", ["S1/A-B", "S1/A-B/2", "S2"], ["S1", "S1", "S2"], True),
        ("Service ID,Order ID\nS1,1\nS1,2\nS2,3", ["1", "2", "3"], ["S1", "S1", "S2"], True),
        ("Service\nx\ny\nz", ["x", "y", "z"], [None] * 3, False),
        ("Service\nEPL\nEPL\nDIA", ["D1", "D2", "D3"], ["EPL", "EPL", "DIA"], True),
        ("Name,Order ID\nAcme,1\nAcme,2\nBeta,3", ["1", "2", "3"], [None] * 3, False),
        ("id,service\na,s\nb,s\nc,", ["a", "b", "c"], ["s", "s", None], False),
    ],
)
def test_ids_and_services(save, text, ids, services, is_noted):
    header, *rows = text.split("\n")
    table = "\n".join([f"{header},From,To,CIR (Mbps)", *(f"{row},A,B,1" for row in rows)])
    reading = read_traffic(save, table)
    assert [(demand.id, demand.service) for demand in reading.instance.demands] == list(zip(ids, services, strict=True))
    assert any("admitted whole" in note for note in reading.notes) == is_noted
    if is_noted:
        (option,) = options_in(reading.note_with("admitted whole"))
        assert {demand.service for demand in read_traffic(save, table, option).instance.demands} == {None}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("From,To,BW,Diversity Group\nA,B,1,x", "x.csv:1: column 'Diversity Group' looks like a constraint"),
        ("From,To,BW,Latency\nA,B,1,5", "x.csv:1: column 'Latency' looks like a constraint"),
        ("From,To,BW,Max Jitter\nA,B,1,5", "x.csv:1: column 'Max Jitter' looks like a constraint"),
        ("From,To,BW,Protcted\nA,B,1,y", "x.csv:1: column 'Protcted' looks like a constraint"),
        ("From,To,BW,Protected\nA,B,1,no\nA,B,1,perhaps", "x.csv:3: protection is 'perhaps'"),
        ("From,To,BW,Deadline\nA,B,1,1/2/2027", "x.csv:2: deadline is '1/2/2027'"),
        ("From,To,BW,Priority\nA,B,1,High", "x.csv:2: priority is 'High'"),
        ("From,To,BW,Max Latency (days)\nA,B,1,1", "x.csv:1: max_delay is in 'days'"),
        ("From,To,BW,Traffic\nA,B,1,2", "x.csv:1: columns 'BW' and 'Traffic' both give bandwidth"),
        ("From,To,BW\nA,B,1\nA,B,1G", "x.csv:2: bandwidth is '1', with no unit"),
        ("From,To,BW (lanes)\nA,B,1", "'lanes' cannot be converted"),
        ("Order No,From,To,BW\n1,A,B,1\n1,A,C,1", "x.csv:3: demand id '1' is used twice"),
        ("Service ID,From,To,Menge\nS,A,B,1", "x.csv:1: these demands have no column of sizes"),
        ("Nr,From,To,Menge\n1,A,B,7", "there are no demands"),
        ("Nr;Von;Nach;BW\n1;A;B;1\n2;B;C;1", "x.csv:1: found no header row"),
        ("Customer,Site,BW\nv,A,1\nv,B,1", "x.csv:1: found no header row"),
    ],
)
def test_each_refusal_shows_options_that_settle_it(save, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_traffic(save, text)
    options = options_in(refusal.value)
    assert options
    for option in [" ".join(options)] if "header" in message else options:
        instance = read_traffic(save, text, option).instance
        assert instance.demands or instance.vpns
        assert [link.delay for link in instance.links] == [1, 1, 1]


def test_a_column_that_is_only_the_users_own_keeps_its_meaning_in_other_sections(save):
    with pytest.raises(InputError) as refusal:
        read_traffic(save, "from,to,bw (Mbps),delay\nA,B,1,low\n")
    reading = read_traffic(save, "from,to,bw (Mbps),delay\nA,B,1,low\n", options_in(refusal.value)[-1])
    assert (reading.instance.links[0].delay, reading.instance.demands[0].attributes) == (1, {"delay": "low"})
    assert reading.notes == []


def test_columns_that_only_sound_like_constraints_are_kept(save):
    text = "from,to,bw (Mbps),Shop,Admin,Max Latency,Measured Latency,Backup Plan,,Note,Note\nA,B,1,s,a,9,4,,x,y,z\n"
    (demand,) = read_traffic(save, text).instance.demands
    own = {"Shop": "s", "Admin": "a", "Measured Latency": "4", "column 9": "x", "Note": "y", "Note (2)": "z"}
    assert (demand.max_delay, demand.attributes) == (9, own)


def test_of_two_columns_for_one_field_the_note_offers_the_other(save):
    text = "A End,A PoP,Z End,CIR (Mbps)\nA,C,B,1\n"
    reading = read_traffic(save, text)
    (option,) = options_in(reading.note_with("'A PoP' is not used"))
    assert [found.instance.demands[0].source for found in (reading, read_traffic(save, text, option))] == ["A", "C"]


def test_a_row_of_units_and_rows_of_totals(save):
    text = (
        "Customer,From,To,Bandwidth,Max Latency\n,,,(Gbps),us\nTotal,A,B,0.5,4000\nAcme Total,,,0.5,\n"
        "Customer,From,To,Bandwidth,Max Latency\nBeta,B,C,1,\n,Grand total,,1.5,\n"
    )
    reading = read_traffic(save, text)
    assert [(demand.bandwidth, demand.max_delay) for demand in reading.instance.demands] == [(500, 4), (1000, None)]
    assert reading.note_with("x.csv:2: this row is taken for units")
    assert reading.note_with("x.csv:4: this is a row of totals, and is left out, as are 1 more")
    assert reading.note_with("x.csv:5: this is the header again")


def test_a_last_row_with_no_ends_is_a_total_only_if_it_is_the_sum(save):
    assert read_traffic(save, PLAIN + "A,C,2\n,,3\n").note_with("x.csv:4: this is a row of totals")
    with pytest.raises(InputError, match=r"x.csv:4: source is missing"):
        read_traffic(save, PLAIN + "A,C,2\n,,4\n")
    with pytest.raises(InputError, match=r"x.csv:3: target is missing"):
        read_traffic(save, "customer,from,to,bw\nx,A,B,1\nTotal,A,,1\n")


def test_a_row_of_units_may_not_contradict_the_header(save):
    with pytest.raises(InputError, match=r"x.csv:2: 'Gbps' stands under 'bw .Mbps.'"):
        read_traffic(save, "from,to,bw (Mbps)\n,,Gbps\nA,B,1\n")


def test_the_unit_of_a_duration(save):
    text = "from,to,bw (Mbps),Duration (h),Term (min),Project,Group\nA,B,1,2,5,p,g\n"
    assert read_traffic(save, text, times={"slot_length": "15min"}).instance.demands[0].duration == 8
    assert read_traffic(save, text).note_with("the unit of 'Duration (h)' is not used")


def test_a_column_of_units(save):
    instance = read_traffic(save, "from,to,bandwidth,unit\nA,B,500,kbps\nA,B,2,Gbps\n").instance
    assert [demand.bandwidth for demand in instance.demands] == [Decimal("0.5"), 2000]
