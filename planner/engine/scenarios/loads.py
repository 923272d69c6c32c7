"""The resources of a problem with scenarios, and their loads: an arc, in a period, in a layer.

Layer 0 has nothing down. Each further layer is one failure, either as shared backups meet it or as restoration does. A
layer holds only what its failure changes, so that a route is booked once, and not once for every failure.

An arc has a row for each period. If connections are limited in a restoration, they are counted in one more row.
"""

from typing import NamedTuple

import numpy as np

from planner.engine.problem import AMPLE
from planner.engine.resources import NO_RESOURCE
from planner.engine.scenarios.problem import ScenarioProblem
from planner.graph.risks import BY_LINK, LEVELS, Risks
from planner.graph.uneven import Scales, all_even
from planner.problem.errors import InputError
from planner.runtime.compiled import Ints, inlined, ints

NO_LAYER = 0  # for a risk whose failure changes no load
NOT_SHARED = -1  # in place of a level of protection
EVEN, TWO_WAY, HOSE = range(3)  # the shapes of demands

_MOST_RESOURCES = 50_000_000


class Layers(NamedTuple):
    """Which layers a demand is booked in."""

    risks: Risks
    level: Ints  # by risk: that of the protection which is against it
    of_protection: Ints  # by risk: its layer, or NO_LAYER
    of_restoration: Ints
    risk: Ints  # by layer: the risk that has failed
    shared_level: Ints  # by demand: the level of its shared backup, or NOT_SHARED
    end_risks: Ints  # by demand: its source and its target, as risks


class Loads(NamedTuple):
    """The loads of all resources. It serves one thread."""

    layers: Layers
    amount: Ints  # by demand and row: what it takes of each arc toward its target
    periods: int  # how many of the rows are periods
    capacity: Ints  # by arc and row
    base: Ints  # by arc and row: the load with nothing down
    change: Ints  # by layer, arc and row: what the failure adds to that
    excess: Ints  # by arc and row: the most that any layer adds
    worst: Ints  # by arc and row: a layer that adds that much
    residual: Ints  # by resource of the problem; only those of the counted resources are kept up to date
    shape: Ints  # by demand: whether it is even, two-way or a hose
    scales: Scales
    work: Ints


def new_loads(scenarios: ScenarioProblem, work: Ints | None = None) -> Loads:
    """Return the loads of the empty network, which count their work in `work`.

    Raises:
        InputError: If there are more resources than fit in memory.
    """
    problem = scenarios.problem
    layers = _layers_of(scenarios)
    amount, capacity = _rows_of(scenarios)
    _hold_limit(len(layers.risk), capacity.size)
    uneven = problem.uneven or all_even(problem.demands.bandwidth)
    return Loads(
        layers=layers,
        amount=amount,
        periods=scenarios.bandwidths.shape[1],
        capacity=capacity,
        base=np.zeros_like(capacity),
        change=np.zeros((len(layers.risk), *capacity.shape), np.int64),
        excess=np.zeros_like(capacity),
        worst=np.zeros_like(capacity),
        residual=problem.capacity.copy(),
        shape=np.where(uneven.is_hose, HOSE, np.where(uneven.is_uneven, TWO_WAY, EVEN)),
        scales=problem.scales_for(uneven)._replace(uneven=uneven._replace(opposite=problem.arcs_per_link - 1)),
        work=ints(1) if work is None else work,
    )


def residual_of(loads: Loads) -> Ints:
    """Return the residual capacity of each resource of the problem, in its own worst scenario."""
    residual = loads.residual.copy()
    left = loads.capacity - loads.base - loads.excess
    residual[: len(left)] = left[:, : loads.periods].min(axis=1, initial=AMPLE)
    return residual


def _layers_of(scenarios: ScenarioProblem) -> Layers:
    problem = scenarios.problem
    level = np.array([LEVELS[element.kind] for element in scenarios.elements], np.int64)
    own_levels = [LEVELS[demand.protection or "link"] for demand in scenarios.instance.demands]
    shared_level = np.where(scenarios.is_shared, np.array(own_levels, np.int64), NOT_SHARED)
    is_shared_in = np.isin(level, shared_level) | ((level == BY_LINK) & scenarios.is_shared.any())
    of_protection = np.where(is_shared_in, is_shared_in.cumsum(), NO_LAYER)
    of_restoration = np.where(scenarios.is_survived, is_shared_in.sum() + scenarios.is_survived.cumsum(), NO_LAYER)
    risk = np.concatenate([[-1], np.flatnonzero(is_shared_in), np.flatnonzero(scenarios.is_survived)])
    end_risks = len(scenarios.instance.links) + np.column_stack([problem.demands.source, problem.demands.target])
    return Layers(scenarios.risks, level, of_protection, of_restoration, risk, shared_level, end_risks)


def _rows_of(scenarios: ScenarioProblem) -> tuple[Ints, Ints]:
    """Return the demands' amounts and the arcs' capacities, with a column for each row."""
    problem, amount = scenarios.problem, scenarios.bandwidths
    capacity = problem.graph.capacity[:, None].repeat(amount.shape[1], axis=1)
    if problem.constraints is None or not (problem.constraints.counted.limited_links and scenarios.restoration.kinds):
        return amount, capacity
    connection = problem.constraints.counted.tables.connection
    connections = np.where(connection == NO_RESOURCE, AMPLE, problem.capacity[connection])
    amount = np.column_stack([amount, ints(problem.demand_count, problem.count_weight)])
    return amount, np.column_stack([capacity, connections])


def _hold_limit(layers: int, resources_a_layer: int) -> None:
    if layers * resources_a_layer > _MOST_RESOURCES:
        raise InputError(
            f"links × periods × failures come to {layers * resources_a_layer:,}, over the limit of "
            f"{_MOST_RESOURCES:,}. Plan for fewer periods, or for fewer kinds of failure."
        )


@inlined
def is_an_end(layers: Layers, demand: int, risk: int) -> bool:
    """Return whether a risk is a demand's source or its first target."""
    return bool(risk == layers.end_risks[demand, 0] or risk == layers.end_risks[demand, 1])


@inlined
def shares_in(layers: Layers, demand: int, risk: int) -> bool:
    """Return whether a demand has a shared backup that takes capacity if this risk cuts its route."""
    own, level = layers.shared_level[demand], layers.level[risk]
    return bool(own != NOT_SHARED and (level == BY_LINK or level == own) and not is_an_end(layers, demand, risk))  # noqa: SIM109
