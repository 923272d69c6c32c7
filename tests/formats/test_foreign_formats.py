import csv
import gzip
import io
import json
import re
import zipfile
from decimal import Decimal
from importlib import resources
from pathlib import Path
from random import Random

import jsonschema
import networkx as nx
import pytest
import xlsxwriter
from click.testing import CliRunner

import planner
from planner.cli.main import main
from planner.formats import files
from planner.formats.schema import schemas
from tests.formats import test_gnpy, test_net2plan, test_wae
from tests.oracles import build

pytestmark = pytest.mark.filterwarnings("ignore::planner.InputNote")

GML = """graph [ label "Tiny"
 node [ id 0 label "A" Longitude 1.5 Latitude 2 ] node [ id 1 label "A" ] node [ id 2 label "Z&uuml;rich" ]
 edge [ source 0 target 1 LinkSpeedRaw 1.0E9 ] edge [ source 0 target 1 ] edge [ source 2 target 2 ] ]"""
PYNTM = """INTERFACES_TABLE
node_object_name\tremote_node_object_name\tname\tcost\tcapacity\tcircuit_id\trsvp_enabled\tpercent_reservable_bandwidth
A\tB\tab\t1\t100\t1\tTrue\t50
B\tA\tba\t1\t100\t1\tFalse

DEMANDS_TABLE
source\tdest\ttraffic\tname
A\tB\t30\td1
B\tA\t7\td2

RSVP_LSP_TABLE
source\tdest\tname\tconfigured_setup_bw
A\tB\tone
A\tB\ttwo\t4
"""
XML = """<network><networkStructure><nodes><node id="A"/><node id="B"/></nodes><links><link id="L"><source>A</source>
<target>B</target><preInstalledModule><capacity>9</capacity></preInstalledModule></link></links></networkStructure>
<demands><demand id="D"><source>A</source><target>B</target><demandValue>2</demandValue></demand></demands></network>"""
GRAPHML = "\n".join(nx.generate_graphml(nx.MultiGraph([("A", "B", {"capacity": 5}), ("A", "B", {"capacity": 6})])))
NODE_LINK = """{"directed": true, "graph": {"demands": {"0": {"1": 2}}}, "nodes": [{"id": 0, "name": "A"}, {"id": 1}],
"edges": [{"source": 0, "target": 1, "capacity": 3}]}"""
LINKS, MATRIX = "from,to,capacity\nA,B,10\nB,007,10\n", "Mbps;A;B;007\nA;-;1,5;0\nB;2;;\n007;;3;\n"


def workbook(**sheets):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for at, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                sheet.write_row(at, 0, row)
    return out.getvalue()


def rows(records, *fields):
    return [tuple(getattr(one, field) for field in ("source", "target", *fields)) for one in records]


def test_gml_keeps_repeated_labels_and_parallel_links_and_drops_loops(save):
    instance = planner.read(save("x", gzip.compress(GML.encode())), capacity=7)
    assert [node.id for node in instance.nodes] == ["A (0)", "A (1)", "Zürich"]
    assert (rows(instance.links, "capacity"), instance.unit) == (
        [("A (0)", "A (1)", 10**9), ("A (0)", "A (1)", 7)],
        "bit/s",
    )


def test_graphml_node_link_and_topohub(save):
    assert rows(planner.read(save("x", GRAPHML)).links, "capacity") == [("A", "B", 5), ("A", "B", 6)]
    instance = planner.read(save("x", NODE_LINK))
    assert (instance.link_model, rows(instance.demands, "bandwidth")) == ("directed", [("A", "1", 2)])
    polska = planner.read("topohub:sndlib/polska")
    assert (len(polska.links), sum(one.bandwidth for one in polska.demands)) == (18, 9943)


def test_pyntm_reserves_what_it_may_and_shares_traffic_among_lsps(save):
    instance = planner.read(save("x.csv", PYNTM))
    assert [link.capacity for link in instance.links] == [50, 0]
    assert [(one.id, one.bandwidth) for one in instance.demands] == [("d2", 7), ("one", 15), ("two", 4)]


