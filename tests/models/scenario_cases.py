"""The cases of `tests/scenarios` as objectives of the engine, beside their optimum by brute force."""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from planner.algorithms.scenarios.bounds.track import SolverTrack
from planner.algorithms.scenarios.preparation import problem_at_peaks, scenarios_of
from planner.engine.objectives.registry import objective_named
from planner.engine.options import settle_options
from planner.engine.run import Run
from planner.engine.scenarios.solution import ScenarioIncumbent, ScenarioObjective
from planner.expansion.objective import MinExpansion
from planner.problem.conditions import conditions_for
from planner.problem.survival import survival_for
from planner.problem.unfolding import Unfolding
from planner.runtime.clock import Clock
from tests.scenarios.cases import MODES, for_sale, random_case
from tests.scenarios.oracle import Oracle

OBJECTIVES = ("fit", "max-admitted", "min-cost", "min-utilization", "min-overload", "min-expansion")


class HeldExpansion(MinExpansion):
    """An expansion that the oracle values, so that these tests need no plan."""

    def value_of(self, routes):
        oracle, held = Oracle(self.case), self.loads_of(routes).reshape(len(self.instance.links), -1).tolist()
        by_link = {link.id: own for link, own in zip(self.instance.links, held, strict=True)}
        loads = [by_link[name].pop() if by_link[name] else 0 for name, _ in oracle.pools]
        value = oracle.value(self.name, loads)
        return None if value == math.inf else Fraction(value)


def objective_of(case, name):
    protection, restoration = survival_for(case.protect, case.shared, case.survive, case.restore_priority)
    instance = Unfolding(
        protection.applied_to(conditions_for("solve", None, case.down).applied_to(case.instance))
    ).instance
    problem = problem_at_peaks(instance, generous=True, proportional=True)
    scenarios = scenarios_of(problem, restoration, Clock(60), generous=True)
    if name != HeldExpansion.name:
        return ScenarioObjective(scenarios, objective_named(name).of(scenarios.problem, settle_options()))
    expansion = HeldExpansion(scenarios.problem, np.arange(problem.demand_count), instance, 1)
    expansion.case = case
    return ScenarioObjective(scenarios, expansion)


def with_optimum(mode, seed, name):
    """The objective of a random case, and its least value with every demand a member. None if it has no solution."""
    case = random_case(mode, seed)._replace(max_utilization=None)
    if name == HeldExpansion.name:
        case = for_sale(case, seed)
    objective, oracle = objective_of(case, name), Oracle(case)
    if name == "max-admitted":
        return objective, _least_rejected(objective, oracle)
    if name == "fit":
        return objective, 0 if oracle.fits() else None
    best = min((oracle.value(name, held) for held in oracle.frontier(oracle.units)), default=math.inf)
    return objective, None if best == math.inf else best


def _least_rejected(objective, oracle):
    weight = dict(zip((own.id for own in objective.scenarios.instance.demands), objective.routing.weight, strict=True))
    owners = list(dict.fromkeys(unit.demand.id for unit in oracle.units))
    subsets = (subset for size in range(len(owners) + 1) for subset in combinations(owners, size))
    placed = ([unit for unit in oracle.units if unit.demand.id in subset] for subset in subsets)
    return min(sum(weight.values()) - sum(weight[unit.name] for unit in own) for own in placed if oracle.fits(own))


def incumbent_and_run(objective, **options):
    run = Run(settle_options(**{"workers": 1} | options), Clock(60))
    return ScenarioIncumbent(objective, 0, run.clock), run


def tracked(objective, **options):
    """The incumbent after the track has done all that it can."""
    incumbent, run = incumbent_and_run(objective, **options)
    track = SolverTrack(incumbent, run)
    while not track.is_done:
        assert not run.clock.stopped()
        track.advance()
    track.close()
    return incumbent


def quick_and_slow(quick, slow):
    """Each mode with some seeds for every run of the tests, and with more under the slow marker."""
    return [
        *(pytest.param(mode, quick, id=mode) for mode in MODES),
        *(pytest.param(mode, slow, id=f"{mode} at length", marks=pytest.mark.slow) for mode in MODES),
    ]
