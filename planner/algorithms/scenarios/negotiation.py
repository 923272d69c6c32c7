"""Negotiation under scenarios: rerouting under congestion prices, with a price for each scenario of each arc.

A demand takes a turn if it loads the worst scenario of an overloaded arc. It then gets the cheaper of two blocks: its
present route with new spare ways, and a new route. With no prices and no overflow allowed, one such sweep is a greedy
search.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.algorithms.congestion import (
    CURSOR,
    OVERLOAD,
    SWEEPS,
    Congestion,
    NegotiationParameters,
    new_congestion,
    next_demand,
    penalties_for,
)
from planner.algorithms.scenarios.congestion import PriceMoving, move_prices
from planner.engine.ledger import NO_PRETENCE
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.scenarios.blocks import Blocks, block_of, has_same_route, lacks_space, packed_copy, store, to_blocks
from planner.engine.scenarios.booking import book, book_all, new_booking
from planner.engine.scenarios.loads import residual_of
from planner.engine.scenarios.placer import Placer, new_workspace, place
from planner.engine.scenarios.placing import KEEP_NOTHING, KEEP_PATH, KEEP_ROUTE, Request
from planner.engine.scenarios.pricing import PricingTerms
from planner.engine.scenarios.problem import ScenarioProblem
from planner.engine.scenarios.solution import Solution, snapshot
from planner.engine.scenarios.worst import BY_ROUTE, BY_SPARE_WAY, UNLOADED, blame_for_overload
from planner.runtime.binding import Bound, bind, invoke
from planner.runtime.compiled import SLICE, Floats, Ints, expanded, ints, kernel
from planner.runtime.randomness import draw

ENDLESS = 1 << 62  # as a number of sweeps

_WORK_A_TURN = 6
_COUNTED_LENGTH = 1e-3


class SpareParameters(NamedTuple):
    """How a negotiation treats backups and new routes."""

    hop: float = 0.3  # what a hop of one costs, as a share of a route's
    refresh: float = 0.05  # the chance that one is searched again although it is content
    rerouting: float = 0.5  # the chance that a demand tries another route where only a spare way is overloaded
    fading: float = 0.3  # the most of its share of the price that a scenario with capacity left loses in a sweep


_SPARE = SpareParameters()
_BLIND = NegotiationParameters(0.0, 0.0, noise=0.0), SpareParameters(refresh=0.0)
_GREEDY = NegotiationParameters(np.inf, 0.0, noise=0.0, idle_reroutes=1.0), SpareParameters(refresh=1.0)


class _Choices(NamedTuple):
    """The demands' blocks, and what they start from and should keep."""

    blocks: Blocks
    earlier: Blocks  # their spare ways may be missing
    is_pinned: Ints
    move_penalty: float
    best: Ints  # the best block of one turn
    arc_count: int


class _Steps(NamedTuple):
    booking: Bound
    blame: Bound
    move_prices: Bound


