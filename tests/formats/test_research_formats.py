import csv
from contextlib import suppress
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planner
from planner import InputError, InputNote
from planner.formats.reading import load
from tests.formats.test_native import TINY

SNDLIB = """?SNDlib native format; type: network; version: 1.0
NODES (
  Ely ( 0.26 52.4 )  # a comment
  Rye
)
LINKS (
  one ( Ely Rye ) 10.00 0.00 0.00 5.00 ( 40 7 UNLIMITED 90 )
  two (Rye Ely) 0 0 0 0 ()
)
DEMANDS (
  d ( Ely Rye ) 3 1.5 2 ()
)
ADMISSIBLE_PATHS (
)
"""
MODEL = "?SNDlib native format; type: model; version: 1.0\n"
GRAPH = "NODES 2\nlabel x y\nEly 0.0 1.5\nRye 2 3\n\nEDGES 1\nlabel src dest weight bw delay\ne 1 0 10 2500 1913\n"
DEMANDS = "DEMANDS 2\nlabel src dest bw\nd0 1 0 300\nd1 1 0 0\n"


def test_sndlib(save):
    files = (
        save("n.txt", SNDLIB),
        save(
            "m.txt",
            MODEL + "LINK_MODEL = BIDIRECTED\nHOP_LIMIT_MODEL = INDIVIDUAL_HOP_LIMITS\nFIXED_CHARGE_MODEL = YES",
        ),
    )
    with pytest.warns(InputNote, match="set-up cost of installed links, 5 in all"):
        instance = planner.read(*files, capacity=4)
    assert (instance.link_model, instance.nodes[0]) == ("duplex", planner.Node("Ely", 0.26, 52.4))
    assert [(link.capacity, link.cost, link.setup_cost) for link in instance.links] == [(10, None, 5), (4, None, None)]
    assert [(module.capacity, module.cost) for module in instance.links[0].modules] == [(40, 7), (None, 90)]
    assert instance.demands == (planner.Demand("d", "Ely", "Rye", 4.5, max_hops=2, routing_unit=3),)


def test_sndlib_says_what_it_leaves_out(save):
    with pytest.warns(InputNote) as notes:
        assert planner.read(save("n.txt", SNDLIB)).links[1].capacity == 0
    assert [str(note.message)[:28] for note in notes] == [
        "n.txt:7: set-up costs are no",
        "n.txt:11: hop limits are not",
        "n.txt:8: 1 of 2 links have n",
    ]


def test_repetita(save):
    instance = planner.read(save("x.demands", DEMANDS), save("x.graph", GRAPH))
    assert (instance.link_model, instance.unit) == ("directed", "kbit/s")
    assert instance.links == (planner.Link("e", "Rye", "Ely", 2500, 10, Decimal("1.913"), metric=10),)
    assert [(demand.source, demand.bandwidth) for demand in instance.demands] == [("Rye", 300), ("Rye", 0)]


def test_repeated_labels_stay_distinct_nodes(save):
    with pytest.warns(InputNote, match="label 'Ely' is repeated"):
        assert planner.read(save("x.graph", GRAPH.replace("Rye", "Ely"))).links[0].source == "Ely#1"


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([SNDLIB.replace("1.5 2", "1.5")], "0:11: the row is"),
        ([SNDLIB.replace("1.5", "x")], "0:11: demand value is 'x'"),
        ([SNDLIB[: SNDLIB.index(")\nADM")]], "0:10: section DEMANDS is never closed"),
        (
            [SNDLIB, MODEL + "ADMISSIBLE_PATH_MODEL = EXPLICIT_LIST"],
            "0:1: demand 'd' has no admissible path",
        ),
        ([GRAPH, DEMANDS.replace("d1 1 0 0\n", "")], "1:1: DEMANDS announces 2 rows, but has 1"),
        ([GRAPH.replace("e 1 0", "e 2 0")], "0:8: there is no node at position '2'"),
        ([DEMANDS], "Pass the .graph file too"),
    ],
)
def test_bad_files_are_refused_by_line(save, texts, message):
    with pytest.raises(InputError, match=message):
        load([save(str(at), text) for at, text in enumerate(texts)], print)


@pytest.mark.slow
@settings(max_examples=1500)
@given(
    st.sampled_from([SNDLIB, GRAPH + DEMANDS, TINY, "id,from,to,Capacity (G),srlgs,modules\nl,A,B,1.5M,a;b,[]\n"]),
    st.lists(
        st.tuples(st.integers(0, 400), st.integers(0, 8), st.text('(){}[]",;:.-e019 \n\r\t\\#é', max_size=4)),
        max_size=3,
    ),
)
def test_damaged_files_never_end_in_a_traceback(save, text, edits):
    for at, length, insert in edits:
        text = text[: at % len(text)] + insert + text[at % len(text) + length :]
    with suppress(InputError):
        assert isinstance(load([save("x", text)], str).instance, planner.Instance)


def test_public_files_read_whole(data):
    with open(data / "repetita/reference.csv") as file:
        rows = list(csv.DictReader(file))[:4]
    assert len(rows) == 4
    for row in rows:
        instance = planner.read(*data.glob(f"repetita/{row['name']}.*"))
        sizes = len(instance.nodes), len(instance.links), sum(bool(one.bandwidth) for one in instance.demands)
        assert sizes == (int(row["nodes"]), int(row["arcs"]), int(row["nonzero_demands"]))
    networks = {file.stem: load([file], str).instance for file in data.glob("sndlib/*.txt")}
    assert [len(getattr(networks["germany50"], part)) for part in ("nodes", "links", "demands")] == [50, 88, 662]
    assert len(planner.read(data / "planted/booked-20-300-t100-0.json").demands) == 300
