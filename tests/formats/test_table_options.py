"""The options that select from the input, and the notes on what is valid but doubtful."""

import gc
import json
import shlex
import unicodedata
from decimal import Decimal
from fractions import Fraction

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import planner
from planner import Demand, InputError, InputNote
from planner.cli.main import main
from planner.formats.grouping import group_files
from planner.problem.numbers import to_number
from tests.formats.tables import NETWORK, read_files, read_traffic

GERMAN = "Von,Nach,Menge,Klasse\nA,B,5,Gold\nA,C,500,Blei\n"
OPTIONS = "--column source=Von --column target=Nach --column 'bandwidth (Mbps)=Menge' --where Klasse=Gold"
COMPOSED, DECOMPOSED = (unicodedata.normalize(form, "Zürich") for form in ("NFC", "NFD"))


def run(words):
    return CliRunner().invoke(main, shlex.split(words))


def test_the_library_takes_the_options(save):
    columns = {"source": "von", "target": "Nach", "bandwidth (Gbps)": "Menge"}
    files = save("n.csv", NETWORK), save("x.csv", GERMAN)
    with pytest.warns(InputNote, match="--where leaves out 1 row whose 'Klasse' is 'Blei'"):
        instance = planner.read(*files, columns=columns, where={"Klasse": ["Gold"]})
    assert instance.demands == (Demand("D1", "A", "B", 5000, attributes={"Klasse": "Gold"}),)


def test_the_printed_check_command_has_the_options(save):
    save("n.csv", NETWORK), save("x.csv", GERMAN)
    solved = run(f"solve n.csv x.csv {OPTIONS} -o plan.json")
    assert solved.exit_code == 0
    assert "Read x.csv as a table of demands: 1 demand, with source from 'Von'" in solved.output
    command = solved.output.partition("planner check")[2].splitlines()[0]
    assert OPTIONS in command
    assert run(f"check {command}").exit_code == 0


@pytest.mark.parametrize(
    "command",
    [
        "batch n.csv x.csv --workers 1",
        "batch x.csv --network n.csv --workers 1",
        "compare n.csv x.csv --methods greedy",
        "generate n.csv x.csv",
    ],
)
def test_other_commands_take_the_options(save, command):
    save("n.csv", NETWORK), save("x.csv", GERMAN)
    assert (run(f"{command} {OPTIONS}").exit_code, run(command).exit_code) == (0, 2)


def test_a_batch_tells_an_inventory_from_its_order_books(save):
    circuits = save("c.csv", "Circuit ID,From,To,Bandwidth\nc,A,B,10\n")
    orders = save("o.csv", "Circuit ID,From,To,Bandwidth\no,A,B,20\n")
    vpns = save("v.csv", "vpn,site,bandwidth\nv,A,1\nv,B,1\n")
    assert group_files([circuits, orders, vpns]) == {
        "o": [circuits, orders],
        "v": [circuits, vpns],
    }


@pytest.mark.parametrize(
    ("arguments", "note"),
    [
        ({"columns": ["cost=Dealy"]}, "--column cost=Dealy is not used.* Did you mean 'delay'"),
        ({"columns": ["max_hops=delay"]}, "no table that can have max_hops has that heading"),
        ({"where": ["Status=Active"]}, "--where Status=Active is not used"),
        ({"where": ["delay=1", "delay=2"]}, "--where delay=2 matches no row"),
        ({"sheets": ["Links"]}, "--sheet is not used"),
        ({"layer": "IP"}, "--layer is not used"),
    ],
)
def test_an_option_that_meets_nothing_gets_a_note(save, arguments, note):
    with pytest.warns(InputNote, match=note):
        planner.read(save("n.csv", NETWORK), **arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"columns": ["bandwith=CIR"]}, "'bandwith' is not a field. Did you mean 'bandwidth'"),
        ({"columns": ["CIR"]}, "Write it as FIELD=HEADING"),
        ({"where": ["delay=2"]}, "--where delay=2 leaves no row"),
    ],
)
def test_a_bad_option_is_refused(save, arguments, message):
    with pytest.raises(InputError, match=message):
        planner.read(save("n.csv", NETWORK), **arguments)
    assert gc.isenabled()


