"""A plan in CSV or Excel is the user's own table with the plan's columns after it, and reads back as the plan."""

import csv
import io
import warnings
import zipfile
from decimal import Decimal
from pathlib import Path

import networkx as nx
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from python_calamine import CalamineWorkbook

import planner
from planner import Demand, InputError, InputNote, Instance, Link, Network, Node, Plan, Rejection, Route
from planner.cli.main import main
from planner.formats.excel import workbook
from planner.formats.reading import load
from planner.problem.plan import Addition, Backup
from planner.problem.vpns import Site, Vpn
from tests.formats.workbooks import book

CIRCUITS = """Circuit ID,Carrier,A End,Z End,Capacity (Gbps),Latency (us),Status
C1,Skarv,A,B,10,1500,Active
C2,Skarv,B,C,10,2000,Active
C3,Meri,A,C,40,5000,Active
C4,Meri,A,C,40,1000,Planned
"""
ORDERS = """Order ID,Customer,Service,A End,Z End,CIR (Mbps),Protected,Status
007,Acme,wan,A,C,2500,Y,Active
O2,Acme,wan,A,B,500,N,Live
O3,=cmd,,B,C,99000,N,Active
"""
PLAN = Plan(
    status="unknown",
    routes=(
        Route("007", ("C1", "C2"), ("A", "B", "C"), backup=Backup(("C3",), ("A", "C"))),
        Route("O2", ("C1",), ("A", "B")),
    ),
    rejected=(Rejection("O3", "too wide"),),
)
RELEASED = ["demand", "source", "target", "bandwidth", "status", "hops", "nodes", "links", "reason"]
STAR = Network(
    [Node(name) for name in "HABC"],
    [Link(f"H{end}", "H", end, 100, delay=delay) for end, delay in zip("ABC", (1, 2, 4), strict=True)],
)


@pytest.fixture
def read(save):
    """Reads an instance from texts, whatever the notes."""
    return lambda *texts: load([save(f"{number}.csv", text) for number, text in enumerate(texts)], str).instance


