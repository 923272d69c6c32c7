"""Planning under a highest utilization and with elements out of service, and the checker's hold on such plans."""

from decimal import Decimal
from fractions import Fraction

import networkx as nx
import pytest
from msgspec.structs import replace

import planner
from planner import Demand, InputError, Instance, Plan, Route, check
from planner.problem.conditions import conditions_for
from planner.problem.plan import Addition, Changes, Cut, Metric, Objective, Stats
from tests.oracles import LINK_MODELS, build, optimum, small_instance, with_demands, with_links

RING = with_links(build([("AB", 10), ("AC", 10), ("CB", 10)], [("AB", 8)]), L1={"srlgs": ["duct"]})
DIRECT = Plan(status="feasible", routes=(Route("D0", ("L0",)),))
AROUND = Plan(status="feasible", routes=(Route("D0", ("L1", "L2")),))


def planned(command, instance, share=None, down=(), **options):
    return conditions_for(command, share, down).run(getattr(planner, command), instance, workers=1, **options)


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_the_answer_is_that_of_brute_force_on_an_edited_network(link_model):
    statuses = set()
    for seed in range(12):
        instance = small_instance(seed, link_model, most_demands=3)
        if not instance.links:
            continue
        gone, *kept = instance.links
        links = [replace(link, capacity=link.capacity * Decimal("0.75")) for link in kept]
        edited = Instance(replace(instance.network, links=links), instance.demands)
        plan = planned("solve", instance, 0.75, [f"link:{gone.id}"])
        assert (plan.status == "feasible") == (optimum(edited, "min-cost") is not None)
        assert check(instance, plan).errors == ()
        statuses.add(plan.status)
    assert statuses == {"feasible", "infeasible"}


def test_the_checker_holds_a_plan_to_its_conditions_and_says_so():
    verdict = check(RING, replace(AROUND, headroom=Decimal("0.8"), down=("L0",)))
    assert (verdict.errors, verdict.unconfirmed) == ((), ())
    assert verdict.conditions == ("'L0' is out of service", "no link is filled beyond 80%")
    assert "over its capacity of 7.9" in check(RING, replace(DIRECT, headroom=Decimal("0.79"))).errors[0]


@pytest.mark.parametrize("name", ["L1", "C", "duct", "link:L2", "node:A", "srlg:duct"])
def test_no_route_may_take_what_is_down(name):
    (error,) = check(RING, replace(AROUND, down=(name,))).errors
    assert error.endswith("which is down.")


def test_a_certificate_holds_only_under_the_conditions_that_the_plan_records():
    plan = Plan(status="infeasible", certificate=Cut(("A",), 8, 5), headroom=Decimal("0.5"), down=("duct",))
    assert check(RING, plan)
    assert not check(RING, replace(plan, down=()))
    assert not check(RING, replace(plan, headroom=None))


def test_distances_do_not_lead_over_what_is_down():
    metric = Plan(status="infeasible", certificate=Metric({"L1": 1}), headroom=Decimal("0.5"))
    assert not check(RING, metric)
    assert check(RING, replace(metric, down=("L0",)))
    assert check(RING, replace(AROUND, down=("L0",), stats=Stats(min_required_tightness=16 / 20)))


def test_a_name_that_is_unknown_or_ambiguous_is_refused():
    clash = with_links(RING, L1={"srlgs": ["C"]})
    for name, message in (("C", "Write 'node:C' or 'srlg:C'"), ("L9", "no link, node or risk group")):
        with pytest.raises(InputError, match=message):
            planned("solve", clash, down=[name])
        assert "what is down is false" in check(clash, replace(DIRECT, down=(name,))).errors[0]


@pytest.mark.parametrize("share", [0, -1, 80, float("nan")])
def test_a_share_must_be_one(share):
    with pytest.raises(InputError, match="the highest utilization is"):
        conditions_for("solve", share)


def test_utilization_and_tightness_are_shares_of_the_true_capacity():
    plan = planned("solve", RING, 0.9, objective="min-utilization")
    assert plan.objective.value == pytest.approx(Decimal("0.8"))
    assert plan.stats.min_required_tightness == pytest.approx(8 / 30)
    assert check(RING, plan).errors == ()