@pytest.mark.parametrize(("first", "second"), [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED)])
def test_unicode_forms_are_one_name_in_the_first_spelling(save, first, second):
    files = {
        "l.csv": f"id,from,to,capacity,srlg\n{first},{first},B,1,{first}\nk,{second},C,1,{second}\n",
        "d.csv": f"from,to,bw,via,avoid_links\nB,{second},1,{second},{second}\n",
        "v.csv": f"vpn,site,bw,hub\n{first},B,1,{second}\n{second},{second},1,{second}\n",
    }
    instance = read_files(save, files).instance
    assert [node.id for node in instance.nodes] == [first, "B", "C"]
    assert [(link.source, link.srlgs) for link in instance.links] == [(first, (first,))] * 2
    assert instance.demands == (Demand("D1", "B", first, 1, via=[first], avoid_links=[first]),)
    assert [(vpn.id, vpn.nodes) for vpn in instance.vpns] == [(first, (first, "B"))]


def test_only_the_planners_json_may_have_a_node_in_each_form(save):
    link = {"id": "L", "source": DECOMPOSED, "target": COMPOSED}
    stored = json.dumps({"nodes": [{"id": COMPOSED}, {"id": DECOMPOSED}], "links": [link]})
    assert planner.read(save("x.json", stored)).links == (planner.Link(**link),)
    with pytest.raises(InputError, match=r"n.csv:3: id .* is used twice, in two Unicode forms"):
        planner.read(save("n.csv", f"node\n{COMPOSED}\n{DECOMPOSED}\n"), save("l.csv", NETWORK))


@pytest.mark.parametrize(
    ("cell", "via"), [("Troy, NY", ("Troy, NY",)), ("A,Troy, NY; B", ("A", "Troy, NY", "B")), ("A,B", ("A", "B"))]
)
def test_a_comma_in_a_name_does_not_split_a_list(save, cell, via):
    links = 'from,to,capacity\nA,"Troy, NY",1\nB,"A,B",1\n'
    instance = read_files(save, {"d.csv": f'from,to,bw,via\nA,B,1,"{cell}"\n', "l.csv": links}).instance
    assert instance.demands[0].via == via


@pytest.mark.parametrize(
    "network",
    [
        "from,to,capacity,latency\nA,B,1,\nB,C,1,5\n",
        '{"links": [{"source": "A", "target": "B"}, {"source": "B", "target": "C", "delay": 5}]}',
    ],
)
def test_a_limit_over_a_link_of_unknown_delay_gets_a_note(save, network):
    assert read_files(save, {"n": network, "d.csv": "from,to,bw\nA,B,1\n"}).notes == []
    reading = read_files(save, {"n": network, "d.csv": "from,to,bw,max_delay\nA,B,1,9\n"})
    assert "1 of 2 links, such as 'L1'" in reading.note_with("no delay")


def test_a_capacity_may_have_a_unit(save):
    files = {"l.csv": "from,to,capacity (bit/s)\nA,B,1e10\nB,C,\n", "d.csv": "from,to,bw (Gbps)\nA,C,5\n"}
    with_unit, bare = (read_files(save, files, capacity=capacity) for capacity in ("10G", 10))
    assert (with_unit.instance.links[1].capacity, with_unit.notes) == (10**10, [])
    assert bare.note_with("--capacity 10 is taken to be in bit/s")
    topology = "from,to\nA,B\n"
    assert read_files(save, {"l.csv": topology}, capacity="10 Gbps").instance.unit == "Gbps"
    with pytest.raises(InputError, match="the files' numbers have no unit"):
        read_files(save, {"l.csv": topology, "d.csv": "from,to,bw\nA,B,5\n"}, capacity="10G")


def test_rows_that_all_have_their_reverse_get_a_note(save):
    both = "from_node,to_node,capacity\n1,2,100\n2,1,100\n"
    assert read_files(save, {"l.csv": both}).note_with("--link-model directed")
    assert read_files(save, {"l.csv": both}, link_model="directed").notes == []
    assert read_files(save, {"l.csv": both + "2,3,100\n"}).notes == []


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("to_node   from_node   capacity\n2    1    100\n", "1"),
        ("from to capacity (Gbps)\n 1 2 100 \n", "1"),
        ("A End      Z End   Capacity\n-------------------\nNew York   2       100\n", "New York"),
        ('from to capacity\n"New York" 2 100\n', "New York"),
        ("| from | to | capacity |\n| --- | --- | ---: |\n| 1 | 2 | 100 |\n", "1"),
    ],
)
def test_columns_set_apart_by_spaces(save, text, source):
    assert planner.read(save("x.txt", text)).links == (planner.Link("L1", source, "2", 100),)