class ScenarioNegotiation:
    """A negotiation under `terms`, from no routes.

    A demand first takes its block in `earlier`, if it has one there. It goes `move_penalty` hops out of its way rather
    than leave that route. A pinned demand never does.
    """

    def __init__(
        self,
        scenarios: ScenarioProblem,
        seed: int,
        terms: NegotiationTerms,
        earlier: Blocks | None = None,
        move_penalty: float = 0.0,
    ) -> None:
        problem = scenarios.problem
        self._scenarios = scenarios
        hop = np.ones(problem.arc_count) if terms.floor is None else terms.floor
        widest = problem.graph.capacity if terms.widest is None else terms.widest
        self._placer, self._loads, self._prices = new_workspace(scenarios, seed, hop, widest)
        self._prices.length[problem.arc_count :] = _COUNTED_LENGTH
        congestion = new_congestion(problem.demands.bandwidth, terms.members, terms.worth, self._prices.length)
        self._congestion = congestion._replace(ceiling=terms.ceiling, capped=problem.arc_count)
        self._capacity = problem.capacity.copy()
        none = to_blocks(problem.demand_count, {})
        block = self._placer.trial.copy()
        pinned = problem.is_pinned.astype(np.int64)
        self._choices = _Choices(none, earlier or none, pinned, float(move_penalty), block, problem.arc_count)
        connection, residual = scenarios.counted.connection, self._capacity.copy()
        moving = PriceMoving(self._loads, self._prices, self._congestion, self._capacity, connection, residual)
        blame = bind(blame_for_overload, self._loads, (0, block))
        self._steps = _Steps(new_booking(self._loads), blame, bind(move_prices, moving, (block, 1.0, 1.0)))
        self.fits = False  # whether the last slice ended with all members placed, and nothing overloaded

    @property
    def sweeps(self) -> int:
        return int(self._congestion.state[SWEEPS])

    @property
    def overload(self) -> int:
        """The held load above capacity at the end of the last sweep, summed over the resources."""
        return int(self._congestion.state[OVERLOAD])

    @property
    def prices(self) -> Floats:
        """The prices by layer, arc and period."""
        return self._prices.by_layer

    def solution(self) -> Solution:
        """Return a copy of the ways as they stand."""
        return snapshot(self._scenarios, self._choices.blocks, self._loads)

    def restart(self, blocks: Blocks) -> None:
        """Go on from these blocks, with the same prices."""
        book_all(self._steps.booking, self._choices.blocks, -1)
        self._choices = self._choices._replace(blocks=packed_copy(blocks))
        book_all(self._steps.booking, blocks, 1)
        self.fits = False

    def resize(self, capacity: Ints) -> None:
        """Go on with other capacities for the arcs, and the same ways and prices."""
        self._loads.capacity[:, : self._loads.periods] = capacity[:, None]
        self._capacity[: len(capacity)] = capacity
        self.fits = False

    def sweep(self, parameters: NegotiationParameters, until: int = ENDLESS) -> bool:
        """Run for one slice, or to the end of sweep `until`. Returns whether all is placed and nothing overloaded."""
        self.fits = self._run(self._congestion, (parameters, _SPARE), until)
        return self.fits

    def place_blindly(self) -> Iterator[None]:
        """Run a first sweep in which loads play no part. Yields between slices."""
        while not self._run(self._congestion, _BLIND, 1) and not self.sweeps:
            yield

    def place_greedily(self, queue: Ints) -> Iterator[None]:
        """Give each demand of `queue` its shortest block that fits, if it has one. Yields between slices."""
        turns = self._congestion._replace(order=queue, state=ints(len(self._congestion.state)))
        while not self._run(turns, _GREEDY, ENDLESS):
            yield

    def evict(self, queue: Ints) -> None:
        """Leave out demands, in the order of `queue`, until nothing is overloaded. It must list all that are placed."""
        while _evict(self._steps, self._choices.blocks, queue):
            pass

    def progress(self) -> str:
        """Return a few words on how far the search has come."""
        if not self.sweeps:
            return f"{self._congestion.state[CURSOR]:,} of {len(self._congestion.order):,} demands routed"
        overloaded = np.count_nonzero(residual_of(self._loads) < 0)
        return f"sweep {self.sweeps:,}, {overloaded:,} links overloaded in some scenario"

    def _run(self, turns: Congestion, parameters: tuple[NegotiationParameters, SpareParameters], until: int) -> bool:
        longest = len(self._placer.trial)
        if lacks_space(self._choices.blocks, longest):
            self._choices = self._choices._replace(blocks=packed_copy(self._choices.blocks, 2 * longest))
        return _negotiate(self._placer, self._steps, self._choices, turns, parameters, until)


