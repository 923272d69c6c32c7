from pathlib import Path

import pytest

from tests.formats.reading import fields, read_with_notes, refusal

LSP_HEADER = "source\tdest\tname    configured_setup_bw manual_metric"


@pytest.fixture
def model(save):
    def write(circuits="AB BC CD", nodes=(), demands=(), lsps=()):
        rows = ["INTERFACES_TABLE", "node_object_name\tremote_node_object_name\tname\tcost\tcapacity"]
        rows += [
            f"{a}\t{b}\t{a}-{b}\t10\t100" for one, other in circuits.split() for a, b in [(one, other), (other, one)]
        ]
        rows += ["", "NODES_TABLE", "name\tlon\tlat igp_shortcuts_enabled(default=False)", *nodes]
        rows += ["", "DEMANDS_TABLE", "from\tto\tload", *demands, "", "RSVP_LSP_TABLE", LSP_HEADER, *lsps]
        return save("model.csv", "\n".join(rows).replace("|", "\t"))

    return write


def traffic(instance):
    return fields(instance.demands, "id", "source", "target", "bandwidth")


def test_cells_are_read_by_position_whatever_the_header_says(model):
    nodes = ["A 5|6", "B|0 50", "C|1|1", "C|2|3", "Far End|7|8"]
    instance, notes = read_with_notes(model(nodes=nodes, demands=["A|D|50|t"], lsps=["A|D|main|40"]))
    assert traffic(instance) == [("main", "A", "D", 40)]
    assert fields(instance.nodes, "id", "lon") == [("A", 5), ("B", None), ("C", 2), ("Far End", 7), ("D", None)]
    assert "10 is more than the LSPs are set to reserve" in notes
    assert "coordinates that are no numbers" in notes


def test_a_title_and_rows_in_quotes_change_nothing(model, save):
    file = model(demands=["A|D|50|t"], lsps=["A|D|main||10"])
    rows = [f'"{row}"' for row in Path(file).read_text().splitlines()]
    instance, notes = read_with_notes(save("quoted.csv", "\n".join(["Our core", *rows])))
    assert traffic(instance) == [("main", "A", "D", 50)]
    assert "above the first table" in notes


def test_a_repeated_row_counts_once(model):
    instance, notes = read_with_notes(model(demands=["A|B|5|t", "A|B|6|t", "A|C|7|t"]))
    assert [demand.bandwidth for demand in instance.demands] == [5, 7]
    assert "left out as in pyNTM" in notes


@pytest.mark.parametrize(
    ("metrics", "sizes"),
    [(("10", "15"), [150, 0]), (("30", ""), [75, 75]), (("31", ""), [0, 150]), (("", ""), [75, 75])],
)
def test_the_lsps_of_the_lowest_metric_share_the_traffic(model, metrics, sizes):
    lsps = [f"A|D|{name}||{metric}" for name, metric in zip(("main", "spare"), metrics, strict=True)]
    instance, notes = read_with_notes(model(demands=["A|D|150|t"], lsps=lsps))
    assert [demand.bandwidth for demand in instance.demands] == sizes
    assert ("carry no traffic" in notes) == (0 in sizes)


def test_a_shortcut_takes_the_lsp_that_ends_farthest_along(model):
    tables = {"demands": ["A|E|80|t"], "lsps": ["B|C|near", "B|D|far", "C|E|late"]}
    instance, notes = read_with_notes(model("AB BC CD DE", nodes=["B|0|0|True", "C|0|0|True"], **tables))
    assert traffic(instance) == [
        ("t (A to B)", "A", "B", 80),
        ("t (D to E)", "D", "E", 80),
        ("near", "B", "C", 0),
        ("far", "B", "D", 80),
        ("late", "C", "E", 0),
    ]
    assert "igp_shortcuts_enabled" in notes
    instance, _ = read_with_notes(model("AB BC CD DE", **tables))
    assert [demand.bandwidth for demand in instance.demands] == [80, 0, 0, 0]


@pytest.mark.parametrize(("metric", "sizes"), [("", [40, 40, 40]), ("5", [80, 80]), ("11", [80, 0])])
def test_a_shortcut_on_one_of_two_equal_paths_has_its_share(model, metric, sizes):
    file = model("AB BD AC CD", nodes=["B|0|0|True"], demands=["A|D|80|t"], lsps=[f"B|D|lsp||{metric}"])
    assert [demand.bandwidth for demand in read_with_notes(file)[0].demands] == sizes


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"nodes": ["A|0|0|Yes"]}, "model.csv:12: igp_shortcuts_enabled is 'Yes'"),
        ({"lsps": ["A|B|x||low"]}, "manual_metric is 'low'"),
        ({"demands": ["A|B"]}, "Give it source, dest, traffic, and at most 4 cells"),
    ],
)
def test_bad_cells_are_refused_by_name(model, tables, message):
    assert message in refusal(model(**tables))


def test_under_igp_routing_rsvp_and_lsps_play_no_part(model, save):
    text = Path(model("AB", demands=["A|B|50|t"], lsps=["A|B|main|40"])).read_text()
    file = save(
        "limited.csv", text.replace("A-B\t10\t100", "A-B\t7\t100\tFalse").replace("\t10\t100", "\t10\t100\tT\t60")
    )
    assert fields(read_with_notes(file)[0].links, "capacity") == [(0,), (60,)]
    instance, notes = read_with_notes(file, routing="igp")
    assert fields(instance.links, "capacity", "metric") == [(100, 7), (100, 10)]
    assert traffic(instance) == [("t", "A", "B", 50)]
    assert "the LSPs are left out" in notes
    assert "Use explicit or igp" in refusal(file, routing="ospf")


def test_under_igp_routing_lsps_alone_are_the_traffic(model):
    instance, notes = read_with_notes(model(lsps=["A|D|main|40", "A|C|auto"]), routing="igp")
    assert traffic(instance) == [("main", "A", "D", 40), ("auto", "A", "C", 0)]
    assert "there are no demands" in notes
