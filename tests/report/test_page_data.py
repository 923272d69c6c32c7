"""What the HTML page is given to draw. No browser is needed."""

import json
import re
from itertools import combinations
from math import dist

import pytest
from click.testing import CliRunner

import planner
from planner.cli.main import main
from planner.problem.plan import Diversity
from planner.problem.records import Module
from planner.report import layout
from tests.checking.test_route_search import FAST_AND_SLOW
from tests.formats.test_stored_plans import PLANS, RELEASE, TABLES, instance_of, name_of
from tests.oracles import build, with_demands, with_links


def data_of(file):
    (text,) = re.findall(r'<script id="data" type="application/json">(.*?)</script>', file.read_text("utf-8"))
    return json.loads(text)


@pytest.fixture
def page(tmp_path):
    """The data of the report of a stored plan."""

    def write(name):
        planner.write_report(instance_of(RELEASE / name), planner.read_plan(RELEASE / name), tmp_path / "r.html")
        return data_of(tmp_path / "r.html")

    return write


@pytest.fixture
def page_of_command(save, tmp_path):
    def run(words):
        CliRunner().invoke(main, f"{words} --report r.html", catch_exceptions=False)
        return data_of(tmp_path / "r.html")

    return run


def rows_of(data, title):
    return [row for table in data["tables"] if table["title"] == title for row in table["rows"]]


@pytest.mark.parametrize("file", PLANS + TABLES, ids=name_of)
def test_a_page_has_the_status_routes_and_rejections_of_its_plan(page, file):
    plan, data = planner.read_plan(file), page(name_of(file))
    links = [link[0] for link in data["links"]]
    drawn = [(route[0], [tuple(links[at] for at in way) for way in route[4:]]) for route in data["routes"]]
    assert drawn == [(route.demand, [way.links for way in route.ways]) for route in plan.routes]
    assert rows_of(data, "Rejected") == [[rejection.demand, rejection.reason] for rejection in plan.rejected]
    assert data["status"] == plan.status
    assert data["lines"][0].startswith(("Infeasible", "Unknown")) == (plan.status != "feasible")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("bipartite/metric.json", "Count the load on each of these links times its weight"),
        ("unpackable/packing.json", "Widen a link, since they do not pack"),
        ("crowded/cut.json", "21 must cross the cut around {C}"),
        ("changed/replanned.json", "Make before break: remove and shrink first, then move r"),
        ("growing/headroom.json", "with no link over 80"),
        ("overbooked/timed-cut.json", "From slot 0 up to slot 3, 48 must cross"),
        ("calendar/preempt.json", "Would preempt: low"),
        ("calendar/likeliest.json", "Chance of success: 50"),
    ],
)
def test_a_page_says_what_is_special_about_its_plan(page, name, words):
    assert words in "\n".join(page(name)["lines"])


@pytest.mark.parametrize(
    ("name", "loads"),
    [
        ("oversized/no-route.json", {"AB": [1, 5], "BC": [0, 3]}),
        ("lightpaths/converted.json", {"AH": [2, 2], "BH": [2, 2], "CH": [2, 2]}),
        ("overbooked/max-admitted.json", {"AB": [8, 10]}),
    ],
)
def test_a_link_has_its_load_in_bandwidth_in_lightpaths_or_at_its_peak(page, name, loads):
    assert {link[0]: link[3:] for link in page(name)["links"]} == loads


def test_a_page_marks_the_link_that_limits_force_demands_over_and_lists_them_all(page_of_command):
    planner.write(FAST_AND_SLOW, "x.json")
    data = page_of_command("diagnose x.json")
    assert data["unavoidable"] == {"links": [0], "nodes": []}
    assert rows_of(data, "Bottlenecks") == [["(by constraints)", "L0", 12, 10, 2]]
    assert rows_of(data, "Forced demands") == [["f", 8, "L0", "max_delay", 5, 7.5], ["g", 4, "L0", "max_delay", 6, 7.5]]


def test_a_page_under_a_headroom_says_to_add_true_capacity(page_of_command):
    planner.write(build([("AB", 10)], [("AB", 5), ("AB", 5)]), "x.json")
    data = page_of_command("diagnose x.json --max-utilization 80%")
    assert data["tables"][0]["header"][3:] == ["Usable capacity", "To add"]
    assert rows_of(data, "Bottlenecks")[0][2:] == [10, 8, 2.5]  # 80% of 12.5 is 10


def test_a_page_lists_the_weights_of_a_metric_with_the_usable_capacities(page_of_command):
    planner.write(FAST_AND_SLOW, "x.json")
    data = page_of_command("diagnose x.json --max-utilization 90%")
    assert rows_of(data, "Weights in the proof") == [["L0", "A", "B", 9, 1]]


def test_a_page_gives_no_installed_capacity_as_that_of_an_expansions_proof(page_of_command):
    one_module = {"capacity": 3, "modules": [Module(7, 1)], "max_modules": 1}
    planner.write(with_links(FAST_AND_SLOW, L0=one_module, L2={"max_modules": 0}), "x.json")
    data = page_of_command("expand x.json --output plan.json")
    assert planner.read_plan("plan.json").certificate.kind == "metric"
    assert rows_of(data, "Weights in the proof") == []  # It counts 10 for L0, of which 3 are installed.


