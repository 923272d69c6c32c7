import os
import shutil
from itertools import combinations, pairwise

import pytest
from click.testing import CliRunner
from playwright.sync_api import sync_playwright

import planner
from planner.cli.main import main
from planner.problem.routes import Route, Segment
from tests.checking.test_route_search import FAST_AND_SLOW
from tests.forwarding.oracle import true_plan
from tests.oracles import build
from tests.report.test_igp_report import with_before

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def show(browser, save):
    """Runs a command, and opens its report. The page may neither fail nor fetch anything."""
    page, trouble = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("request", lambda request: request.url.endswith("r.html") or trouble.append(request.url))

    def run(words):
        CliRunner().invoke(main, [*words.split(), "--report", "r.html"], catch_exceptions=False)
        page.goto("file://" + os.path.abspath("r.html"))
        return page

    yield run
    assert not trouble
    page.close()


def test_verdict_cut_route_islands_sorting_and_search(show):
    page = show("diagnose example:bottleneck")
    assert page.inner_text("h1").startswith("Infeasible")
    assert page.locator(".halo").count() == 2
    page.click("#demands th:has-text('Hops') button")
    page.click("#demands th:has-text('Hops') button")
    row = page.locator("#demands tbody tr").first
    row.click()
    assert page.locator(".route").count() == int(row.locator("td").nth(4).inner_text()) > 1
    page.fill("#links input", "den-chi")
    assert page.locator("#links tbody tr").count() == 1
    instance = planner.read("example:bottleneck")
    hierarchy = planner.find_islands(instance, planner.diagnose(instance))
    for step in range(int(page.get_attribute("[type=range]", "max")) + 1):
        page.fill("[type=range]", str(step))
        words = page.inner_text("output").split()
        assert int(words[-1]) == len(hierarchy.islands(float(words[1])))


def test_a_steered_plan_has_its_loads_before_and_after_and_its_waypoints(show):
    instance = planner.read("example:isp")
    lists = [Route("video", (), segments=(Segment("Vienna"), Segment("Milan")))]
    planner.write_plan(instance, with_before(instance, true_plan(instance, lists)), "plan.json")
    page = show("report example:isp --plan plan.json")
    assert "FRA-ZRH: 60 of 100" in page.locator(".link title").all_text_contents()
    page.check("text=Before >> input")
    assert "FRA-ZRH: 95 of 100" in page.locator(".link title").all_text_contents()
    page.click("#steered-demands tbody tr")
    assert page.get_attribute(".route", "d").count("L") == 2


def test_a_link_that_demands_cannot_avoid_is_highlighted(show):
    planner.write(FAST_AND_SLOW, "x.json")
    page = show("diagnose x.json")
    assert page.locator(".halo").count() == 1
    assert "links that the demands cannot avoid" in page.inner_text("#network")
    assert page.locator("#forced-demands tbody tr").count() == 2


@pytest.mark.parametrize(
    ("words", "part"),
    [
        ("expand example:bottleneck", "#what-to-buy tbody tr"),
        ("schedule example:calendar", "#timeline canvas"),
        ("reserve example:calendar --from Bern --to Basel --volume 9", "#timeline canvas"),
        ("rwa example:backbone --all-pairs", "#occupancy canvas"),
        ("failures example:triangle", "#bandwidth-lost rect"),
        ("compare example:tight --methods auto,greedy", "svg path"),
        ("simulate rwa example:triangle --load 9,12 --requests 60 --policy fr-ff --workers 1", "svg circle"),
    ],
)
def test_each_kind_of_result_has_its_picture(show, words, part):
    assert show(words).locator(part).count() > 0


def test_names_stay_text_and_a_large_plan_stays_a_small_page(show):
    name = "</script><img src=x onerror=alert(1)>{{7*7}}"
    planner.write(instance := build([((name, "B"), 10**6)], [((name, "B"), 1)] * 5000), "x.json")
    planner.write_plan(instance, planner.solve(instance), "plan.csv")
    page = show("report x.json --plan plan.csv")
    assert (page.locator("img").count(), page.locator("#demands tbody tr").count()) == (0, 200)
    assert name in page.inner_text("#links")


def test_labels_of_nodes_in_a_close_row_do_not_cover_each_other(show):
    nodes = [planner.Node(f"Town {at}", lon=lon, lat=0) for at, lon in enumerate([0, 10, 10.6, 11.2, 20])]
    links = [planner.Link(one.id, one.id, other.id, 1) for one, other in pairwise(nodes)]
    planner.write(
        planner.Instance(planner.Network(nodes, links), [planner.Demand("d", "Town 0", "Town 4", 1)]), "x.json"
    )
    boxes = [label.bounding_box() for label in show("solve x.json").locator("#network svg text").all()]
    assert len(boxes) == 5
    for one, other in combinations(boxes, 2):
        assert abs(one["x"] - other["x"]) >= one["width"] or abs(one["y"] - other["y"]) >= one["height"] - 3
