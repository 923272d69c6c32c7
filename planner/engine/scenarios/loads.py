"""The resources of a problem with scenarios, and their loads: an arc, in a period, in a layer.

Layer 0 has nothing down. Each further layer is one failure, either as shared backups meet it or as restoration does. A
layer holds only what its failure changes, so that a route is booked once, and not once for every failure.

An arc has a row for each period. If connections are limited in a restoration, they are counted in one more row.
"""

from typing import NamedTuple

import numpy as np

from planner.engine.problem import AMPLE
from planner.engine.resources import NO_RESOURCE
from planner.engine.scenarios.blocks import HEADER, RISK, ROUTE_SIZE, WAY_HEADER, WAY_SIZE, Blocks, block_of, ways_in
from planner.engine.scenarios.problem import ScenarioProblem
from planner.graph.risks import BY_LINK, LEVELS, Risks, RiskSet, collect_all_risks, new_risk_set
from planner.graph.uneven import BACK, FORTH, Scales, all_even, weigh
from planner.problem.errors import InputError
from planner.runtime.compiled import Ints, expanded, helper, ints, kernel
from planner.runtime.linking import Link, call, link

NO_LAYER = 0  # for a risk whose failure changes no load
NOT_SHARED = -1  # in place of a level of protection

_MOST_RESOURCES = 50_000_000
_EVEN, _TWO_WAY, _HOSE = range(3)
_ENTRIES_A_UNIT_OF_WORK = 4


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
    residual: Ints  # by resource of the problem; only those of the counted resources are kept up to date
    shape: Ints  # by demand: whether it is even, two-way or a hose
    scales: Scales
    weights: Ints  # the amounts of one uneven way
    cut: RiskSet  # the risks of the first path that was booked last
    cut_backup: RiskSet
    work: Ints
    booking: Link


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
    loads = Loads(
        layers=layers,
        amount=amount,
        periods=scenarios.bandwidths.shape[1],
        capacity=capacity,
        base=np.zeros_like(capacity),
        change=np.zeros((len(layers.risk), *capacity.shape), np.int64),
        excess=np.zeros_like(capacity),
        residual=problem.capacity.copy(),
        shape=np.where(uneven.is_hose, _HOSE, np.where(uneven.is_uneven, _TWO_WAY, _EVEN)),
        scales=problem.scales_for(uneven)._replace(uneven=uneven._replace(opposite=problem.arcs_per_link - 1)),
        weights=np.zeros((problem.node_count, 2), np.int64),
        cut=new_risk_set(layers.risks),
        cut_backup=new_risk_set(layers.risks),
        work=ints(1) if work is None else work,
        booking=Link(0, 0),
    )
    return loads._replace(booking=link(_book, lambda: (loads, 0, ints(0), 1)))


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


@kernel
def book_all(loads: Loads, blocks: Blocks, demands: Ints, sign: int) -> None:
    """Add the loads of some demands' blocks, or with a `sign` of -1 remove them."""
    for demand in demands:
        book(loads, demand, block_of(blocks, demand), sign)


@expanded
def book(loads: Loads, demand: int, block: Ints, sign: int) -> None:
    """Add the loads of a block, or with a `sign` of -1 remove them."""
    if len(block):
        call(loads.booking, (loads, demand, block, sign))


@helper
def shares_in(layers: Layers, demand: int, risk: int) -> bool:
    """Return whether a demand has a shared backup that takes capacity if this risk cuts its route."""
    own, level = layers.shared_level[demand], layers.level[risk]
    if own == NOT_SHARED or risk == layers.end_risks[demand, 0] or risk == layers.end_risks[demand, 1]:
        return False
    return bool(level == BY_LINK or level == own)  # noqa: SIM109


def _book(loads: Loads, demand: int, block: Ints, sign: int) -> int:
    """Do as `book`. Returns the demand, since a linked kernel must return a number."""
    layers = loads.layers
    rows = loads.base.shape[1]
    route, backup, counted = ways_in(block, len(loads.base))
    # A shared backup holds a connection at all times, and bandwidth only when it is called on.
    first_held_row = 0 if layers.shared_level[demand] == NOT_SHARED else loads.periods
    for resource in counted:
        loads.residual[resource] -= sign * loads.scales.count_weight
    _add(loads, demand, route, (0, 0, rows, sign))
    _add(loads, demand, backup, (0, first_held_row, rows, sign))
    if len(layers.risk) == 1:
        return demand
    collect_all_risks(layers.risks, route, loads.cut)
    collect_all_risks(layers.risks, backup, loads.cut_backup)
    for risk in loads.cut.members[: loads.cut.size[0]]:
        if shares_in(layers, demand, risk):
            _add(loads, demand, backup, (layers.of_protection[risk], 0, loads.periods, sign))
        layer = layers.of_restoration[risk]
        if layer == NO_LAYER:
            continue
        _add(loads, demand, route, (layer, 0, rows, -sign))
        if loads.cut_backup.holds[risk]:
            _add(loads, demand, backup, (layer, first_held_row, rows, -sign))
        else:
            _add(loads, demand, backup, (layer, 0, first_held_row, sign))
    at = HEADER + block[ROUTE_SIZE]
    while at < len(block):
        end = at + WAY_HEADER + block[at + WAY_SIZE]
        _add(loads, demand, block[at + WAY_HEADER : end], (layers.of_restoration[block[at + RISK]], 0, rows, sign))
        at = end
    return demand


@helper
def _add(loads: Loads, demand: int, way: Ints, where: tuple[int, int, int, int]) -> None:
    """Book one way in a (layer, first row, end of the rows, sign)."""
    layer, first_row, end_row, sign = where
    if len(way) == 0 or first_row == end_row:
        return
    shape, opposite = loads.shape[demand], loads.scales.uneven.opposite
    if shape != _EVEN:
        weigh(loads.scales, demand, way, loads.weights)
    scanned = 0
    for at in range(len(way)):
        for side in range(1 + opposite):
            arc = way[at] ^ side
            for row in range(first_row, end_row):
                amount = loads.amount[demand, row]
                if row < loads.periods and side:
                    amount = 0 if shape == _EVEN else loads.weights[at, BACK]
                elif row < loads.periods and shape == _HOSE:
                    amount = loads.weights[at, FORTH]
                if layer == 0:
                    loads.base[arc, row] += sign * amount
                    continue
                before = loads.change[layer, arc, row]
                loads.change[layer, arc, row] += sign * amount
                if before + sign * amount >= loads.excess[arc, row]:
                    loads.excess[arc, row] = before + sign * amount
                elif before == loads.excess[arc, row] and before > 0:
                    most = 0
                    for other in range(len(loads.change)):
                        most = max(most, loads.change[other, arc, row])
                    loads.excess[arc, row] = most
                    scanned += len(loads.change)
    loads.work[0] += 1 + (len(way) * (end_row - first_row) + scanned) // _ENTRIES_A_UNIT_OF_WORK