@pytest.mark.parametrize(
    ("by", "element", "marked"),
    [
        ("link", "L1", {"links": [1], "nodes": []}),
        ("node", "B", {"links": [], "nodes": [1]}),
        ("srlg", "duct", {"links": [0, 2], "nodes": []}),
    ],
)
def test_a_page_marks_what_two_diverse_demands_must_share(tmp_path, by, element, marked):
    line = with_links(build([("AB", 9), ("BC", 9), ("CD", 9)]), L0={"srlgs": ["duct"]}, L2={"srlgs": ["duct"]})
    demands = planner.Demand("d", "A", "D", 1), planner.Demand("e", "A", "D", 1, disjoint_from=["d"], disjoint_by=by)
    plan = planner.Plan(status="infeasible", certificate=Diversity(("d", "e"), by, element))
    planner.write_report(with_demands(line, *demands), plan, tmp_path / "r.html")
    assert data_of(tmp_path / "r.html")["unavoidable"] == marked


def test_a_false_plan_gets_no_page(tmp_path):
    with pytest.raises(planner.InputError, match="not true of this instance"):
        planner.write_report(build([("AB", 1)], [("AB", 1)]), planner.Plan(status="feasible"), tmp_path / "r.html")
    assert list(tmp_path.iterdir()) == []


def test_a_name_cannot_end_the_script(tmp_path):
    name = "</script><b>{{7*7}}"
    planner.write_report(build([((name, "B"), 1)]), planner.Plan(status="feasible"), tmp_path / "r.html")
    assert data_of(tmp_path / "r.html")["nodes"][0][0] == name
    assert "<b>{{" not in (tmp_path / "r.html").read_text("utf-8")


def test_failures_are_ranked_by_the_bandwidth_that_they_lose(page_of_command):
    planner.write(build([("AB", 9), ("BC", 9)], [("AB", 2), ("BC", 5)]), "x.json")
    data = page_of_command("failures x.json --kinds link --workers 1")
    assert (data["status"], data["ranking"]) == ("infeasible", [["link L1", 5], ["link L0", 2]])


def test_a_comparison_counts_only_what_a_method_has_decided(page_of_command):
    data = page_of_command("compare example:triangle --methods greedy,fcrain --workers 1")
    assert {method: len(seconds) for method, seconds in data["curves"]} == {"greedy": 0, "fcrain": 1}
    assert data["lines"] == ["fcrain decides the most instances soonest: 1 of 1."]


def test_a_simulation_has_a_point_with_its_interval_for_each_load(page_of_command):
    data = page_of_command("simulate rwa example:triangle --load 12,9 --requests 60 --policy fr-ff --workers 1")
    ((policy, points),) = data["blocking"]
    assert (policy, [point[0] for point in points]) == ("fr-ff", [9, 12])
    assert all(low <= blocking <= high for _, blocking, low, high in points)


def test_a_map_has_north_at_the_top_and_a_node_with_no_position_beside_its_neighbour():
    nodes = [planner.Node("A", 0, 70), planner.Node("B", 20, 50), planner.Node("C")]
    first, second, third = layout.node_positions(
        planner.Instance(planner.Network(nodes, [planner.Link("L", "B", "C")]))
    )
    assert (first, second) == ((0, -70), (pytest.approx(10), -50))
    assert 0 < dist(second, third) < 1


@pytest.mark.parametrize("most_for_springs", [0, 100])
def test_nodes_with_no_positions_are_drawn_apart(monkeypatch, most_for_springs):
    monkeypatch.setattr(layout, "_MOST_FOR_SPRINGS", most_for_springs)
    places = layout.node_positions(build([("AB", 1), ("BC", 1), ("CD", 1)], nodes="E"))
    assert len(places) == 5
    assert min(dist(*pair) for pair in combinations(places, 2)) > 0.05


def test_a_page_names_every_site_of_a_hose(save, page_of_command):
    save("links.csv", "source,target,capacity\nA,B,9\nB,C,9\n")
    save("sites.csv", "vpn,model,site,bandwidth\nacme,hose,A,1\nacme,hose,B,1\nacme,hose,C,1\n")
    data = page_of_command("solve links.csv sites.csv")
    ((_, source, targets, *_),) = data["routes"]
    assert [data["nodes"][node][0] for node in (source, *targets)] == ["A", "B", "C"]


def test_nodes_that_share_the_origin_are_drawn_beside_their_neighbours():
    points = {"A": (10, 50), "B": (12, 51), "C": (14, 50), "X": (0, 0), "Y": (0, 0)}
    nodes = [planner.Node(name, lon=lon, lat=lat) for name, (lon, lat) in points.items()]
    links = [planner.Link(ends, *ends, 1) for ends in ("AB", "BC", "AX", "CY")]
    a, _, c, x, y = layout.node_positions(planner.Instance(planner.Network(nodes, links), []))
    assert max(dist(a, x), dist(c, y)) < dist(a, c) / 10