def test_spaces_cannot_show_an_empty_cell(save):
    with pytest.raises(InputError, match=r"x.txt:3: spaces do not part this row"):
        planner.read(save("x.txt", "from  to  cost  capacity\nA  B  1  9\nA  C     9\n"))


@pytest.mark.parametrize("text", ["0,1,2\n1,0,3\n2,4,0\n", "0 1 2\n1  0 3\n2 4 0\n", "0;1,0;2\n1;-;3\n2;4;0\n"])
def test_a_matrix_with_no_labels_follows_the_nodes(save, text):
    reading = read_files(save, {"m.txt": text, "l.csv": "from,to,capacity\n10,2,9\n2,1,9\n"})
    sizes = [(demand.source, demand.target, demand.bandwidth) for demand in reading.instance.demands]
    assert sizes == [("1", "2", 1), ("1", "10", 2), ("2", "1", 1), ("2", "10", 3), ("10", "1", 2), ("10", "2", 4)]
    assert "'1', '2', '10'" in reading.note_with("no labels")


def test_a_square_of_numbers_that_does_not_fit_the_nodes(save):
    links = "from,to,capacity\n1,2,9\n"
    labelled = read_files(save, {"l.csv": links, "m.csv": "0,1,2\n1,0,3\n2,4,0\n"}).instance
    assert labelled.demands == (Demand("D1", "1", "2", 3), Demand("D2", "2", "1", 4))
    with pytest.raises(InputError, match=r"m.csv:1: this matrix has no labels and 3 rows, but the network has 2 nodes"):
        read_files(save, {"l.csv": links, "m.csv": "0,7,7\n5,0,3\n5,4,0\n"})
    with pytest.raises(InputError, match=r"x.csv:1: found no header row"):
        read_traffic(save, "1,2,10\n2,3,10\n1,3,5\n")


def test_a_matrix_with_totals_and_units(save):
    reading = read_traffic(save, ",A,B,Total\nA,,1G,1G\nB,3M,,3M\nTotal,3M,1G,1003M\n")
    assert reading.instance.demands == (Demand("D1", "A", "B", 1000), Demand("D2", "B", "A", 3))
    assert len([note for note in reading.notes if "totals" in note]) == 2


EXPONENTS = {"": 3, "k": -3, " Mbps": 0, "G": 3, " Tbit/s": 6}
rates = st.tuples(st.integers(0, 10**21), st.text("0123456789", max_size=21), st.sampled_from(list(EXPONENTS)))


@settings(max_examples=40)
@given(st.lists(rates, min_size=1, max_size=4), st.sampled_from(".,"))
def test_rates_are_exact_and_as_a_record_would_have_them(save, cells, mark):
    cells = [(1, "5", ""), *cells]  # It shows the decimal mark.
    rows = [f"A\tB\t{whole}{mark if fraction else ''}{fraction}{unit}\n" for whole, fraction, unit in cells]
    instance = read_traffic(save, "from\tto\tbw (Gbps)\n" + "".join(rows)).instance
    for demand, (whole, fraction, unit) in zip(instance.demands, cells, strict=True):
        assert demand.bandwidth == Fraction(f"{whole}.{fraction}0") * Fraction(10) ** EXPONENTS[unit]
        assert repr(demand.bandwidth) == repr(to_number(demand.bandwidth, ""))


def test_a_long_table_is_read_as_a_short_one_is(save, monkeypatch):
    for name in ("grid._ROWS_AT_ONCE", "grid._MOST_SHARED", "table_records._MOST_SHARED"):
        monkeypatch.setattr(f"planner.formats.tables.{name}", 3)
    monkeypatch.setattr("planner.formats.rescaling.RECORDS_AT_ONCE", 3)
    monkeypatch.setattr("planner.formats.tables.table._BLOCK", 50)
    monkeypatch.setattr("planner.problem.bulk.RECORDS_AT_ONCE", 3)
    own = [{"Note": f"=two\nlines {row}"} | ({"PO": "x"} if row % 2 else {}) for row in range(20)]
    rows = [f'A, B ,{row}.5,"\'{cells["Note"]}",{cells.get("PO", "")}\n\n' for row, cells in enumerate(own)]
    text = "from,to,bw (kbps),Note,PO\n" + "".join(rows)
    assert read_traffic(save, text).instance.demands == tuple(
        Demand(f"D{row + 1}", "A", "B", Decimal(f"{row}.5e-3"), attributes=cells) for row, cells in enumerate(own)
    )
    with pytest.raises(InputError, match=r"x.csv:62: bandwidth is 'x'"):
        read_traffic(save, text + "A,B,x")
