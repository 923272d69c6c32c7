"""Ruin and recreate under scenarios, with simulated annealing.

A move takes out demands that load some links in their worst scenarios, and puts each back on the ways that add least to
the energy: that of a ledger of held loads, and a little for every hop of every way.
"""

from typing import NamedTuple

import numpy as np

from planner.algorithms.cooling import CHEAPER, Slice
from planner.algorithms.scenarios.ruin import Charging, Removals, Ruining, RuinParameters, charge, new_removals, ruin
from planner.engine.cost_curves import CostCurves
from planner.engine.ledger import ENERGY, TOTAL_COST, recount
from planner.engine.objectives.base import typical
from planner.engine.scenarios.blocks import Blocks, block_of, lacks_space, packed_copy, store, to_blocks
from planner.engine.scenarios.booking import book_all, new_booking
from planner.engine.scenarios.loads import residual_of
from planner.engine.scenarios.placer import Placer, new_workspace, place
from planner.engine.scenarios.placing import Request
from planner.engine.scenarios.pricing import PricingTerms
from planner.engine.scenarios.problem import ScenarioProblem
from planner.engine.scenarios.solution import Solution, solution_of
from planner.runtime.binding import Bound, bind, invoke
from planner.runtime.compiled import SLICE, Floats, Ints, kernel
from planner.runtime.randomness import draw

_MOST_TO_COPY_AT_EACH_RECORD = 2000  # demands; on more, copying would take longer than the moves
_WORK_A_MOVE = 40
_WORK_A_COPY = 3000


class RecreateParameters(NamedTuple):
    """How a move puts demands back."""

    hop: float = 0.04  # the energy of a unit of a route on a link, as a share of the link's best rate
    spare_hop: float = 0.3  # that of a spare way, as a share of a route's
    noise: float = 0.1
    refresh: float = 0.1  # the chance that a spare way is searched again although it adds to no held load
    crowding: float = 5.0  # as in `PricingTerms`
    crowding_range: float = 2.0  # in typical demands


_RUIN = RuinParameters()
_RECREATE = RecreateParameters()


class _Steps(NamedTuple):
    ruin: Bound
    charge: Bound
    removals: Removals
    totals: Floats  # of the ledger


class ScenarioAnnealing:
    """One search, in which no demand takes an arc above its `widest`. `advance` may run in a thread of its own.

    `least_cost` is that of the cheapest ways since the last restart.
    """

    def __init__(self, scenarios: ScenarioProblem, curves: CostCurves, widest: Ints, seed: int) -> None:
        problem = scenarios.problem
        self._scenarios = scenarios
        self._ledger = curves.new_ledger()
        hop = _RECREATE.hop * curves.rates.repeat(curves.arcs_each)
        placer, loads, _ = new_workspace(scenarios, seed, hop, widest, self._ledger)
        self._placer = placer
        self._loads = loads
        self._booking = new_booking(loads)
        self._blocks = self._cheapest = to_blocks(problem.demand_count, {})
        self.least_cost = np.inf
        removals = new_removals(problem.demand_count, len(placer.trial), _RUIN)
        charging = Charging(loads, self._ledger, hop, _RECREATE.spare_hop, placer.peak, self._booking)
        bound_charge = bind(charge, charging, (0, placer.trial, 1))
        pinned = problem.is_pinned.astype(np.int64)
        ruining = Ruining(
            problem.graph, loads, self._ledger, placer.peak, pinned, removals, _RUIN, placer.random, bound_charge
        )
        self._steps = _Steps(bind(ruin, ruining, (self._blocks,)), bound_charge, removals, self._ledger.totals)
        self._parameters = _RECREATE._replace(crowding_range=_RECREATE.crowding_range * typical(placer.peak))

    def restart(self, blocks: Blocks) -> float:
        """Go on from these ways. Returns their cost."""
        book_all(self._booking, self._blocks, -1)
        book_all(self._booking, blocks, 1)
        self._cheapest = blocks
        self._repack(blocks)
        self.least_cost = self._recount()
        return self.least_cost

    def cheapest(self) -> Solution:
        """Return the cheapest ways since the last restart."""
        return solution_of(self._scenarios, self._cheapest)

    def advance(self, temperature: float) -> None:
        """Work for one slice."""
        work = self._placer.work
        last_work = int(work[0]) + SLICE
        pauses_at_records = len(self._blocks.size) < _MOST_TO_COPY_AT_EACH_RECORD
        while work[0] < last_work:
            self._recount()
            record = self.least_cost * CHEAPER
            own = Slice(temperature, record if pauses_at_records else 0.0, last_work)
            if not _anneal(self._placer, self._steps, self._blocks, self._parameters, own):
                self._repack(self._blocks)
                work[0] += _WORK_A_COPY
            if self._ledger.totals[TOTAL_COST] < record:
                self.least_cost = self._recount()
                blocks = self._blocks
                self._cheapest = Blocks(
                    *(array.copy() for array in blocks._replace(pool=blocks.pool[: blocks.used[0]]))
                )
                work[0] += _WORK_A_COPY

    def _repack(self, blocks: Blocks) -> None:
        self._blocks = packed_copy(blocks, 2 * len(self._steps.removals.old))

    def _recount(self) -> float:
        self._loads.residual[:] = residual_of(self._loads)
        return recount(self._ledger, self._scenarios.problem.graph.capacity, self._loads.residual)


@kernel
def _anneal(placer: Placer, steps: _Steps, blocks: Blocks, parameters: RecreateParameters, own: Slice) -> bool:
    """Move until the work is done or the cost is under the record. Returns False if the pool needs repacking."""
    removals, totals = steps.removals, steps.totals
    while placer.work[0] < own.last_work and totals[TOTAL_COST] >= own.record:
        most_energy = totals[ENERGY] - own.temperature * np.log(draw(placer.random))
        removed = removals.demands[: invoke(steps.ruin, (blocks,))]
        pretence = removals.pretence[0], removals.pretence[1]
        terms = PricingTerms(
            np.inf,
            0.0,
            parameters.noise,
            parameters.refresh,
            parameters.spare_hop,
            pretence,
            parameters.crowding,
            parameters.crowding_range,
        )
        placed = 0
        is_full = False
        while placed < len(removed) and totals[ENERGY] <= most_energy:
            removal = removed[placed]
            old = removals.old[removal["start"] : removal["end"]]
            block = place(placer, terms, Request(removal["demand"], removal["keep"], old, old))
            is_full = lacks_space(blocks, len(block))
            if len(block) == 0 or is_full:
                break
            store(blocks, removal["demand"], block)
            invoke(steps.charge, (removal["demand"], block, 1))
            placed += 1
        is_undone = placed < len(removed) or totals[ENERGY] > most_energy
        for rank in range(len(removed) if is_undone else 0):
            demand = removed[rank]["demand"]
            if rank < placed:
                invoke(steps.charge, (demand, block_of(blocks, demand), -1))
                store(blocks, demand, removals.old[removed[rank]["start"] : removed[rank]["end"]])
            invoke(steps.charge, (demand, block_of(blocks, demand), 1))
        placer.work[0] += _WORK_A_MOVE
        if is_full:
            return False
    return True
