"""Network design: what `expand` costs, and how far that is from a bound, and from one that `check` confirms."""

import math
import time
from collections.abc import Iterator
from itertools import combinations, permutations
from pathlib import Path
from random import Random
from statistics import mean, median

from msgspec.structs import replace

import planner
from benchmarks.canad import read_dow
from benchmarks.common import Figure, read_sndlib, reference
from planner import Demand, Instance, Link, Network, Node
from planner.problem.records import Module

_WITH_MODULES = "abilene atlanta brain cost266 dfn-gwin geant germany50 janos-us nobel-us pdh polska ta2".split()  # noqa: SIM905
_SOLVED = "c33"
_SECONDS_TO_SOLVE = 5
_MEAN_GAP = 0.05
_MEDIAN_GAP = 0.03
_GERMANY50 = 641_000


def canad(data: Path) -> Iterator[Figure]:
    """Measure the fixed-charge networks. The smallest is to be solved, and the others get 30 s each."""
    gaps = []
    for row in reference(data / "canad"):
        name, released = row["name"], int(row["release_1_cost_15s"])
        instance = read_dow(data / "canad" / f"{name}.dow")
        if name == _SOLVED:
            yield from _solved(instance, released)
            continue
        plan = planner.expand(instance, time_limit=30)
        gaps.append(_confirmed_gap(instance, plan))
        measured = f"{plan.objective.value:,}; confirmed gap {gaps[-1]:.1%}"
        yield Figure(f"{name}, 30 s", measured, f"below {released:,}", plan.objective.value < released)
    yield Figure("mean confirmed gap", f"{mean(gaps):.1%}", f"{_MEAN_GAP:.0%}", mean(gaps) <= _MEAN_GAP)


def sndlib_designs(data: Path) -> Iterator[Figure]:
    """Measure each SNDlib network that has modules, for 60 s."""
    gaps, confirmed_gaps = [], []
    for name in _WITH_MODULES:
        instance = read_sndlib(data, name)
        plan = planner.expand(instance, time_limit=60)
        gaps.append(plan.objective.gap)
        confirmed_gaps.append(_confirmed_gap(instance, plan))
        measured = f"{plan.objective.value:,.0f}; gap {gaps[-1]:.1%}, confirmed {confirmed_gaps[-1]:.1%}"
        if name == "germany50":
            yield Figure(f"{name}, 60 s", measured, f"{_GERMANY50:,}", plan.objective.value <= _GERMANY50)
        else:
            yield Figure(f"{name}, 60 s", measured)
    measured = f"{median(gaps):.1%}, confirmed {median(confirmed_gaps):.1%}"
    yield Figure("median gap", measured, f"{_MEDIAN_GAP:.0%}", median(gaps) <= _MEDIAN_GAP)


def generated_designs(data: Path) -> Iterator[Figure]:
    """Measure random networks of both kinds, on which nothing was tuned, for 10 s each."""
    instances = {f"fixed charges, seed {seed}": _fixed_charges(seed) for seed in (1, 2, 3)}
    for seed, sizes in enumerate([(40,), (40,), (40, 160)], 1):
        instances[f"modules of {' and '.join(map(str, sizes))}, seed {seed}"] = _modular(seed, sizes)
    for name, instance in instances.items():
        objective = planner.expand(instance, time_limit=10).objective
        yield Figure(name, f"{objective.value:,}; gap {objective.gap:.1%}")


def _solved(instance: Instance, optimum: int) -> Iterator[Figure]:
    for method in ("auto", "mip"):
        planner.expand(instance, method=method, time_limit=1)  # This loads the kernels and the solvers.
        began = time.perf_counter()
        objective = planner.expand(instance, method=method, time_limit=30).objective
        seconds = time.perf_counter() - began
        measured = f"{objective.value:,}, {'optimal' if objective.optimal else 'not proven'} in {seconds:.1f} s"
        is_met = objective.optimal and objective.value == optimum and seconds <= _SECONDS_TO_SOLVE
        yield Figure(f"{_SOLVED}, `{method}`", measured, f"optimal in {_SECONDS_TO_SOLVE} s", is_met)


def _confirmed_gap(instance: Instance, plan: planner.Plan) -> float:
    """Return the gap to the bound of the plan's proof. Raises RuntimeError unless `check` confirms that bound."""
    objective = plan.objective
    bound = objective.bound if objective.certified_bound is None else objective.certified_bound
    claim = replace(objective, bound=bound, certified_bound=None, optimal=False, gap=None)
    verdict = planner.check(instance, replace(plan, objective=claim))
    if verdict.errors or verdict.unconfirmed:
        raise RuntimeError(f"The bound of {bound} is not confirmed: {[*verdict.errors, *verdict.unconfirmed]}")
    return float(1 - bound / objective.value)


def _fixed_charges(seed: int) -> Instance:
    """Return 25 nodes, 350 directed candidate links of one module each, and 150 demands."""
    random = Random(seed)
    names = [f"N{number}" for number in range(25)]
    pairs = list(permutations(names, 2))
    links = []
    for number, ends in enumerate(random.sample(pairs, 350)):
        module = Module(random.randint(120, 500), random.randint(300, 700) * seed)
        links.append(Link(f"L{number}", *ends, 0, modules=(module,), max_modules=1, routing_cost=random.randint(2, 9)))
    ends_of_demands = random.sample(pairs, 150)
    demands = [Demand(f"D{number}", *ends, random.randint(10, 80)) for number, ends in enumerate(ends_of_demands)]
    return Instance(Network([Node(name) for name in names], links, "directed"), demands)


def _modular(seed: int, sizes: tuple[int, ...]) -> Instance:
    """Return 40 nodes in the plane, each with candidate links to its four nearest, and 500 small demands."""
    random = Random(seed)
    places = {f"N{number}": (random.random(), random.random()) for number in range(40)}
    pairs = list(combinations(places, 2))

    def length(ends: tuple[str, str]) -> float:
        return math.dist(places[ends[0]], places[ends[1]])

    near = {ends for node in places for ends in sorted((ends for ends in pairs if node in ends), key=length)[:4]}
    links = []
    for number, ends in enumerate(sorted(near)):
        modules = [Module(size, round((100 + 600 * length(ends)) * size**0.8)) for size in sizes]
        links.append(Link(f"L{number}", *ends, 0, modules=modules))
    ends_of_demands = random.sample(pairs, 500)
    demands = [Demand(f"D{at}", *ends, random.choice([1, 2, 2, 3, 8])) for at, ends in enumerate(ends_of_demands)]
    return Instance(Network([Node(name) for name in places], links), demands)
