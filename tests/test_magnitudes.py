"""Each command against exact brute force, on numbers from 1e-9 to 1e19 and on decimals that come from floats.

Where an answer hangs on more digits than the search holds, it may be undecided. It may never be false.
"""

import os
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import product
from random import Random

import pytest
from msgspec.structs import replace

import planner
from planner.problem.numbers import exactly
from tests.expansion.test_expand import for_sale
from tests.magnitudes import MAGNITUDES
from tests.optical.test_rwa import most_placed, small_fibre_network
from tests.oracles import LINK_MODELS, capacities, changed, count_solutions, optimum, priced_instance, simple_routes
from tests.routing.test_constraints import KINDS, constrained, routes_of, solutions, within

pytestmark = pytest.mark.slow

FIRST_SEED = int(os.environ.get("PLANNER_FIRST_SEED", 0))
ROUNDS = int(os.environ.get("PLANNER_TEST_SEEDS", 12)) // 12
OBJECTIVES = ["max-admitted", "min-cost", "min-utilization", "min-overload"]
MOST_UNDECIDED = 0.25
QUICK = {"workers": 1, "time_limit": 1}


def rescaled(instance, convert, random, link_fields=("capacity",), demand_fields=("bandwidth",)):
    def converted(record, names):
        given = {name: getattr(record, name) for name in names}
        return changed(record, **{name: convert(value, random) for name, value in given.items() if value is not None})

    links = [converted(link, link_fields) for link in instance.links]
    demands = [converted(demand, demand_fields) for demand in instance.demands]
    return planner.Instance(planner.Network(instance.nodes, links, instance.link_model), demands)


def cases(per_magnitude):
    """A seed, a link model, a way to rescale numbers, and random numbers for it."""
    seeds = range(FIRST_SEED, FIRST_SEED + per_magnitude * ROUNDS)
    for number, (name, seed) in enumerate(product(MAGNITUDES, seeds)):
        yield seed + 100 * number, LINK_MODELS[number % 3], MAGNITUDES[name], Random(f"{name} {seed}")


class Tally:
    """Holds plans to the truth, and counts how many are decided."""

    def __init__(self):
        self.statuses = Counter()

    def status(self, instance, plan, fits):
        assert planner.check(instance, plan).errors == (), (instance, plan)
        assert plan.status in ("unknown", "feasible" if fits else "infeasible"), (instance, plan)
        self.statuses[plan.status] += 1

    def objective(self, instance, plan, best, maximized=False):
        objective, sign = plan.objective, -1 if maximized else 1
        if objective.value is not None:
            value, bound = (
                (objective.tiers[0].value, objective.tiers[0].bound)
                if objective.tiers
                else (objective.value, objective.bound)
            )
            assert sign * Fraction(bound) <= sign * best <= sign * Fraction(value), (instance, plan, best)
            rounded = objective.name == "min-utilization" or plan.headroom is not None
            if objective.optimal:
                assert abs(Fraction(value) - best) <= rounded * best / 10**10, (instance, plan, best)

    def finish(self):
        assert self.statuses["feasible"], self.statuses
        assert self.statuses["infeasible"], self.statuses
        assert self.statuses["unknown"] <= MOST_UNDECIDED * self.statuses.total(), self.statuses


@pytest.fixture
def tally():
    tally = Tally()
    yield tally
    tally.finish()


def exact(oracle, *arguments):
    with exactly():
        return oracle(*arguments)


@pytest.mark.parametrize("method", ["auto", "fcrain", "cpsat", "mip", "scip", "diagnose"])
def test_solve_and_diagnose(method, tally):
    options = {"method": "mip", "mip_solver": "scip"} if method == "scip" else {"method": method}
    for seed, model, convert, random in cases(4):
        instance = rescaled(priced_instance(seed, model), convert, random)
        plan = (
            planner.diagnose(instance, **QUICK) if method == "diagnose" else planner.solve(instance, **options, **QUICK)
        )
        tally.status(instance, plan, exact(count_solutions, instance) > 0)


