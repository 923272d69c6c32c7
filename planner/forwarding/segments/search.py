"""The local search over segment lists."""

from collections.abc import Sequence

import numpy as np

from planner.forwarding.annealer import Cooling
from planner.forwarding.carrying import Case
from planner.forwarding.judging import Phase
from planner.forwarding.network import IgpNetwork
from planner.forwarding.routing import Routing, longest_list
from planner.forwarding.segments.generator import new_labels, new_prices
from planner.forwarding.segments.lists import CHANGES, SEGMENTS, STEERED, VIOLATIONS, new_steering
from planner.forwarding.segments.moves import load_all, make_moves
from planner.forwarding.segments.screening import new_screen
from planner.forwarding.segments.steps import MoveParameters, Rules, Workspace
from planner.forwarding.segments.table import new_segments, next_hops_in
from planner.forwarding.working_set import to_cases
from planner.problem.igp import Igp
from planner.runtime.compiled import Floats, Ints, ints
from planner.runtime.randomness import new_random

_ODDS = MoveParameters()
_UNLIMITED = 2**62
_LEAST_CHANGE = 2  # between two lists that differ


class SegmentSearch:
    """Segment lists under the `terms`, and their loads in some scenarios, among which is each period."""

    cooling = Cooling(
        first_squarings=3,
        last_squarings=10,
        hot=0.05,
        cold=0.001,
        first_price=2e-4,
        last_price=1e-6,
        ranks=12,
        share_for_the_peak=0.4,
    )

    def __init__(self, network: IgpNetwork, terms: Igp, cases: Sequence[Case], seed: int) -> None:
        most_segments = longest_list(network, terms)
        self.cases = to_cases(network, cases)
        hops = next_hops_in(network, self.cases)
        segments = new_segments(network, self.cases, hops)
        self._state = new_steering(network, self.cases, segments, most_segments)
        most = _budgets(network, terms)
        is_pinned = np.array([demand.pinned for demand in network.demands], bool)
        self._rules = Rules(most, is_pinned, not terms.node_segments_only, _odds_of_one_period(most[CHANGES + 1 :]))
        self._space = Workspace(
            prices=new_prices(network, self.cases),
            labels=new_labels(network, most_segments),
            screen=new_screen(hops, network.arc_count),
            found=ints(most_segments),
            proposal=ints(most_segments),
            random=new_random(seed),
        )

    @property
    def utilization(self) -> Floats:
        """By resource."""
        return self._state.loads.utilization

    @property
    def violations(self) -> int:
        """How often a demand's constraints are broken in a scenario."""
        return int(self._state.lists.tally[VIOLATIONS])

    @property
    def changes(self) -> tuple[int, ...]:
        """How many demands are steered, and how many segments and changes between periods that takes."""
        tally = self._state.lists.tally
        return int(tally[STEERED]), int(tally[SEGMENTS:].sum())

    def routing(self) -> Routing:
        """Return a copy of the lists."""
        return Routing(self._state.lists.segment.copy(), {})

    def start_from(self, routing: Routing) -> None:
        """Take these lists in place of the present ones."""
        state = self._state
        state.lists.segment[:] = routing.lists
        for counted in (state.lists.tally, state.loads.utilization, state.rosters.bits, state.rosters.size):
            counted[:] = 0
        load_all(state)

    def advance(self, phase: Phase) -> None:
        """Work for one slice."""
        make_moves(self._state, self._rules, self._space, _ODDS, phase)


def _budgets(network: IgpNetwork, terms: Igp) -> Ints:
    """Return the limit on each place of the tally."""
    most = ints(CHANGES + network.period_count, _UNLIMITED)
    limits = network.instance.segment_limits
    if terms.max_changes is not None and network.period_count == 1:
        most[STEERED] = min(terms.max_changes, _UNLIMITED)
    elif terms.max_changes is not None:
        most[CHANGES:] = min(terms.max_changes, _UNLIMITED)
    elif limits is not None and limits.max_changes:
        most[CHANGES + 1 :] = [_UNLIMITED if own is None else min(own, _UNLIMITED) for own in limits.max_changes]
    return most


def _odds_of_one_period(budgets: Ints) -> float:
    if (budgets == _UNLIMITED).all():
        return _ODDS.one_free_period
    return _ODDS.one_period if (budgets >= _LEAST_CHANGE).any() else 0.0