@kernel
def _negotiate(
    placer: Placer,
    steps: _Steps,
    choices: _Choices,
    turns: Congestion,
    all_parameters: tuple[NegotiationParameters, SpareParameters],
    last_sweep: int,
) -> bool:
    """Run for one slice. Returns whether all fits at the end of a sweep, or whether a greedy sweep has ended."""
    parameters, spare = all_parameters
    work, state, blocks = placer.work, turns.state, choices.blocks
    is_greedy = parameters.fixed_penalty == np.inf
    until = work[0] + SLICE
    while work[0] < until and state[SWEEPS] < last_sweep and not lacks_space(blocks, len(placer.trial)):
        if state[CURSOR] == len(turns.order):
            if is_greedy or invoke(steps.move_prices, (blocks.size, parameters.step, spare.fading)):
                return True
            continue
        demand = next_demand(turns, placer.random)
        work[0] += _WORK_A_TURN
        block = block_of(blocks, demand)
        blame = invoke(steps.blame, (demand, block)) if len(block) else BY_ROUTE
        if blame == UNLOADED and draw(placer.random) >= parameters.idle_reroutes:
            continue
        fixed, proportional, noise, worth = penalties_for(turns, parameters, demand, placer.peak[demand])
        terms = PricingTerms(fixed, proportional, noise, spare.refresh, spare.hop, NO_PRETENCE, 0.0, 0.0)
        tries_anew = blame != BY_SPARE_WAY or draw(placer.random) < spare.rerouting
        book(steps.booking, demand, block, -1)
        best = choices.best[: _choose_block(placer, choices, terms, demand, tries_anew, worth)]
        book(steps.booking, demand, best, 1)
        # The prices know only the most that an uneven demand takes of an arc, so they may have let it overflow.
        if is_greedy and len(best) and invoke(steps.blame, (demand, best)) != UNLOADED:
            book(steps.booking, demand, best, -1)
            best = best[:0]
        if len(best) or worth < np.inf:
            store(blocks, demand, best)
        else:
            book(steps.booking, demand, block, 1)
    return False


@expanded
def _choose_block(
    placer: Placer, choices: _Choices, terms: PricingTerms, demand: int, tries_anew: bool, worth: float
) -> int:
    """Put the cheapest of a demand's earlier route, its present one and a new one in ``choices.best``, with spare ways.

    Returns the size of that block, or 0 if none was found that costs less than its `worth`.
    """
    present, earlier = block_of(choices.blocks, demand), block_of(choices.earlier, demand)
    is_first_turn = len(present) == 0 and len(earlier) > 0
    size = 0
    least = worth
    for keep in (KEEP_ROUTE, KEEP_PATH, KEEP_NOTHING):
        if keep == KEEP_ROUTE:
            is_tried = len(earlier) > 0 and (is_first_turn or choices.is_pinned[demand] or choices.move_penalty > 0)
        elif choices.is_pinned[demand]:
            is_tried = False
        elif keep == KEEP_PATH:
            is_tried = len(present) > 0
        else:
            is_tried = size == 0 or (tries_anew and not is_first_turn)
        if not is_tried:
            continue
        request = Request(
            demand, keep, earlier if keep == KEEP_ROUTE else present, present if len(present) else earlier
        )
        found = place(placer, terms, request)
        paid = placer.paid[0]
        if len(found) and len(earlier) and has_same_route(found, earlier, choices.arc_count):
            paid -= choices.move_penalty
        if len(found) and paid < least:
            size, least = len(found), paid
            for at in range(size):
                choices.best[at] = found[at]
    return size


@kernel
def _evict(steps: _Steps, blocks: Blocks, queue: Ints) -> int:
    """Leave out each demand that loads the worst scenario of an overloaded resource. Returns how many did."""
    evicted = 0
    for demand in queue:
        block = block_of(blocks, demand)
        if len(block) and invoke(steps.blame, (demand, block)) != UNLOADED:
            book(steps.booking, demand, block, -1)
            store(blocks, demand, block[:0])
            evicted += 1
    return evicted