@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_objectives_from_any_start(objective, method, tally):
    for seed, model, convert, random in cases(2):
        instance = priced_instance(seed, model)
        instance = rescaled(instance, convert, random, ("capacity", "cost"), ("bandwidth", "value"))
        options = {"objective": objective, "method": method, "gap": 0, "max_scale": objective == "min-utilization"}
        admit = options["admit"] = (
            random.choice(["bandwidth", "demands", "value"]) if objective == OBJECTIVES[0] else None
        )
        if random.random() < 0.5:
            paths = ((demand, simple_routes(instance, demand)) for demand in instance.demands)
            routes = [planner.Route(one.id, tuple(key[0] for key in random.choice(own))) for one, own in paths if own]
            options["warm_start"] = planner.Plan(status="unknown", routes=tuple(routes))
        plan = planner.solve(instance, **options, **QUICK)
        tally.status(instance, plan, exact(count_solutions, instance) > 0)
        best = exact(optimum, instance, objective, admit or "bandwidth")
        tally.objective(instance, plan, Fraction(best[0]) if admit else best, maximized=bool(admit))


@pytest.mark.parametrize("method", ["auto", "cpsat"])
def test_the_bound_on_each_priority(method, tally):
    for seed, model, convert, random in cases(3):
        instance = priced_instance(seed, model)
        demands = [replace(demand, priority=at % 2) for at, demand in enumerate(instance.demands)]
        instance = rescaled(replace(instance, demands=demands), convert, random)
        plan = planner.solve(instance, objective="max-admitted", method=method, gap=0, **QUICK)
        tally.status(instance, plan, exact(count_solutions, instance) > 0)
        high, low = plan.objective.tiers
        best_high, best_low = exact(optimum, instance, "max-admitted")
        assert (high.value <= best_high <= high.bound, best_low <= low.bound) == (True, True), instance
        assert (high.value, low.value) == (best_high, best_low) or not plan.objective.optimal


def constrained_case(seed, model, convert, random):
    instance = constrained(seed, model, tuple(random.sample(KINDS, 2)))
    return rescaled(instance, convert, random, ("capacity", "delay", "cost"), ("bandwidth", "max_delay"))


@pytest.mark.parametrize("method", ["auto", "fcrain", "mip"])
def test_constraints(method, tally):
    for case in cases(4):
        instance = constrained_case(*case)
        fits = any(len(placed) == 3 for placed, _ in exact(within, instance))
        tally.status(instance, planner.solve(instance, method=method, **QUICK), fits)


@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_objectives_under_constraints(objective, method, tally):
    for case in cases(1):
        instance = constrained_case(*case)
        plan = planner.solve(instance, objective=objective, method=method, gap=0, **QUICK)
        fitting, every = exact(within, instance), exact(solutions, instance)
        tally.status(instance, plan, any(len(placed) == 3 for placed, _ in fitting))
        capacity, cost = capacities(instance), {link.id: Fraction(link.cost) for link in instance.links}
        routable = sum(bool(exact(routes_of, instance, demand)) for demand in instance.demands)
        whole = [
            {key: Fraction(load) for key, load in loads.items()}
            for placed, loads in (fitting if objective == "min-cost" else every)
            if len(placed) == routable
        ]
        values = {
            "max-admitted": (-sum(Fraction(one.bandwidth) for one in placed) for placed, _ in fitting),
            "min-cost": (sum(load * cost[key[0]] for key, load in loads.items()) for loads in whole),
            "min-utilization": (max(load / capacity[key] for key, load in loads.items()) for loads in whole),
            "min-overload": (sum(max(0, load - capacity[key]) for key, load in loads.items()) for loads in whole),
        }[objective]
        best = min(values, default=None)
        tally.objective(instance, plan, best and abs(best), maximized=objective == "max-admitted")


