"""What a routing comes to over all scenarios: each arc's worst load in each period, and the demands that suffer."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from planner.forwarding.carrying import Carried, Case, Forwarder
from planner.forwarding.ecmp import CARRIED, NO_PATH
from planner.problem.elements import Element
from planner.runtime.compiled import Floats, Ints

ROUNDING = 1e-11  # Two loads that differ by less than this share may be equal.


class Interrupted(Exception):
    """The user has stopped the run before all scenarios were seen."""


@dataclass
class Outcome:
    """The outcome of the `forwarder`'s routing.

    Attributes:
        load: By period and arc, the highest in any failure or none.
        worst: By period and arc, the position in `failures` of the first in which that is reached.
        failures: None, for nothing down, and then the network's.
        unreachable: The demands that have no path in some period, each with the first such period.
        exposed: By failure, the demands that it leaves with no path.
        violations: The demands whose constraints are broken, each with the first such scenario and its fate in it.
    """

    forwarder: Forwarder
    load: Floats
    worst: Ints
    failures: tuple[Element | None, ...]
    unreachable: dict[int, int] = field(default_factory=dict)
    exposed: dict[Element, set[int]] = field(default_factory=dict)
    violations: dict[int, tuple[Case, int]] = field(default_factory=dict)

    @property
    def utilization(self) -> Floats:
        """By period and arc."""
        return self.load * self.forwarder.network.utilization_per_load

    @property
    def peak(self) -> float:
        """The highest utilization."""
        return float(self.utilization.max(initial=0))

    def case_of(self, period: int, arc: int) -> Case:
        """Return the scenario in which an arc has its worst load of a period."""
        return Case(period, self.failures[self.worst[period, arc]])

    def busiest(self, most: int) -> list[tuple[int, Case]]:
        """Return the `most` loaded arcs of the highest utilization, each with its worst scenario."""
        utilization = self.utilization
        by_arc = utilization.max(axis=0)
        arcs = (-by_arc).argsort(kind="stable")[:most].tolist()
        return [(arc, self.case_of(int(utilization[:, arc].argmax()), arc)) for arc in arcs if by_arc[arc]]


def outcome_of(forwarder: Forwarder, is_interrupted: Callable[[], bool] = lambda: False) -> Outcome:
    """Forward the traffic in every scenario.

    Raises:
        Interrupted: If `is_interrupted` says so while there are failures still to be seen.
    """
    network = forwarder.network
    shape = network.period_count, network.arc_count
    outcome = Outcome(forwarder, np.zeros(shape), np.zeros(shape, np.int64), (None, *network.failures))
    position = {failure: at for at, failure in enumerate(outcome.failures)}
    for case, carried in forwarder.in_every_case():
        if case.failure is not None and is_interrupted():
            raise Interrupted
        is_worse = carried.load > outcome.load[case.period] * (1 + ROUNDING)
        outcome.load[case.period, is_worse] = carried.load[is_worse]
        outcome.worst[case.period, is_worse] = position[case.failure]
        _note_fates(outcome, case, carried)
    return outcome


def _note_fates(outcome: Outcome, case: Case, carried: Carried) -> None:
    for demand in np.flatnonzero(carried.fate != CARRIED).tolist():
        fate = int(carried.fate[demand])
        if fate != NO_PATH:
            outcome.violations.setdefault(demand, (case, fate))
        elif case.failure is None:
            outcome.unreachable.setdefault(demand, case.period)
        else:
            outcome.exposed.setdefault(case.failure, set()).add(demand)
