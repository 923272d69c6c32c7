"""The worst scenario of each of many cuts, over all periods and failures at once.

A failure takes its own arcs out of a cut-set, and its exempt demands out of what must cross. So the sums of a cut are
made once for each kind of failure, and each failure is a small difference from them.
"""

from typing import NamedTuple

import numpy as np

from planner.algorithms.certificates.cut_moves import TINY_CAPACITY
from planner.algorithms.certificates.cuts import crosses
from planner.algorithms.certificates.scenario_traffic import NO_FAILURE, Case, Failures, Outage, Traffic
from planner.graph.routes import gather
from planner.runtime.compiled import Floats, Ints, Marks


class Worst(NamedTuple):
    """For each region: a score, and the risk and the column of the case in which it is highest."""

    score: Floats
    risk: Ints
    column: Ints

    def case_of(self, region: int) -> Case:
        """Return the case of one region."""
        return Case(int(self.risk[region]), int(self.column[region]))

    def or_worse(self, other: "Worst") -> "Worst":
        """Return the worse of the two for each region. In a tie, that is this one."""
        is_worse = other.score > self.score
        return Worst(*(np.where(is_worse, new, old) for old, new in zip(self, other, strict=True)))


class Ratings(NamedTuple):
    """The worst cases of some regions with no failure, and with one. The score is -∞ where there is no such case."""

    intact: Worst
    failed: Worst

    @property
    def overall(self) -> Worst:
        return self.intact.or_worse(self.failed)


def rate(traffic: Traffic, regions: Marks, capacity: Ints, *, by_shortfall: bool = False) -> Ratings:
    """Return the worst cases of `regions`, each a row of marks. The score is need / capacity, or need − capacity."""
    rater = _Rater(traffic, regions, capacity, by_shortfall)
    nothing = Worst(np.full(len(regions), -np.inf), np.full(len(regions), NO_FAILURE), np.full(len(regions), 0))
    intact = failed = nothing
    need = rater.need(traffic.paths)
    for outage in traffic.outages:
        intact = intact.or_worse(rater.with_no_failure(need, outage))
    for failures in traffic.failures:
        need = rater.need(failures.paths)
        for outage in traffic.outages:
            failed = failed.or_worse(rater.in_failures(need, outage, failures))
    return Ratings(intact, failed)


def entries_a_region(traffic: Traffic) -> int:
    """Return about how many numbers it takes to rate one region."""
    by_outage = len(traffic.scenarios.risks.arc) + len(traffic.exempt)
    by_period = 1 + len(traffic.exempt)
    return traffic.problem.demand_count + by_outage * len(traffic.outages) + by_period * len(traffic.periods)


class _Rater:
    """Its tables have a column for each region."""

    def __init__(self, traffic: Traffic, regions: Marks, capacity: Ints, by_shortfall: bool) -> None:
        problem = traffic.problem
        inside = np.ascontiguousarray(regions.T)
        self._traffic = traffic
        self._by_shortfall = by_shortfall
        self._is_cut = crosses(problem, inside, problem.graph.tail, problem.graph.head)
        self._held = self._is_cut * capacity[:, None]
        self._crosses = crosses(problem, inside, problem.demands.source, problem.demands.target).astype(np.float64)
        self._steady = _ways_back_and_hoses(traffic, inside)

    def need(self, paths: Ints, demands: Ints | slice = slice(None)) -> Floats:
        """Return, by period, what some `demands` need across each cut."""
        own = paths[demands].astype(np.float64)
        need: Floats = np.einsum("dp,dr->pr", self._traffic.bandwidths[demands] * own[:, None], self._crosses[demands])
        return need if self._steady is None else need + np.einsum("d,dr->r", own, self._steady[demands])

    def with_no_failure(self, need: Floats, outage: Outage) -> Worst:
        peak, column = _busiest(need, outage)
        return Worst(self._score(peak, self._held[outage.is_up].sum(axis=0)), np.full(len(peak), NO_FAILURE), column)

    def in_failures(self, need: Floats, outage: Outage, failures: Failures) -> Worst:
        usual_peak, usual_column = _busiest(need, outage)
        peak, column = np.tile(usual_peak, (len(failures.risks), 1)), np.tile(usual_column, (len(failures.risks), 1))
        for row, risk in enumerate(failures.risks.tolist()):
            if risk in self._traffic.exempt:
                peak[row], column[row] = _busiest(need - self.need(failures.paths, self._traffic.exempt[risk]), outage)
        held = self._held * outage.is_up[:, None]
        risks = self._traffic.scenarios.risks
        sizes = np.diff(risks.first_arc)[failures.risks]
        arcs = gather(risks.arc, risks.first_arc[failures.risks], sizes)
        lost = np.add.reduceat(held[arcs], sizes.cumsum() - sizes)
        score = self._score(peak, held.sum(axis=0) - lost)
        # A failure that takes nothing from a cut, or leaves nothing to cross it, does not concern it.
        is_cut = np.logical_or.reduceat(self._is_cut[arcs], sizes.cumsum() - sizes)
        score[~is_cut | (peak <= 0)] = -np.inf
        worst, regions = score.argmax(axis=0), np.arange(score.shape[1])
        return Worst(score[worst, regions], failures.risks[worst], column[worst, regions])

    def _score(self, need: Floats, capacity: Ints) -> Floats:
        return need - capacity if self._by_shortfall else need / (capacity + TINY_CAPACITY)


def _busiest(need: Floats, outage: Outage) -> tuple[Floats, Ints]:
    """Return the most that each cut needs in the periods of an outage, and the column in which it does."""
    if len(outage.columns) == 1:
        return need[outage.columns[0]], outage.columns.repeat(need.shape[1])
    own = need[outage.columns]
    return own.max(axis=0), outage.columns[own.argmax(axis=0)]


def _ways_back_and_hoses(traffic: Traffic, inside: Marks) -> Floats | None:
    """Return what each demand takes of each cut in every period alike, or None if no demand is uneven."""
    problem, uneven = traffic.problem, traffic.problem.uneven
    if uneven is None:
        return None
    goes_back = crosses(problem, inside, problem.demands.target, problem.demands.source)
    steady: Floats = np.where(goes_back, uneven.back[:, None], 0.0)
    hoses = np.flatnonzero(uneven.is_hose)
    if len(hoses):
        within = np.add.reduceat(inside[uneven.site_node] * uneven.site_bandwidth[:, None], uneven.first_site[hoses])
        total = np.add.reduceat(uneven.site_bandwidth, uneven.first_site[hoses])
        steady[hoses] = np.minimum(within, total[:, None] - within)
    return steady
