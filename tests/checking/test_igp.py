"""False claims of plans under IGP routing, plans that were made elsewhere, and the command."""

import json
from decimal import Decimal

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Demand, Plan, Route
from planner.checking.last_word import last_word
from planner.cli.main import main
from planner.problem.igp import Igp, SegmentLimits
from planner.problem.plan import Addition, Bottleneck, Cut, Metric, NoRoute, Objective, Rejection, Unsteered
from planner.problem.routes import Segment
from tests.checking.igp_plans import (
    BALANCED,
    BY_ADJACENCY,
    BY_WAYPOINT,
    CHAIN,
    EXPANDED,
    FOR_SALE,
    IGP_PLANS,
    OVERLOADED_IN_A_FAILURE,
    PARTED,
    SPUR,
    TRIANGLE,
    UNSTEERED,
    shares,
    steer,
)
from tests.oracles import build, with_demands, with_links

BOTH_WAYS = build([("AB", 10), ("BA", 10)], [("AB", 1)], "directed")
CAPPED = with_links(TRIANGLE, L2={"max_modules": 0})
CANDIDATE = with_links(CAPPED, L0={"capacity": None})
NO_EXPANSION = Plan(status="infeasible", igp=Igp(), additions=(), certificate=Unsteered())
BY_DAY = steer("far", "B", "D", period="day")


def listing(*routes, **fields):
    return Plan(status="unknown", routes=routes, **fields)


def with_metrics(igp=None, **metrics):
    return Plan(status="unknown", metrics=metrics, igp=igp)


def limited(instance, **limits):
    return replace(instance, segment_limits=SegmentLimits(**limits))


def with_last_load(plan, **fields):
    return replace(plan, loads=(*plan.loads[:-1], replace(plan.loads[-1], **fields)))


def proven_by(proof, **fields):
    return Plan(status="infeasible", igp=Igp(), certificate=proof, **fields)


