import json
import tarfile
from decimal import Decimal

import pytest
from click.testing import CliRunner

import planner
from planner import InputError
from planner.cli.main import main
from planner.formats.grouping import group_files
from planner.formats.reading import load
from planner.formats.selection import Selection
from planner.problem.instance import LIMITS
from tests.formats.reading import fields
from tests.formats.tables import NETWORK, read_files
from tests.formats.workbooks import book

DAY = ",A,B,C\nA,,4,1\nB,,,\nC,2,,\n"
NIGHT = "Gbps,A,B,C\nA,,,0.005\nB,,,0.003\nC,,,\n"
JOINED = [("A", "B", (4, 0)), ("A", "C", (1, 5)), ("C", "A", (2, 0)), ("B", "C", (0, 3))]
NODES = "NODES (\n A ( 0 0 )\n B ( 0 1 )\n C ( 1 1 )\n)\n"
SNDLIB_NETWORK = (
    f"META (\n unit = MBITPERSEC\n)\n{NODES}LINKS (\n L ( A B ) 9 0 0 0\n)\nDEMANDS (\n X ( A B ) 1 7 UNLIMITED\n)\n"
)


def series(*files, **options):
    """Return the instance under --periods, and what is said of it."""
    said = []
    instance = load(files, said.append, selection=Selection(periods=True), describe=said.append, **options).instance
    return instance, "\n".join(said)


def matrix(time, **sizes):
    rows = "".join(f" {pair} ( {pair[0]} {pair[1]} ) 1 {size} UNLIMITED\n" for pair, size in sizes.items())
    return f"META (\n  time  = {time}\n  unit  = MBITPERSEC\n)\n{NODES}LINKS (\n)\nDEMANDS (\n{rows})\n"


def test_each_matrix_is_a_period_and_a_missing_pair_is_zero(save):
    instance, said = series(save("net.csv", NETWORK), save("day.csv", DAY), save("night.demands.csv", NIGHT))
    assert instance.periods == ("day", "night")
    assert fields(instance.demands, "source", "target", "bandwidths") == JOINED
    assert [demand.id for demand in instance.demands] == ["D1", "D2", "D3", "D4"]
    assert "--periods gives 2 periods ('day' and 'night') of 4 demands, matched by their ends" in said


def test_without_the_option_the_files_add_up_and_a_note_points_to_it(save):
    reading = read_files(save, {"net.csv": NETWORK, "a.csv": DAY, "b.csv": NIGHT})
    assert (reading.instance.periods, len(reading.instance.demands)) == ((), 5)
    assert reading.note_with("If each is one period, give --periods.")
    books = {"voice.csv": "From,To,CIR\nA,B,1\n", "data.csv": "From,To,CIR\nA,C,1\n"}
    assert not any("--periods" in note for note in read_files(save, {"net.csv": NETWORK, **books}).notes)


def test_the_sheets_of_a_workbook_are_periods(save, tmp_path):
    header = ["Order ID", "From", "To", "CIR"]
    sheets = {
        "Summer": [[*header, "Max hops"], ["S1", "A", "B", 1, 2], ["S2", "A", "B", 2]],
        "Winter": [[*header, "Customer"], ["S2", "A", "B", 5, "Acme"]],
        "VPNs": [["VPN", "Site", "Bandwidth"], ["v", "A", 1], ["v", "B", 1]],
    }
    (tmp_path / "x.xlsx").write_bytes(book(**sheets))
    instance, _ = series(save("net.csv", NETWORK), tmp_path / "x.xlsx", scale=10)
    assert (instance.periods, len(instance.vpns)) == (("Summer", "Winter"), 1)
    assert fields(instance.demands, "id", "bandwidths", "max_hops", "attributes") == [
        ("S1", (10, 0), 2, {}),
        ("S2", (20, 50), None, {"Customer": "Acme"}),
    ]


def test_a_column_says_in_which_period_a_row_counts(save):
    text = "Service ID,From,To,Period,CIR\nS1,A,B,day,4\nS1,A,B,night,1\nS2,A,C,Night,2\n"
    instance, _ = series(save("net.csv", NETWORK), save("x.csv", text))
    assert fields(instance.demands, "id", "bandwidths", "service") == [("S1", (4, 1), None), ("S2", (0, 2), None)]
    assert read_files(save, {"net.csv": NETWORK, "x.csv": text}).note_with("in which period a row counts")
    with pytest.raises(InputError, match=r"x.csv:4: 'Period' is empty"):
        series(save("net.csv", NETWORK), save("x.csv", text.replace("Night,2", ",2")))
    renamed = {"net.csv": NETWORK, "x.csv": text.replace("Period", "Zeit")}
    assert read_files(save, renamed, "--column period=Zeit").instance == instance