@pytest.mark.parametrize(
    ("separator", "quoting"), [(",", csv.QUOTE_MINIMAL), (";", csv.QUOTE_MINIMAL), ("\t", csv.QUOTE_ALL)]
)
def test_pyntm_as_a_spreadsheet_saves_it(save, separator, quoting):
    padded = ([*row.split("\t"), *[""] * 8][:8] for row in PYNTM.splitlines())
    csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting).writerows(padded)
    expected = planner.read(save("x.csv", PYNTM))
    assert planner.read(save("x.csv", text.getvalue())) == expected


def test_names_in_sndlib_xml_may_have_spaces_and_brackets(save):
    name = "New York (100%20)"
    instance = planner.read(save("x.xml", XML.replace('"A"', f'"{name}"').replace(">A<", f">{name}<")))
    assert rows(instance.links, "capacity") + rows(instance.demands, "bandwidth") == [(name, "B", 9), (name, "B", 2)]


@pytest.mark.parametrize(("result", "shown"), [("#DIV/0!", "#DIV/0!"), ("", "=8/2"), (4, None)])
def test_a_formula_with_no_result_is_not_taken_for_an_empty_cell(save, result, shown):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet = book.add_worksheet("Links")
        sheet.write_row(0, 0, ["from", "to", "capacity"])
        sheet.write_row(1, 0, ["A", "B"])
        sheet.write_formula(1, 2, "=8/2", None, result)
    file = save("x.xlsx", out.getvalue())
    if shown is None:
        assert planner.read(file, capacity=1).links[0].capacity == 4
    else:
        with pytest.raises(planner.InputError, match=re.escape(f"[Links]:2: capacity is '{shown}'")):
            planner.read(file, capacity=1)


def test_a_demand_matrix_takes_the_place_of_the_networks_demands(save):
    matrix = "META (\n unit = MBITPERSEC\n)\nNODES (\nA\nB\n)\nLINKS (\n)\nDEMANDS (\nAB ( B A ) 1 5 UNLIMITED\n)"
    assert rows(planner.read(save("m.txt", matrix), save("n.xml", XML)).demands, "bandwidth") == [("B", "A", 5)]


@pytest.mark.parametrize("matrix", [",a,b,c\nA,0,5,2\nB,1,0,3\n", ",A,B,C\n,-,-,-\nA,0,5,2\nB,1,0,3\n"])
def test_a_flawed_matrix_is_refused_and_not_taken_for_links(save, matrix):
    with pytest.raises(planner.InputError, match=r"m\.csv:2: row .* does not match the header's names"):
        planner.read(save("l.csv", LINKS), save("m.csv", matrix))


def test_a_square_matrix_and_a_workbook_give_the_same(save):
    plain = planner.read(save("l.csv", LINKS), save("m.csv", MATRIX))
    assert rows(plain.demands, "bandwidth") == [("A", "B", Decimal("1.5")), ("B", "A", 2), ("007", "B", 3)]
    links, square = (
        [["Our links"], [], ["From", "To", "Capacity"], ["A", "B", 10], ["B", "007", 10.0]],
        [["", "A", "B", "007"], ["A", "", 1.5], ["B", 2], ["007", "", 3]],
    )
    book = planner.read(save("x.xlsx", workbook(Notes=[["Ask Operations first"]], Links=links, Traffic=square)))
    assert (book.links, book.demands) == (plain.links, plain.demands)


@pytest.mark.parametrize(("name", "encoding"), [("Москва Центр", "cp1251"), ("Zürich", "cp1252")])
def test_code_pages(save, name, encoding):
    file = save("x.csv", f"from,to,capacity\n{name},B,1\n".encode(encoding))
    assert planner.read(file).nodes[0].id == planner.read(file, encoding=encoding).nodes[0].id == name


def test_plans_for_other_tools_keep_names_as_text(save):
    instance = build([(("=1+1", "007"), 10)], [(("=1+1", "007"), 4)])
    plan = planner.solve(instance)
    for ending in ("xlsx", "sol", "graphml"):
        planner.write_plan(instance, plan, f"plan.{ending}")
    assert planner.read_plan("plan.xlsx").routes == plan.routes
    assert b"<f>" not in zipfile.ZipFile("plan.xlsx").read("xl/worksheets/sheet1.xml")
    assert "  D0 (\n    4 ( L0 )\n  )\n" in Path("plan.sol").read_text()
    assert nx.read_graphml("plan.graphml").edges["=1+1", "007"]["utilization"] == 0.4
    assert planner.read(*planner.write(instance, "x.xlsx")).demands == instance.demands


