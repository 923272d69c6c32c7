"""`failures` where it needs the search under scenarios: with periods, and around ``expand --survive``."""

import json
import shlex
from collections import Counter
from itertools import product
from random import Random

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Demand, Instance, Plan, Route
from planner.cli.main import main
from planner.problem.vpns import Site, Vpn
from tests.oracles import LINK_MODELS, build, simple_routes, with_links
from tests.survivability.test_failures import changed, fits, names, plan_of

pytestmark = pytest.mark.slow

PERIODS = ("day", "night", "works")


def run(*words):
    return CliRunner().invoke(main, words)


def after_mending(files, kept=(), once=()):
    """The JSON of `failures` on what its own last line has written. The options that are `kept` are given again."""
    before = run("failures", *files, *kept, *once)
    program, *words = shlex.split(before.stdout.splitlines()[-1])
    assert (before.exit_code, program, words[0]) == (3, "planner", "expand")
    expansion = run(*words)
    assert expansion.exit_code == 0, expansion.output
    after = run("failures", words[-1], *kept, "--json")
    answer = json.loads(after.stdout)
    assert "Note" not in after.stderr
    assert answer["command"] is None
    assert all(one["lost"] == one["exposed"] and not one["undecided"] for one in answer["results"])
    assert after.exit_code == (3 if exposures(answer) else 0)
    return answer


def exposures(answer):
    return {(one["element"], name) for one in answer["results"] for name in one["exposed"]}


QUICK = ["--time-limit", "3"]


def test_the_loop_closes_on_a_triangle(save):
    links = save("links.csv", "source,target,capacity\nA,B,100\nB,C,50\nA,C,50\n")
    demands = save("demands.csv", "id,source,target,bandwidth\nd,A,B,80\n")
    answer = after_mending([links, demands], once=QUICK)
    assert sorted(link["capacity"] for link in answer["links"]) == [80, 80, 100]


@pytest.mark.parametrize(
    ("kept", "once"),
    [
        ([], []),
        (["--max-utilization", "80%", "--down", "FRA-VIE", "--kinds", "link"], ["--scale", "1.1"]),
        ([], ["--protect", "link", "--shared"]),
    ],
)
def test_the_loop_closes_on_the_backbone(save, kept, once):
    answer = after_mending(["example:backbone"], kept, [*once, *QUICK])
    assert max(link["utilization"] for link in answer["links"]) <= (0.8 if kept else 1)


@pytest.mark.parametrize("link_model", ["undirected", "duplex"])
@pytest.mark.parametrize("options", [[], ["--plan", "plan.json"], ["--restore-priority", "1"]])
def test_the_loop_leaves_only_what_is_exposed(save, link_model, options):
    network = build([(ends, 12) for ends in ("AB", "BC", "CD", "DA", "DE")], link_model=link_model).network
    demands = [
        Demand("big", "A", "B", bandwidths=[9, 2], priority=1, parts=2),
        Demand("late", "B", "C", bandwidths=[2, 9], priority=1),
        Demand("pin", "C", "D", 1, pinned=True, priority=1),
        Demand("tail", "D", "E", 1, priority=1),
        Demand("plain", "A", "D", 4),
        Demand("spare", "A", "D", 1, priority=-1),
    ]
    hose = Vpn("v", "hose", [Site(node, 2) for node in "ABC"], priority=1)
    instance = Instance(network, demands, vpns=[hose], periods=PERIODS[:2])
    planner.write(instance, "x.json")
    planner.write_plan(instance, planner.solve(instance, workers=1), "plan.json")
    found = exposures(after_mending(["x.json"], once=[*options, *QUICK]))
    assert {("L4", "tail")} < found
    assert {name for _, name in found} == {"tail", "pin"}


def test_a_rerouting_uses_what_each_period_leaves():
    network = build([("AB", 10), ("AB", 10)]).network
    for night, fate in ((2, "rerouted"), (3, "lost")):
        demands = [Demand("D0", "A", "B", bandwidths=[8, night]), Demand("D1", "A", "B", bandwidths=[2, 8])]
        instance = Instance(network, demands, periods=PERIODS[:2])
        (failure,) = planner.failures(instance, plan_of(D0="L0", D1="L1"), fail=["L0"]).failures
        assert getattr(failure, fate) == ("D0",)


def test_a_bottleneck_names_its_period_and_only_the_cut_demands():
    network = build([("AB", 20), ("AB", 10)]).network
    demands = [Demand(name, "A", "B", bandwidths=[4, 3]) for name in ("D0", "D1")]
    instance = Instance(network, [*demands, Demand("D2", "A", "B", bandwidths=[1, 5])], periods=PERIODS[:2])
    (failure,) = planner.failures(instance, plan_of(D0="L0", D1="L0", D2="L1"), fail=["L0"]).failures
    bottleneck = failure.bottleneck
    assert (len(failure.lost), bottleneck.period, bottleneck.demand, bottleneck.capacity) == (1, "night", 6, 5)
    assert set(bottleneck.largest) == {"D0", "D1"}


def fits_at_all_times(instance, paths):
    for period, name in enumerate(PERIODS):
        now = [(replace(one, bandwidth=one.bandwidths[period], bandwidths=()), path) for one, path in paths]
        out = {link.id for link in instance.links if name in link.down}
        if not fits(instance, now) or any(one.bandwidth and out.intersection(names(path)) for one, path in now):
            return False
    return True


def seasonal(seed, link_model):
    """A small instance with periods, and a path for each demand."""
    random = Random(f"{seed} {link_model}")
    ends = ["AB", "BC", "CA", *(random.sample("ABC", 2) for _ in range(4 if link_model == "directed" else 2))]
    instance = replace(build([(pair, random.randint(5, 9)) for pair in ends], link_model=link_model), periods=PERIODS)
    instance = changed(with_links(instance, L3={"down": ["works"]}), {"L1": {"max_connections": 3}})
    paths = []
    for number in range(8):
        bandwidths = [random.randint(0, 5), random.randint(0, 5), random.choice([0, 1])]
        demand = Demand(f"D{number}", *random.sample("ABC", 2), bandwidths=bandwidths)
        path = random.choice(simple_routes(instance, demand))
        if fits_at_all_times(instance, [*paths, (demand, path)]):
            paths.append((demand, path))
    return replace(instance, demands=[demand for demand, _ in paths]), paths


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_failures_with_periods_equal_brute_force(link_model):
    statuses = Counter()
    for seed in range(12):
        instance, paths = seasonal(seed, link_model)
        plan = Plan(status="feasible", routes=tuple(Route(demand.id, names(path)) for demand, path in paths))
        for failure in planner.failures(instance, plan, kinds=["link"], time_limit=60, workers=1).failures:
            kept = [(demand, path) for demand, path in paths if failure.element not in names(path)]

            def can_save(ids, instance=instance, kept=kept, link=failure.element):
                demands = [demand for demand in instance.demands if demand.id in ids]
                choices = [[(one, path) for path in simple_routes(instance, one)] for one in demands]
                choices = [[(one, path) for one, path in own if link not in names(path)] for own in choices]
                return any(fits_at_all_times(instance, [*kept, *choice]) for choice in product(*choices))

            assert can_save(failure.rerouted)
            assert failure.status == ("feasible" if can_save(failure.cut) else "infeasible")
            statuses[failure.status] += 1
    assert min(statuses["feasible"], statuses["infeasible"]) >= 5