FALSE = [
    (TRIANGLE, listing(steer("D0", "B")), "it ends at 'B', not at 'C'"),
    (TRIANGLE, listing(steer("D0", "L1")), "link 'L1' does not lead on from 'A'"),
    (TRIANGLE, listing(steer("D0", "C", "B", "C")), "is not usable"),
    (TRIANGLE, listing(steer("D0", "L0", "C"), down=("L0",)), "is not usable"),
    (TRIANGLE, listing(Route("D0", (), segments=(Segment("C", "L2"),))), "either a node or a link"),
    (TRIANGLE, listing(steer("D0", "C"), Route("D1", ("L2",))), "has segments and no links"),
    (TRIANGLE, listing(steer("D0", "C"), igp=Igp()), "does not optimize them"),
    (TRIANGLE, listing(steer("D0", "B", "C"), igp=Igp("segments", max_segments=1)), "over the limit of 1"),
    (TRIANGLE, listing(steer("D0", "B", "C"), igp=Igp("segments", max_changes=0)), "steers 1 demand, over"),
    (limited(TRIANGLE, max_segments=1), BY_ADJACENCY, "over the limit of 1"),
    (limited(TRIANGLE, node_segments_only=True), BY_ADJACENCY, "only node segments"),
    (SPUR, listing(BY_DAY, steer("far", "D")), "another list at the same time"),
    (SPUR, listing(BY_DAY, igp=Igp("segments", max_changes=2)), "3 changes into period 'night'"),
    (limited(SPUR, max_changes=(2,)), listing(BY_DAY), "3 changes into period 'night'"),
    (SPUR, listing(BY_DAY, steer("far", "L0", "D", period="night"), igp=Igp("segments", max_changes=1)), "2 changes"),
    (with_links(SPUR, L0={"down": ["day"]}), listing(BY_DAY), "is not usable in period 'day'"),
    (TRIANGLE, with_metrics(L0=0), "not a whole number from 1 to 65,535"),
    (TRIANGLE, with_metrics(L0=65_536), "not a whole number"),
    (TRIANGLE, with_metrics(L0=Decimal("1.5")), "not a whole number"),
    (TRIANGLE, with_metrics(Igp("segments"), L0=2), "does not optimize them"),
    (TRIANGLE, with_metrics(Igp("metrics", max_changes=1), L0=2, L1=2), "changes on 2 links"),
    (BOTH_WAYS, with_metrics(Igp("metrics", symmetric=True), L0=2), "is not that of 'L1'"),
    (TRIANGLE, Plan(status="feasible", metrics={}), "Link 'L2' carries 12, over its capacity of 10."),
    (TRIANGLE, replace(BY_ADJACENCY, headroom=Decimal("0.79999999999999999999")), "Link 'L2' carries 8"),
    (SPUR, Plan(status="feasible", routes=(steer("near", "L2", period="night"),)), "Link 'L2' carries 12 in"),
    (CHAIN, Plan(status="feasible", igp=Igp(), down=("C",)), "'cut off' has no path"),
    (CHAIN, replace(PARTED, rejected=PARTED.rejected * 2), "listed twice"),
    (CHAIN, replace(PARTED, rejected=(*PARTED.rejected, Rejection("both (part 1)"))), "it has a path"),
    (SPUR, replace(OVERLOADED_IN_A_FAILURE, exposed=OVERLOADED_IN_A_FAILURE.exposed * 2), "listed twice"),
    (SPUR, replace(OVERLOADED_IN_A_FAILURE, violations=OVERLOADED_IN_A_FAILURE.violations * 2), "listed twice"),
    (SPUR, with_last_load(OVERLOADED_IN_A_FAILURE, failure=None), "with nothing down in period 'night' is 0"),
    (SPUR, with_last_load(OVERLOADED_IN_A_FAILURE, failure="node:B"), "not held to the failure of node 'B'"),
    (TRIANGLE, replace(UNSTEERED, loads=UNSTEERED.loads[:2]), "it has 2 loads, where 3 are due"),
    (TRIANGLE, with_last_load(UNSTEERED, load=Decimal("12.00000002")), "its load is 12, not"),
    (TRIANGLE, with_last_load(UNSTEERED, largest=shares(D1=4)), "'D1' is not number 1"),
    (TRIANGLE, with_last_load(BY_WAYPOINT, largest=shares(D0=8, D1=0)), "'D1' puts nothing on it"),
    (TRIANGLE, replace(UNSTEERED, bottlenecks=(Bottleneck((), ("L0",), 0, 10),)), "'L2' is busier than 'L0'"),
    (TRIANGLE, replace(UNSTEERED, bottlenecks=UNSTEERED.bottlenecks * 2), "listed twice"),
    (TRIANGLE, replace(UNSTEERED, igp=Igp("segments")), "the plan may change those"),
    (TRIANGLE, Plan(status="infeasible", certificate=Unsteered()), "not one of IGP routing"),
    (BOTH_WAYS, proven_by(Unsteered()), "no link is overloaded"),
    (TRIANGLE, proven_by(Cut(("A",), 12, 20)), "has a no-route, a metric or an igp certificate"),
    (TRIANGLE, proven_by(Metric({"L0": 1, "L2": 1}), headroom=Decimal("0.6")), "need only 60%"),
    (SPUR, proven_by(Metric({"L0": 1})), "it names no period"),
    (SPUR, proven_by(NoRoute("far", "link:L1"), survive=("link",)), "exempt"),
    (with_links(SPUR, L1={"down": ["night"]}), proven_by(NoRoute("far")), "has a path whenever it has traffic"),
    (with_links(CHAIN, L1={"capacity": 0}), proven_by(NoRoute("cut off"), additions=()), "with all bought"),
    (TRIANGLE, NO_EXPANSION, "no link is overloaded with all bought"),
    (CANDIDATE, NO_EXPANSION, "buying link 'L0' may change the paths"),
    (TRIANGLE, replace(BALANCED, objective=replace(BALANCED.objective, proof=Metric({"L2": 1}))), "a bound of 0,"),
    (FOR_SALE, replace(EXPANDED, status="unknown", additions=()), "it has a value, but the status is unknown"),
]
TRUE = [
    (TRIANGLE, with_last_load(UNSTEERED, load=Decimal("12.00000001"))),
    (TRIANGLE, with_metrics(Igp("metrics", max_changes=1), L0=1, L1=65_535)),
    (BOTH_WAYS, with_metrics(Igp("metrics", symmetric=True), L0=2, L1=2)),
    (limited(TRIANGLE, max_segments=1), BY_WAYPOINT),
    (limited(SPUR, max_changes=(2,)), listing(BY_DAY, igp=Igp("segments", max_changes=3))),
    (limited(SPUR, max_changes=(0,)), listing(steer("far", "B", "D"))),
    (with_links(SPUR, L0={"down": ["night"]}), listing(steer("far", "L0", "D"))),
    (TRIANGLE, listing(steer("D0", "B", "C"), survive=("node",))),
    (TRIANGLE, proven_by(Metric({"L0": 1, "L2": 1}), headroom=Decimal("0.59"))),
    (CAPPED, NO_EXPANSION),
    (CANDIDATE, replace(NO_EXPANSION, down=("L0",))),
    (with_links(CHAIN, L1={"capacity": 0, "max_modules": 0}), proven_by(NoRoute("cut off"), additions=())),
    (TRIANGLE, replace(EXPANDED, additions=(Addition("L2", 2, 2),), objective=Objective("min-expansion", 2, 2, True))),
]


@pytest.mark.parametrize(("instance", "plan", "reason"), FALSE)
def test_a_false_claim_is_refuted_with_its_reason(instance, plan, reason):
    (error,) = planner.check(instance, plan).errors
    assert reason in error


@pytest.mark.parametrize(("instance", "plan"), TRUE)
def test_a_claim_at_the_edge_of_what_is_allowed_is_confirmed(instance, plan):
    verdict = planner.check(instance, plan)
    assert (verdict.errors, verdict.unconfirmed) == ((), ())


