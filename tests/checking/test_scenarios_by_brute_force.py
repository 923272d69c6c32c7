"""The checker against brute force, on plans and certificates under periods and failures."""

from collections import Counter
from itertools import combinations, product
from random import Random

import pytest
from msgspec.structs import replace

import planner
from planner import Plan, Route
from planner.problem.elements import Element
from planner.problem.plan import Backup, Exposure, Metric, NoRoute, Objective, Packing, Recovery, Rejection
from planner.problem.scenarios import Scenario, in_scenario
from planner.problem.survival import protection_of, restoration_of
from planner.problem.unfolding import Unfolding
from tests.scenarios.cases import MODES, random_case
from tests.scenarios.oracle import Oracle

CASES = pytest.mark.parametrize(
    ("mode", "seeds"),
    [("mixed", range(8)), *(pytest.param(mode, range(8, 60), marks=pytest.mark.slow) for mode in MODES)],
)


def under(case, **fields):
    options = case.options
    return Plan(headroom=options.pop("max_utilization", None), **options, **fields)


def random_plan(oracle, random):
    """A plan in which each unit alone keeps the rules, or None if one cannot."""
    if not all(map(oracle.choices, oracle.units)):
        return None
    chosen = {unit: random.choice(oracle.choices(unit)) for unit in oracle.units}
    routes = [Route(unit.demand.id, a.links, backup=b and Backup(b.links)) for unit, (a, b) in chosen.items()]
    recovery, exposed = [], []
    for failure in oracle.survived:
        cut = [unit for unit in chosen if oracle.cuts(failure, chosen[unit][0])]
        ways = {unit: random.choice(oracle.next_ways(unit, chosen[unit], failure)) for unit in cut}
        recovery.append(Recovery(*failure, tuple(Route(unit.name, way.links) for unit, way in ways.items() if way)))
        exposed += [Exposure(unit.name, *failure) for unit in cut if not ways[unit] and oracle.is_restored(unit)]
    return under(oracle.case, status="feasible", routes=tuple(routes), recovery=tuple(recovery), exposed=tuple(exposed))


def tight_cases(mode, seeds):
    """Yield an oracle and a true plan, with every link just as wide as that plan needs."""
    for seed in seeds:
        oracle = Oracle(random_case(mode, seed))
        plan = random_plan(oracle, Random(seed))
        held = plan and oracle.held_by(plan)
        if held:
            need = {
                name: max(load for pool, load in zip(oracle.pools, held, strict=True) if pool[0] == name)
                for name in oracle.links
            }
            links = [replace(link, capacity=int(need[link.id] / oracle.share)) for link in oracle.instance.links]
            yield Oracle(oracle.case.with_links(links)), plan


def mutated(oracle, plan, random):
    """The plan with one route, backup, new route or exposure changed. It may still be true."""
    at = random.randrange(len(oracle.units))
    unit, route = oracle.units[at], plan.routes[at]
    links = random.choice(oracle.ways[unit]).links
    change = random.choice(
        ["route", "backup", *["new route", "no new route", "exposure", "given up"] * bool(oracle.survived)]
    )
    if change in ("route", "backup"):
        route = replace(route, links=links) if change == "route" else replace(route, backup=Backup(links))
        return replace(plan, routes=(*plan.routes[:at], route, *plan.routes[at + 1 :]))
    cutting = [failure for failure in oracle.survived if oracle.cuts(failure, route)]
    failure = random.choice(cutting if cutting and random.random() < 0.9 else oracle.survived)
    exposed, recovery = set(plan.exposed), {(entry.kind, entry.element): entry.routes for entry in plan.recovery}
    if change != "exposure":
        recovery[failure] = tuple(own for own in recovery[failure] if own.demand != unit.name)
    if change == "new route":
        recovery[failure] += (Route(unit.name, links),)
    if change in ("exposure", "given up"):
        exposed ^= {Exposure(unit.name, *failure)}
    entries = tuple(Recovery(*failure, routes) for failure, routes in recovery.items())
    return replace(plan, recovery=entries, exposed=tuple(exposed))


@CASES
def test_a_plan_is_valid_just_if_brute_force_says_so(mode, seeds):
    outcomes = Counter()
    for seed in seeds:
        oracle, random = Oracle(random_case(mode, seed)), Random(seed)
        for _ in range(3):
            plan = random_plan(oracle, random)
            for tried in [plan, *(mutated(oracle, plan, random) for _ in range(5))] if plan else []:
                held = oracle.held_by(tried)
                # A plan that may overload is false only through another rule, and its value shows its held loads.
                overload = int(oracle.value("min-overload", held)) if held else 0
                loose = replace(tried, status="unknown", objective=Objective("min-overload", overload))
                is_true = bool(held) and oracle.is_within(held)
                verdicts = [planner.check(oracle.instance, own) for own in (tried, loose)]
                assert [own.valid for own in verdicts] == [is_true, bool(held)], (seed, tried, verdicts)
                assert not held or verdicts[1].unconfirmed == ()
                outcomes[is_true, bool(held)] += 1
    assert len(outcomes) == 3