def test_files_with_periods_of_their_own_follow_each_other(save):
    days = [
        save(f"{day}.csv", f"From,To,BW am,BW pm\nA,B,{sizes}\n") for day, sizes in (("mon", "1,2"), ("tue", "3,4"))
    ]
    instance, _ = series(save("net.csv", NETWORK), *days)
    assert instance.periods == ("mon am", "mon pm", "tue am", "tue pm")
    assert fields(instance.demands, "bandwidths") == [((1, 2, 3, 4),)]


def test_such_files_add_up_unless_they_are_named_after_times(save):
    network = save("net.csv", NETWORK)
    voice = save("voice.csv", "From,To,CIR,BW am,BW pm\nA,B,9,1,2\n")
    instance, _ = series(network, voice, save("data.csv", "From,To,CIR\nA,B,3\n"))
    assert fields(instance.demands, "bandwidth", "bandwidths") == [(2, (1, 2)), (3, ())]
    rows = "From,To,Period,CIR\nA,B,am,1\nA,B,pm,2\n"
    instance, _ = series(network, save("voice.csv", rows), save("data.csv", rows))
    assert fields(instance.demands, "bandwidths") == [((1, 2),), ((1, 2),)]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("id,From,To,CIR,Max hops\nS,A,B,1,3\n", r"b.csv:2: demand 'S' has the max_hops '3' here, but '2'"),
        ("id,From,To,CIR\nS,A,B,1\nS,A,B,2\n", r"b.csv:3: demand id 'S' is used twice in one period"),
        ("id,From,To,CIR\nS,A,B,\n", r"b.csv:2: demand 'S' needs a bandwidth"),
        ("id,From,To,CIR\nT,A,Q,1\n", r"b.csv:2: demand 'T' ends at unknown node 'Q'"),
        ("id,From,To,CIR,Period\nS,A,B,1,am\n", r"a.csv: it has no column Period"),
        ("From,To,CIR,Diverse from\nA,C,1,S\n", r"b.csv:2: disjoint_from needs ids that last"),
    ],
)
def test_faults_name_their_own_file(save, second, message):
    with pytest.raises(InputError, match=message):
        series(save("net.csv", NETWORK), save("a.csv", "id,From,To,CIR,Max hops\nS,A,B,1,2\n"), save("b.csv", second))


def test_an_sndlib_series_is_named_by_its_times(save):
    xml = (
        '<network xmlns="http://sndlib.zib.de/network"><meta><time>20040301-0010</time><unit>GBITPERSEC</unit></meta>'
        '<networkStructure><nodes><node id="A"/></nodes><links/></networkStructure><demands><demand id="AB">'
        "<source>A</source><target>B</target><demandValue> 0.0025 </demandValue></demand></demands></network>"
    )
    files = [save("0.txt", matrix("20040301-0000", AB=1, BC=2)), save("1.txt", matrix("20040301-0005")), save("2", xml)]
    network = save("net.txt", SNDLIB_NETWORK)
    instance, said = series(*files, network)
    assert instance.periods == ("20040301-0000", "20040301-0005", "20040301-0010")
    assert fields(instance.demands, "id", "bandwidths") == [("AB", (1, 0, Decimal("2.5"))), ("BC", (2, 0, 0))]
    assert "the network's own demands give way" in said

    notes = []
    with pytest.raises(InputError, match="'AB' is used twice"):
        load([network, *files], notes.append)
    assert "give --periods" in notes[0]


def test_a_folder_or_an_archive_stands_for_its_files(save, tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "nodes", 5)
    folder = tmp_path / "series"
    folder.mkdir()
    (folder / "README").write_text("Twelve hours.")
    for hour in range(12):
        (folder / f"h{hour}.txt").write_text(matrix("2004", AB=hour))
    with tarfile.open(tmp_path / "series.tgz", "w:gz") as archive:
        archive.add(folder, "series")
    network = save("net.txt", SNDLIB_NETWORK)
    with pytest.raises(InputError, match="if each is one period, give --periods"):
        planner.read(network, folder)
    for bundle in (folder, tmp_path / "series.tgz"):
        instance, said = series(network, bundle)
        assert instance.periods == tuple(f"h{hour}" for hour in range(12))
        assert instance.demands[0].bandwidths == tuple(range(12))
        assert said.count("Read ") == 2

    run = CliRunner().invoke(main, ["convert", str(network), str(folder), "--periods", "-o", str(tmp_path / "x.json")])
    assert json.loads((tmp_path / "x.json").read_text())["periods"][-1] == "h11", run.output


def test_the_demand_files_of_one_network_are_one_instance(save):
    files = [str(save(name, text)) for name, text in {"net.csv": NETWORK, "day.csv": DAY, "night.csv": NIGHT}.items()]
    assert group_files(files, selection=Selection(periods=True)) == {"net": [*files[1:], files[0]]}


def test_the_option_is_noted_where_it_has_no_use():
    with pytest.warns(planner.InputNote, match="--periods is not used"):
        assert not planner.read("example:triangle", periods=True).periods