@pytest.mark.parametrize("command", ["solve", "expand", "schedule"])
def test_even_a_demand_of_no_bandwidth_keeps_off_what_is_down(command):
    times = {"duration": 1, "deadline": 2} if command == "schedule" else {}
    instance = with_demands(RING, Demand("D0", "A", "B", 0, **times))
    plan = planned(command, instance, down=["L0"])
    assert plan.routes[0].links == ("L1", "L2")
    assert check(instance, plan).errors == ()
    cut_off = planned(command, instance, down=["L0", "C"])
    assert cut_off.status == "infeasible"
    assert (check(instance, cut_off).errors, check(instance, cut_off).unconfirmed) == ((), ())


def test_nothing_is_bought_for_a_link_that_is_down():
    plan = planned("expand", RING, 0.5, ["L0"])
    assert {addition.link: addition.capacity for addition in plan.additions} == {"L1": 6, "L2": 6}
    assert check(RING, plan).errors == ()
    assert not check(RING, replace(plan, additions=(*plan.additions, Addition("L0", 1, 1)), objective=None))


def test_reservations_count_toward_the_share():
    calendar = with_links(replace(RING, horizon=9), L0={"reserved": [{"start": 0, "end": 4, "bandwidth": 3}]})
    request = Demand("r", "A", "B", 6, duration=2)
    assert planner.reserve(calendar, request, down=["C"]).routes[0].start == 0
    plan = planner.reserve(calendar, request, max_utilization=0.8, down=["C"])
    assert plan.routes[0].start == 4
    assert (check(calendar, plan).errors, check(calendar, plan).unconfirmed) == ((), ())
    assert not check(calendar, replace(plan, headroom=None))


def test_lightpaths_keep_off_what_is_down_and_have_no_share():
    lit = with_links(RING, L0={"lit": [0]})
    plan = planned("rwa", lit, down=["L0"])
    assert {route.links for route in plan.routes} == {("L1", "L2")}
    assert check(lit, plan).errors == ()
    with pytest.raises(InputError, match="rwa cannot honour --max-utilization"):
        conditions_for("rwa", 0.5)


@pytest.mark.parametrize("ending", ["json", "csv", "xlsx"])
@pytest.mark.parametrize("options", [{"share": 0.8}, {"share": 0.5, "objective": "min-overload"}])
def test_a_plan_file_keeps_the_conditions(tmp_path, ending, options):
    plan = planned("solve", RING, down=["L0"], **options)
    planner.write_plan(RING, plan, tmp_path / f"plan.{ending}")
    read = planner.read_plan(tmp_path / f"plan.{ending}")
    assert (read.headroom, read.down) == (Fraction(str(options["share"])), ("L0",))
    assert check(RING, read).errors == ()


def test_the_formats_that_are_only_written_state_the_conditions(tmp_path):
    plan = replace(DIRECT, headroom=Decimal("0.8"), down=("duct",))
    for name in ("plan.graphml", "plan.sol"):
        planner.write_plan(RING, plan, tmp_path / name)
    graph = nx.read_graphml(tmp_path / "plan.graphml")
    assert graph.graph["headroom"] == 0.8
    assert [edge["id"] for *_, edge in graph.edges(data=True) if edge.get("down")] == ["L1"]
    assert "is 0.8.\n# 'duct' is out of service." in (tmp_path / "plan.sol").read_text()


@pytest.mark.parametrize(
    ("objective", "additions"),
    [
        (Objective("min-cost", 16), None),
        (Objective("min-utilization", Decimal("0.8")), None),
        (Objective("min-overload", 0), None),
        (Objective("max-admitted", 8), None),
        (Objective("min-expansion", 2), (Addition("L1", 2, 2),)),
    ],
)
def test_changes_go_with_any_objective_and_with_additions(objective, additions):
    instance = RING if additions is None else with_links(RING, L1={"capacity": 6})
    changes = Changes((), (), ("D0",), ("D0",))
    plan = replace(AROUND, objective=objective, additions=additions, changes=changes, down=("L0",))
    verdict = check(instance, plan, from_plan=DIRECT)
    assert (verdict.errors, verdict.unconfirmed) == ((), ())
    assert not check(instance, plan, from_plan=AROUND)
    assert not check(instance, replace(plan, objective=replace(objective, value=5)), from_plan=DIRECT)