def written(instance, plan):
    """The rows of the plan's CSV."""
    planner.write_plan(instance, plan, "plan.csv")
    with open("plan.csv", newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def sheets(instance, plan):
    """The rows of each sheet of the plan's workbook, as values."""
    planner.write_plan(instance, plan, "plan.xlsx")
    opened = CalamineWorkbook.from_filelike(io.BytesIO(Path("plan.xlsx").read_bytes()))
    return {title: opened.get_sheet_by_name(title).to_python() for title in opened.sheet_names}


def under(rows, *headings):
    return [tuple(row[rows[0].index(heading)] for heading in headings) for row in rows[1:]]


def test_the_order_book_comes_back_with_the_plan_after_it(read):
    rows = written(read(CIRCUITS, ORDERS), PLAN)
    expected = ORDERS.replace("Status", "Status (input)").replace("=cmd", "'=cmd")
    assert [row[:8] for row in rows] == list(csv.reader(expected.splitlines()))
    assert rows[0][8:15] == ["status", "hops", "nodes", "links", "reason", "backup_nodes", "backup_links"]
    assert under(rows, "demand", "bandwidth", "status", "delay (ms)", "backup_delay (ms)", "reason") == [
        ("007", "2.5", "placed", "3.5", "5", ""),
        ("O2", "0.5", "placed", "1.5", "", ""),
        ("O3", "99", "rejected", "", "", "too wide"),
    ]


def test_the_workbook_has_sheets_by_link_and_by_service(read):
    found = sheets(read(CIRCUITS, ORDERS), PLAN)
    assert list(found) == ["Routes", "Links", "Services"]
    assert found["Routes"][1][:7] == ["007", "Acme", "wan", "A", "C", 2500, "Y"]
    assert found["Links"][0][:9] == [*CIRCUITS.splitlines()[0].split(","), "load", "utilization"]
    assert under(found["Links"], "Latency (us)", "link", "capacity", "load", "utilization") == [
        (1500, "C1", 10, 3, 0.3),
        (2000, "C2", 10, 2.5, 0.25),
        (5000, "C3", 40, 2.5, 0.0625),
    ]
    assert found["Services"] == [
        ["service", "Customer", "Status (input)", "status", "demands", "bandwidth (Mbps)", "delay (ms)", "reason"],
        ["wan", "Acme", "", "placed", 2, 3000, 3.5, ""],
        ["O3", "=cmd", "Active", "rejected", 1, 99000, "", "too wide"],
    ]
    archive = zipfile.ZipFile("plan.xlsx")
    assert not any(b"<f>" in archive.read(member) for member in archive.namelist())


@pytest.mark.parametrize(
    ("orders", "first"),
    [
        ("source,target,bandwidth\nA,B,1", RELEASED),
        ("id,source,target,bandwidth\nD1,A,B,1", ["id", "source", "target", "bandwidth", "status"]),
        ("Demand,Source,Target,BW\nD1,A,B,1", ["Demand", "Source", "Target", "BW", "status"]),
        ("from,to,demand\nA,B,1", ["from", "to", "demand (input)", "status"]),
        ("to,from,bandwidth\nB,A,1000 Mbps", ["to", "from", "bandwidth (Mbps)", "status"]),
        ("from,to,bw,Links,reason\nA,B,1,x,y", ["from", "to", "bw", "Links (input)", "reason (input)", "status"]),
    ],
)
def test_scripts_find_the_released_headings_whatever_the_users_are(read, orders, first):
    plan = Plan(status="feasible", routes=(Route("D1", ("C1",), ("A", "B")),))
    rows = written(read(CIRCUITS, orders), plan)
    assert rows[0][: len(first)] == first
    assert under(rows, *RELEASED) == [("D1", "A", "B", "1", "placed", "1", "A>B", "C1", "")]
    assert planner.read_plan("plan.csv") == plan


def test_a_heading_is_no_formula(read):
    rows = written(read(CIRCUITS, "=1+1,from,to,bw\nx,A,B,1"), Plan(status="unknown", rejected=(Rejection("D1"),)))
    assert rows[0][0] == "'=1+1"


def test_cells_keep_their_units_and_words(read):
    orders = "id,from,to,speed,max delay,protection,via\nd,A,C,500 Mbps,9,node,B\ne,A,C,20 Mbps,,yes,"
    plan = Plan(status="unknown", rejected=(Rejection("d"), Rejection("e")))
    assert [row[:7] for row in written(read(CIRCUITS, orders), plan)] == list(csv.reader(orders.splitlines()))


HEADINGS = st.sampled_from([*RELEASED, "Status", "status (input)", "Start", "context", "Spelling", "=x", "Käufer"])
TEXTS = st.sampled_from(["007", "1.10", "1e5", "=1+1", "'=1", "a,b", 'a"b', "a\nb", "2027-02-28", "2027-02-30"])
TEXTS |= st.sampled_from(["-5", "99.5%", "$12.5", "10 Gbps", "123456789012", "1234567890123456789", "é", "TRUE"])


@settings(max_examples=40)
@given(attributes=st.dictionaries(HEADINGS, TEXTS, max_size=6))
def test_any_attributes_are_carried_through_and_leave_the_plan_whole(tmp_path_factory, attributes):
    folder = tmp_path_factory.getbasetemp()
    instance = Instance(STAR, [Demand("d", "H", "A", 1, attributes=attributes)])
    plan = Plan(status="feasible", routes=(Route("d", ("HA",), ("H", "A")),))
    for ending in ("csv", "xlsx"):
        planner.write_plan(instance, plan, folder / f"plan.{ending}")
        assert planner.read_plan(folder / f"plan.{ending}") == plan
    header, row = csv.reader(io.StringIO(dict(workbook.sheets((folder / "plan.xlsx").read_bytes(), ""))["Routes"]))
    assert row[4 : header.index("status")] == list(attributes.values())
    assert len(set(header)) == len(header)
    assert not any(cell.startswith("=") for cell in (folder / "plan.csv").read_text("utf-8").split(","))


def test_a_plan_reads_back_after_a_spreadsheet_has_saved_it(read, save):
    instance = read(CIRCUITS, ORDERS)
    rows = [[*row, ""] for row in written(instance, PLAN)]
    retyped = [["7" if cell == "007" else cell.replace(".", ",") for cell in row] for row in rows]
    csv.writer(text := io.StringIO(), delimiter=";").writerows(retyped)
    assert planner.read_plan(save("saved.csv", text.getvalue().encode("utf-8-sig"))) == PLAN

    def filtered(sheet, _):
        sheet.set_row(1, options={"hidden": True})

    assert planner.read_plan(save("saved.xlsx", book(Sheet1=(retyped, filtered)))) == PLAN
    for command in ("check 0.csv 1.csv --plan saved.csv", "solve 0.csv 1.csv --from-plan saved.xlsx"):
        result = CliRunner().invoke(main, command, catch_exceptions=False)
        assert result.exit_code == (0 if "check" in command else 3)
        assert "saved." not in result.stderr


@pytest.mark.parametrize(
    ("name", "saved", "read_as"),
    [
        ("01", "1", "01"),
        ("01", "2", "2"),
        ("1.10", "1,1", "1.10"),
        ("12E3", "1.20E+04", "12E3"),
        ("123456789012", "1.23457E+11", "123456789012"),
        ("1234567890123456789", "1234567890123460000", "1234567890123456789"),
        ("1-2", "02-Jan", "1-2"),
        ("1-2", "2027-01-02", "1-2"),
        ("1-2", "1-13", "1-13"),
        ("MAR1", "01. Mrz", "MAR1"),
        ("MAR1", "MAR2", "MAR2"),
        ("1-2", "L9", "L9"),
        ("true", "TRUE", "true"),
    ],
)
def test_an_id_that_a_spreadsheet_retypes_is_restored_and_an_edit_is_not(save, name, saved, read_as):
    instance = Instance(replace(STAR, links=[Link(name, "H", "A", 5)]), [Demand("d", "H", "A", 1)])
    header, row = written(instance, Plan(status="feasible", routes=(Route("d", (name,)),)))
    row[header.index("links")] = saved
    csv.writer(text := io.StringIO()).writerows([header, row])
    assert planner.read_plan(save("saved.csv", text.getvalue())).routes[0].links == (read_as,)


@pytest.mark.parametrize("row", ["Total,,9,,", ",Total,9,,"])
def test_a_row_of_totals_gets_a_note(save, row):
    with pytest.warns(InputNote, match="p:3: the row has no demand, status or route"):
        assert (
            len(planner.read_plan(save("p", f"Customer,demand,CIR,status,links\nx,a,9,placed,L1\n{row}")).routes) == 1
        )


def test_a_damaged_spelling_is_refused_and_an_added_column_gets_a_note(save):
    with pytest.raises(InputError, match=r"p:2: the spelling is '\[1\]'"):
        planner.read_plan(save("p", "demand,status,links,spelling\na,placed,L1,[1]"))
    with pytest.warns(InputNote, match="column 'Checked by' is not used") as notes:
        planner.read_plan(save("p", "Customer,demand,status,links,Checked by\nAcme,a,placed,L1,me"))
    assert len(notes) == 1


@pytest.mark.parametrize(
    ("orders", "start"),
    [
        ("Order ID,from,to,bw\nZürich,A,B,1", b"\xef\xbb\xbfOrder ID,"),
        ("Order ID,from,to,bw\nBern,A,B,1", b"Order ID,"),
        ("ID,from,to,bw\nBern,A,B,1", b'"ID",from,'),
        ("demand,from,to,bw\nZürich,A,B,1", b"demand,"),
    ],
)
def test_excel_is_told_of_utf_8_unless_that_hides_a_released_heading(read, orders, start):
    instance = read(CIRCUITS, orders)
    written(instance, Plan(status="unknown", rejected=(Rejection(instance.demands[0].id),)))
    assert Path("plan.csv").read_bytes().startswith(start)


def test_trees_hoses_parts_and_circuits_have_their_rows(save):
    demands = [Demand("tree", "A", "B", 1, targets=["C"]), Demand("halves", "A", "B", 6, parts=2)]
    vpns = [
        Vpn("hose", "hose", [Site(node, 1) for node in "ABC"], attributes={"Customer": "Acme"}),
        Vpn("hub", "hub", [Site("A", 2, {"Port": "1/1"}), Site("B", 3)], hub="H"),
    ]
    tree = ("HA", "HB", "HC")
    routes = (Route("tree", tree), *[Route("halves", tree[:2])] * 2, Route("hose", tree))
    rejected = (Rejection("hub/H-A", "no room"), Rejection("hub/H-B", "its service is rejected"))
    plan = Plan(status="unknown", routes=routes, rejected=rejected)
    found = sheets(Instance(STAR, demands, vpns=vpns), plan)
    assert under(found["Routes"], "demand", "service", "Customer", "delay (ms)", "part") == [
        ("tree", "", "", 5, ""),
        ("halves", "", "", 3, "1 of 2"),
        ("halves", "", "", 3, "2 of 2"),
        ("hose", "hose", "Acme", 6, ""),
        ("hub/H-A", "hub", "", "", ""),
        ("hub/H-B", "hub", "", "", ""),
    ]
    assert under(found["Services"], "service", "status", "demands", "bandwidth", "delay (ms)", "reason") == [
        ("tree", "placed", 1, 1, 5, ""),
        ("halves", "placed", 1, 6, 3, ""),
        ("hose", "placed", 1, 3, 6, ""),
        ("hub", "rejected", 2, 5, "", "hub/H-A: no room; hub/H-B: its service is rejected"),
    ]
    assert under(found["Sites"], "vpn", "hub", "node", "bandwidth", "Customer", "Port", "status")[2:4] == [
        ("hose", "", "C", 1, "Acme", "", "placed"),
        ("hub", "H", "A", 2, "", "1/1", "rejected"),
    ]
    assert planner.read_plan("plan.xlsx") == plan


def test_the_table_of_sites_comes_back(read):
    sites = "VPN,Model,Site,Address,Bandwidth (Mbps)\nv,hose,A,Quay 1,500\nv,hose,B,Mill 2,200"
    found = sheets(read(CIRCUITS, sites), Plan(status="feasible", routes=(Route("v", ("C1",)),)))
    assert found["Sites"] == [
        ["VPN", "Model", "Site", "Address", "Bandwidth (Mbps)", "status", "delay (ms)", "reason"],
        ["v", "hose", "A", "Quay 1", 500, "placed", 1.5, ""],
        ["v", "hose", "B", "Mill 2", 200, "placed", 1.5, ""],
    ]


def test_a_delay_over_a_link_that_has_none_is_left_empty(save):
    network = replace(STAR, links=[STAR.links[0], Link("HB", "H", "B", 5)])
    instance = Instance(network, [Demand("a", "H", "A", 1, service="s"), Demand("b", "A", "B", 1, service="s")])
    found = sheets(instance, Plan(status="feasible", routes=(Route("a", ("HA",)), Route("b", ("HA", "HB")))))
    assert under(found["Routes"], "delay (ms)") == [(1,), ("",)]
    assert "delay (ms)" not in found["Services"][0]


def test_each_direction_of_a_duplex_link_has_its_row(read):
    instance = read("id,source,target,capacity,link_model\nL,A,B,10,duplex", "source,target,bandwidth\nB,A,4")
    links = sheets(instance, Plan(status="feasible", routes=(Route("D1", ("L",)),)))["Links"]
    assert under(links, "source (input)", "source", "target", "load") == [("A", "A", "B", 0), ("A", "B", "A", 4)]


def test_the_users_times_do_not_pass_for_the_plans(save):
    files = save("l.csv", "from,to,capacity\nA,B,5"), save("d.csv", "from,to,bw,earliest,Duration\nA,B,1,2027-03-01,2h")
    instance = load(files, str, times={"start_time": "2027-03-01", "slot_length": "30min"}).instance
    plan = Plan(status="feasible", routes=(Route("D1", ("L1",), start=1, duration=4),))
    rows = written(instance, plan)
    assert under(rows, "earliest", "Duration (input)", "duration") == [("2027-03-01 00:00", "2h", "4")]
    assert planner.read_plan("plan.csv") == plan


def test_additions_are_rows_of_the_inventory(read):
    instance = read("Circuit ID,Carrier,from,to,capacity,cost\nC1,Skarv,A,B,1,7", "from,to,bw\nA,B,3")
    plan = Plan(status="feasible", routes=(Route("D1", ("C1",)),), additions=(Addition("C1", 2, Decimal("2.5"), ()),))
    rows = written(instance, plan)
    assert under(rows, "Carrier", "cost (input)", "link", "added", "cost") == [("Skarv", "7", "C1", "2", "2.5")]
    with pytest.raises(InputError, match="additions without its routes"):
        planner.read_plan("plan.csv")
    assert list(sheets(instance, plan)) == ["Routes", "Links", "Additions", "Services"]
    assert planner.read_plan("plan.xlsx") == plan


def test_graphml_has_the_attributes(save):
    nodes = [Node("A", attributes={"City": "<Oslo> & \x01"}), Node("B")]
    links = [Link("L", "A", "B", 5, attributes={"Carrier": "Skarv", "load": "high"})]
    planner.write_plan(Instance(Network(nodes, links)), Plan(status="feasible"), "plan.graphml")
    graph = nx.read_graphml("plan.graphml")
    assert graph.nodes["A"] == {"City": "<Oslo> &  "}
    assert graph.edges["A", "B"].items() >= {"Carrier": "Skarv", "load (input)": "high", "load": 0}.items()


def test_the_example_is_an_inventory_and_an_order_book():
    instance = load(["example:vpn"], str).instance
    assert (len(instance.links), len(instance.demands)) == (14, 22)
    assert (instance.demands[6].protection, instance.demands[6].service) == ("link", "kestrel-ports")


def test_a_plan_that_is_read_as_demands_keeps_its_rejected_rows(save):
    links = save("links.csv", "source,target,capacity\nA,B,10\n")
    instance = planner.read(links, save("demands.csv", "id,source,target,bandwidth\nx,A,B,8\ny,A,B,7\n"))
    planner.write_plan(instance, planner.solve(instance), "plan.csv")
    with warnings.catch_warnings(action="ignore"):
        again = planner.read(links, "plan.csv")
    assert [(demand.id, demand.bandwidth, demand.max_hops) for demand in again.demands] == [
        ("x", 8, None),
        ("y", 7, None),
    ]


def test_a_heading_of_the_users_is_no_formula_in_a_converted_table(tmp_path):
    network = planner.read("example:triangle").network
    source, target = (node.id for node in network.nodes[:2])
    instance = planner.Instance(network, [planner.Demand("d", source, target, 1, attributes={"=1+1": "x"})])
    files = planner.write(instance, tmp_path / "x.csv")
    assert "'=1+1" in (tmp_path / "x.demands.csv").read_text()
    with warnings.catch_warnings(action="ignore"):
        assert planner.read(*files).demands == instance.demands