def test_a_bound_stays_unconfirmed_if_a_purchase_could_change_the_paths():
    (doubt,) = planner.check(with_links(FOR_SALE, L0={"capacity": 0}), EXPANDED).unconfirmed
    assert doubt.startswith("The objective's bound cannot be confirmed")


def test_a_plan_from_elsewhere_may_keep_silent_but_the_user_is_told():
    plan = listing(steer("near", "B", "C"), survive=("link",), down=("D",))
    verdict = planner.check(SPUR, plan)
    assert (verdict.errors, verdict.peak_utilization) == ((), 0.4)
    assert verdict.unconfirmed == (
        "Demand 'far' has no path in period 'day', but is not rejected.",
        "A share of demand 'near' breaks its max_hops in period 'day'.",
    )
    assert planner.check(SPUR, replace(plan, status="feasible")).errors == verdict.unconfirmed


def test_each_condition_is_said_in_words():
    plan = listing(BY_DAY, survive=("link", "srlg"), headroom=Decimal("0.5"), igp=Igp("segments", 4))
    instance = limited(with_demands(SPUR, SPUR.demands[0]), max_changes=(3,), node_segments_only=True)
    assert planner.check(instance, plan).conditions == (
        "routers split traffic evenly over their shortest paths",
        "only segment lists steer traffic",
        "no link is filled beyond 50%",
        "all that has a path is carried when any one link or risk group fails",
        "a list has at most 4 segments",
        "lists have node segments only",
        "at most 3 segments may change into period 'night'",
    )


def test_an_instance_that_routers_cannot_honour_is_the_users_error():
    with pytest.raises(planner.InputError, match="sets via"):
        planner.check(with_demands(TRIANGLE, Demand("D1", "A", "C", 1, via=["B"])), BY_WAYPOINT)


@pytest.fixture
def mended(caplog):
    def mend(instance, plan):
        answer = last_word(instance, plan)
        caplog.clear()
        assert (planner.check(instance, answer).errors, answer.stats.stopped) == ((), "bug")
        return replace(answer, stats=plan.stats)

    return mend


def test_the_last_word_mends_false_loads_and_keeps_all_that_is_true(mended):
    true = OVERLOADED_IN_A_FAILURE
    answer = mended(SPUR, with_last_load(true, load=99))
    assert [entry.load for entry in answer.loads] == [entry.load for entry in true.loads]
    assert replace(answer, loads=true.loads) == true
    assert mended(TRIANGLE, replace(BALANCED, status="infeasible")) == BALANCED


def test_the_last_word_drops_lists_that_are_not_allowed_and_purchases_that_are_too_small(mended):
    too_long = replace(BY_WAYPOINT, igp=Igp("segments", max_segments=1))
    too_small = replace(EXPANDED, additions=(Addition("L2", 1, 1),))
    for answer in (mended(TRIANGLE, too_long), mended(TRIANGLE, too_small)):
        assert (answer.status, answer.routes, answer.additions or ()) == ("unknown", (), ())
        assert [entry.load for entry in answer.loads] == [0, 0, 12]


@pytest.fixture
def run(tmp_path):
    def check(instance, plan, *options):
        planner.write(instance, tmp_path / "network.json")
        planner.write_plan(instance, plan, tmp_path / "plan.json")
        return CliRunner().invoke(
            main, ["check", str(tmp_path / "network.json"), "--plan", str(tmp_path / "plan.json"), *options]
        )

    return check


@pytest.mark.parametrize("kind", IGP_PLANS)
def test_the_command_confirms_each_kind(run, kind):
    result = run(*IGP_PLANS[kind])
    assert (result.exit_code, "The plan is valid" in result.stdout) == (0, True)


@pytest.mark.parametrize(
    ("plan", "options", "code", "words"),
    [
        (BY_ADJACENCY, "", 0, "Its peak utilization is 80.00%."),
        (BALANCED, "--max-utilization 60%", 0, "no link is filled beyond 60%"),
        (BALANCED, "--max-utilization 59%", 3, "carries 6, over its capacity of 5.9."),
        (BALANCED, "--down L0", 3, "Its peak utilization is 120.00%."),
        (BALANCED, "--survive node", 3, "Link 'L2' carries 12 with node 'B' down"),
        (BY_WAYPOINT, "--down B", 3, "The list of demand 'D1' is not usable"),
        (UNSTEERED, "--max-utilization 90%", 3, "carries 12, over its capacity of 9."),
        (BALANCED, "--protect link", 2, "igp cannot honour --protect"),
        (BALANCED, "--survive link --restore-priority 1", 2, "igp cannot honour --restore-priority"),
    ],
)
def test_the_command_holds_a_plan_to_further_conditions(run, plan, options, code, words):
    result = run(TRIANGLE, plan, *options.split())
    assert (result.exit_code, words in result.output) == (code, True)


def test_a_further_failure_may_expose_demands_and_the_peak_is_in_the_json(run):
    verdict = json.loads(run(BOTH_WAYS, with_metrics(L0=2), "--survive", "link", "--json").stdout)
    assert (verdict["valid"], verdict["unconfirmed"], verdict["peak_utilization"]) == (True, [], 0.1)