def test_bombs_are_refused_by_name(save, monkeypatch):
    monkeypatch.setattr(files, "MOST_BYTES", 10**5)
    for content, message in (
        (gzip.compress(b"0" * 10**6), "over the limit"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><network>&b;</network>', "entities"),
        ("<a>" * 99 + "</a>" * 99, "64 levels"),
        ("graph [" + " a [" * 99, "64 levels"),
        (workbook(S={0: ["x"] * 3000, 10**6: ["y"]}), "30,000,000 cells"),
    ):
        with pytest.raises(planner.InputError, match=message):
            planner.read(save("x", content))


WAE = test_wae.tabbed(test_wae.NETWORK + test_wae.DEMANDS + test_wae.LSPS)
GNPY = json.dumps(test_gnpy.topology(test_gnpy.OUT, test_gnpy.BACK) | {"path-request": [test_gnpy.request("a")]})
SAMPLES = [GML, PYNTM, XML, GRAPHML, NODE_LINK, MATRIX, "3 2\n0 1\n1 2\n", WAE, GNPY, test_net2plan.SIXTH]


@pytest.mark.parametrize("text", SAMPLES, ids=range(len(SAMPLES)))
def test_damaged_files_never_end_in_a_traceback(save, text):
    random, words, refused = Random(0), re.findall(r"\w+|.", text, re.DOTALL), 0
    for _ in range(150):
        damaged = words.copy()
        for _ in range(random.randint(1, 3)):
            damaged[random.randrange(len(words))] = random.choice([*words, "", "-1", "1e999", "[]", "null", '"'])
        try:
            planner.read(save("x", "".join(damaged)), *[save("l.csv", LINKS)] * (text == MATRIX))
        except planner.InputError:
            refused += 1
    assert refused > 30


def test_every_public_file_reads_or_names_its_fault(data):
    invalid = {
        "mismatched_ckt_int_capacity_topology_file.csv": "other end of its circuit",
        "model_bad_node_in_demand.csv": "unknown node 'Y'",
    }
    zoo, pyntm = sorted(data.glob("zoo/*")), sorted(data.glob("pyntm/*"))
    assert zoo
    assert invalid.keys() < {file.name for file in pyntm}
    for file in zoo + pyntm:
        if file.name in invalid:
            with pytest.raises(planner.InputError, match=invalid[file.name]):
                planner.read(file)
        elif file.suffix == ".gml":
            one, other = planner.read(file), planner.read(file.with_suffix(".graphml"))
            assert (len(one.nodes), len(one.links)) == (file.read_text().count("node ["), len(other.links))
        else:
            assert planner.read(file).links
    example = data / "sndlib/format-example"
    for names in (["abilene"], ["germany50"], ["polska"], [example / "network", example / "model"]):
        native, xml = (
            planner.read(*(data / "sndlib" / f"{name}.{ending}" for name in names)) for ending in ("txt", "xml")
        )
        assert (set(native.demands), set(rows(native.links, "capacity", "modules"))) == (
            set(xml.demands),
            set(rows(xml.links, "capacity", "modules")),
        )


def test_the_published_schemas_are_current_and_accept_our_files(save):
    published = {
        file.name: json.loads(file.read_text()) for file in (Path(__file__).parents[2] / "docs/schema").iterdir()
    }
    assert published == {name: json.loads(text) for name, text in schemas().items()}
    jsonschema.validate(
        json.loads(resources.files("planner.instances").joinpath("calendar.json").read_text()),
        published["instance.json"],
    )
    jsonschema.validate(
        json.loads(CliRunner().invoke(main, ["diagnose", "example:bottleneck", "--json"]).stdout),
        published["plan.json"],
    )
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"links": [{"id": "L", "source": "A"}]}, published["instance.json"])


def test_generate_adds_traffic_to_a_topology(save):
    run = CliRunner().invoke(main, ["generate", save("l.csv", LINKS), "--total", "10"])
    assert [one["bandwidth"] for one in json.loads(run.stdout)["demands"]] == [4, 2, 4]
    assert {
        one.bandwidth for one in planner.with_traffic(planner.read("l.csv"), "uniform", demands=5, total=10).demands
    } == {2}