@CASES
def test_each_link_needs_its_held_load_and_no_more(mode, seeds):
    narrowed = 0
    for oracle, plan in tight_cases(mode, seeds):
        cost = int(oracle.value("min-cost", oracle.held_by(plan)))
        verdict = planner.check(oracle.instance, replace(plan, objective=Objective("min-cost", cost)))
        assert (verdict.errors, verdict.unconfirmed) == ((), ())
        for link in filter(lambda link: link.capacity, oracle.instance.links):
            links = [replace(own, capacity=own.capacity - (own is link)) for own in oracle.instance.links]
            errors = planner.check(oracle.case.with_links(links).instance, plan).errors
            assert {error.partition(" carries")[0] for error in errors} == {f"Link '{link.id}'"}
            narrowed += 1
    assert narrowed > len(seeds)


def certificates(oracle, random):
    """Yield certificates of each kind for some regions, in every failure and period, and with none named."""
    nodes = [node.id for node in oracle.instance.nodes]
    regions = [region for size in (1, 2) for region in combinations(nodes, size)]
    for failure, period in product([None, *map(":".join, oracle.failures)], [None, *oracle.instance.periods]):
        region = random.choice(regions)
        across = {name: 1 for name, link in oracle.links.items() if (link.source in region) != (link.target in region)}
        yield random.choice(
            [
                Packing(region, failure, period),
                Metric(across, False, failure, period),
                Metric({name: random.randint(0, 2) for name in oracle.links}, True, failure, period),
                NoRoute(random.choice(oracle.units).demand.id, failure),
            ]
        )


@CASES
def test_no_certificate_holds_where_a_plan_just_fits(mode, seeds):
    tried = 0
    for oracle, _ in tight_cases(mode, seeds):
        for proof in certificates(oracle, Random(tried)):
            assert not planner.check(oracle.instance, under(oracle.case, status="infeasible", certificate=proof))
            tried += 1
    assert tried > len(seeds)


@CASES
def test_a_certificate_holds_just_if_it_does_in_the_plain_instance_of_its_scenario(mode, seeds):
    outcomes = Counter()
    for seed in seeds:
        case = random_case(mode, seed)._replace(down=(), max_utilization=None)
        oracle = Oracle(case.with_links([replace(link, capacity=link.capacity // 2) for link in case.instance.links]))
        periods = oracle.instance.periods
        for proof in certificates(oracle, Random(seed)):
            if isinstance(proof, NoRoute) or (periods and proof.period is None):
                continue
            plan = under(case, status="infeasible", certificate=proof)
            failure = proof.failure and Element(*proof.failure.split(":"))
            exposed = [unit.name for unit in oracle.units if failure and not oracle.detours(unit, failure)]
            whole = Unfolding(protection_of(plan).applied_to(oracle.instance)).instance
            scenario = Scenario(failure, periods.index(proof.period) if periods else None)
            plain = in_scenario(whole, scenario, restoration_of(plan), exposed)
            alone = Plan(status="infeasible", certificate=replace(proof, failure=None, period=None))
            holds = planner.check(oracle.instance, plan).valid
            assert holds == planner.check(plain, alone).valid, (seed, proof)
            assert not (holds and oracle.fits())
            outcomes[holds] += 1
    assert len(outcomes) == 2


@CASES
def test_min_utilization_may_leave_out_just_the_demands_that_need_a_link_without_capacity(mode, seeds):
    outcomes = Counter()
    for seed in seeds:
        case, random = random_case(mode, seed), Random(seed)
        links = [replace(link, capacity=random.choice([0, 1, 1, 1])) for link in case.instance.links]
        for demand in case.instance.demands:
            alone = replace(case.with_links(links).instance, demands=[replace(demand, disjoint_from=())], vpns=())
            oracle = Oracle(case._replace(instance=alone))
            values = [oracle.value("min-utilization", held) for held in oracle.frontier(oracle.units[:1])]
            is_stuck = all(value == float("inf") for value in values)
            plan = under(
                case, status="unknown", rejected=(Rejection(demand.id),), objective=Objective("min-utilization", 0)
            )
            assert planner.check(alone, plan).valid == is_stuck, (seed, demand)
            outcomes[is_stuck] += 1
    assert len(outcomes) == 2