def cheapest_upgrade(link, load, headroom):
    """The cost of what one link lacks, or None. With two modules on offer, the second fills what the first leaves."""
    need = load / headroom - Fraction(link.capacity or 0)
    setup = 0 if link.capacity else Fraction(link.setup_cost or 0)
    if need <= 0:
        return 0
    if not link.modules:
        return None if link.max_modules == 0 else setup + need * Fraction(link.expansion_cost or 1)
    (size, price), (other_size, other_price) = (
        (Fraction(module.capacity or need), Fraction(module.cost)) for module in (link.modules[0], link.modules[-1])
    )
    counts = [(count, max(0, -((count * size - need) // other_size))) for count in range(-(-need // size) + 1)]
    costs = [one * price + other * other_price for one, other in counts if one + other <= (link.max_modules or 10**9)]
    return setup + min(costs) if costs else None


def cheapest_expansion(instance, headroom):
    costs = []
    for routes in product(*(simple_routes(instance, demand) for demand in instance.demands)):
        loads = Counter()
        for demand, route in zip(instance.demands, routes, strict=True):
            loads.update(dict.fromkeys(route, Fraction(demand.bandwidth)))
        each = [cheapest_upgrade(link, max(loads[link.id, 0], loads[link.id, 1]), headroom) for link in instance.links]
        routing = sum(
            (loads[link.id, 0] + loads[link.id, 1]) * Fraction(link.routing_cost or 0) for link in instance.links
        )
        costs += [] if None in each else [sum(each) + routing]
    return min(costs, default=None)


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_expand(method, tally):
    for seed, model, convert, random in cases(3):
        if convert is MAGNITUDES["mixed"]:
            continue  # Brute force cannot count 1e28 modules.
        instance = for_sale(seed, model)
        instance = rescaled(
            replace(instance, demands=instance.demands[:3]), convert, random, ("capacity", "setup_cost")
        )
        links = [
            replace(
                link,
                modules=tuple(
                    type(module)(module.capacity and convert(module.capacity, random), convert(module.cost, random))
                    for module in link.modules
                ),
            )
            for link in instance.links
        ]
        instance = replace(instance, network=replace(instance.network, links=links))
        headroom = random.choice([1, 1, Decimal("0.7")])
        plan = planner.expand(instance, method=method, headroom=headroom, gap=0, **QUICK)
        best = cheapest_expansion(instance, Fraction(headroom))
        tally.status(instance, plan, best is not None)
        tally.objective(instance, plan, best)


def test_route_is_the_cheapest_that_keeps_its_constraints():
    found = Counter()
    for case in cases(12):
        instance = constrained_case(*case)
        demand, links = replace(instance.demands[0], disjoint_from=()), {link.id: link for link in instance.links}
        cost_of = lambda names, links=links: sum(Fraction(links[name].cost) for name in names)  # noqa: E731
        costs = [
            cost_of(edge[2][0] for edge in route)
            for route in exact(routes_of, instance, demand)
            if all(links[edge[2][0]].capacity >= demand.bandwidth for edge in route)
        ]
        answer = planner.route(instance, demand)
        assert answer.status == ("feasible" if costs else "infeasible"), (instance, demand)
        assert [cost_of(name for way in route.ways for name in way.links) for route in answer.routes] == sorted(costs)[
            :1
        ]
        found[answer.status] += 1
    assert min(found["feasible"], found["infeasible"]) > 10


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_rwa_under_a_reach(method, tally):
    for seed, model, convert, random in cases(3):
        instance = rescaled(small_fibre_network(4 * seed + 3, model)[0], convert, random, ("length",), ())
        reach, total = convert(random.randint(3, 6), random), sum(demand.bandwidth for demand in instance.demands)
        plan = planner.rwa(instance, method=method, wavelengths=2, reach=reach, **QUICK)
        best = exact(most_placed, instance, (("reach", reach),), 2)
        tally.status(instance, plan, best == total)
        tally.objective(instance, plan, best, maximized=True)
