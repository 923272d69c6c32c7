"""The annealing's own accounts, against the exact purchases, and the pieces that it rests on."""

from random import Random

import numpy as np
import pytest

from planner.algorithms.volume import Volume
from planner.engine.capacity_options import CapacityOptions, purchase, step_for, to_module_costs
from planner.engine.cost_curves import CostCurves, EnergyParameters
from planner.engine.ledger import NO_PRETENCE, added_energy, recount, set_ramp
from planner.expansion.annealing import Annealing, AnnealingParameters, Heat
from planner.expansion.starts import routes_along
from planner.runtime.clock import Clock
from tests.bounds.test_design import objective_of
from tests.oracles import LINK_MODELS, build, with_links


@pytest.mark.parametrize(
    "options",
    [
        CapacityOptions(3.0, None, ((4, 5.0),), None, 0.0),
        CapacityOptions(0.0, None, ((3, 4.0), (7, 8.0)), None, 0.0),
        CapacityOptions(0.0, None, ((2, 3.0), (5, 9.0)), 2, 0.0),
        CapacityOptions(6.0, 2.5, (), None, 0.0),
    ],
)
def test_a_step_begins_just_above_the_greatest_need_that_buys_less(options):
    costs = to_module_costs([options], 100)
    bought = [purchase(costs, 0, need)[1] for need in range(100)]
    for need in range(1, 100):
        assert step_for(costs, 0, need)[2] == bought.index(bought[need]) - 1


@pytest.mark.parametrize(("ramp", "paid"), [(0, [100, 100, 100, 200]), (0.5, [20, 60, 100, 120])])
def test_a_ramp_spreads_a_modules_cost_over_its_first_part(ramp, paid):
    instance = with_links(build([("AB", None)], [("AB", 30)]), L0={"modules": [{"capacity": 10, "cost": 100}]})
    objective = objective_of(instance, 1)
    ledger = CostCurves(objective.problem, objective.options).new_ledger(EnergyParameters(credit=0.0))
    empty = objective.problem.graph.capacity
    set_ramp(ledger, ramp)
    recount(ledger, empty, empty)
    assert [added_energy(ledger, empty, 0, (load, 0), NO_PRETENCE) for load in (1, 3, 8, 11)] == pytest.approx(paid)


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_the_annealing_knows_the_exact_cost_of_its_routes_through_restarts(link_model):
    random = Random(3)
    pairs = [first + second for first in "ABCDEF" for second in "ABCDEF" if first != second]
    instance = build([(ends, None) for ends in pairs], [(ends, random.randint(1, 9)) for ends in pairs], link_model)
    modules = [{"capacity": 8, "cost": 10}, {"capacity": 30, "cost": 25}]
    instance = with_links(instance, **{link.id: {"modules": modules, "routing_cost": 1} for link in instance.links})
    objective = objective_of(instance, 1)
    problem = objective.problem
    start = routes_along(objective, np.ones(problem.arc_count), Clock(60))
    ledger = CostCurves(problem, objective.options).new_ledger()
    annealing = Annealing(problem, ledger, AnnealingParameters(first_searches=2, searching=0.5), 0)
    costs = [objective.value(start)]
    for heat in (Heat(50.0, 0.0), Heat(5.0, 0.3), Heat(0.1, 0.0)):
        annealing.restart(start, objective.widest)
        for _ in range(3):
            annealing.advance(heat, 0.0)
        cost, start = annealing.present()
        assert cost == pytest.approx(float(objective.value(start)))
        costs.append(cost)
    assert len(set(costs)) > 2


def test_the_volume_algorithm_reaches_the_top_of_a_pyramid_within_its_limits():
    """The top of -Σ |x - peak| is at the peak. That is below the lowest in one place, which costs 2."""
    peak, lowest = np.array([3.0, -2.0, -5.0]), np.array([0.0, 0.0, -np.inf])
    volume = Volume(np.zeros(3), -10.0, np.sign(peak), np.ones(3), lowest)
    while not volume.has_converged:
        trial = volume.step(0.0)
        volume.take(trial, -np.abs(trial - peak).sum(), np.sign(peak - trial))
    assert volume.value == pytest.approx(-2, abs=0.1)
    assert volume.best == pytest.approx([3, 0, -5], abs=0.1)
