"""The search for a better routing: cycles of growing length on each core, over the scenarios that matter.

Of the failures, the workers see only those in which the highest loads were seen or a constraint was broken. After each
cycle its routing is worked out in all scenarios, and those that turn out to matter join the working set.
"""

from collections.abc import Iterable, Iterator
from functools import partial

from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.forwarding.annealer import Annealer, Effort, Found, LocalSearch
from planner.forwarding.carrying import Case, Forwarder
from planner.forwarding.metrics.search import MetricSearch
from planner.forwarding.metrics.starts import rescaled_metrics, symmetric_metrics
from planner.forwarding.network import IgpNetwork
from planner.forwarding.outcome import Outcome, outcome_of
from planner.forwarding.ranking import Goal, Score
from planner.forwarding.routing import as_today, longest_list
from planner.forwarding.segments.search import SegmentSearch
from planner.problem.igp import Igp
from planner.runtime.randomness import seed_of_worker

_NEW_CASES_A_CYCLE = 6
_MOST_CASES = 60  # that join the working set
_MOST_BYTES = 2**30  # that those may take in one worker
_BYTES_A_PAIR = 48  # of nodes, in one scenario
_SHARE_FOR_A_TRIAL = 0.12  # of the time that is left, for a cycle while the working set still grows
_FIRST_WORK = 150  # of a cycle, for each demand and node
_GROWTH = 1.5  # of the work, from one cycle to the next
_PATIENCE = 12  # cycles that find nothing better
_HEATS = (1.0, 1 / 3, 3.0)  # of one cycle after another
_ENDED = object()


class Optimizer:
    """Improves on today's outcome under the `terms`. `best` is the best outcome that was worked out in full."""

    def __init__(self, today: Outcome, terms: Igp, goal: Goal, run: Run) -> None:
        self._network = network = today.forwarder.network
        self._terms = terms
        self._goal = goal
        self._run = run
        self.best = today
        self._first = as_today(network, longest_list(network, terms))
        self._kept = Found(self._score(today, ()), self._first)
        self._cases = [Case(period) for period in range(network.period_count if terms.optimize == "segments" else 0)]
        if terms.optimize == "metrics":
            self._start_from_other_metrics()
        self._latest = self._kept.routing  # the last that was worked out in full, better or not
        self._most_cases = _most_cases(network, len(self._cases))
        self._annealers: list[Annealer] = []
        self._add_cases(self.best)

    def search(self) -> str | None:
        """Search until nothing more is found or the time is up. Returns why the search was cut short, or None."""
        if not self._network.demands or not len(self._network.link_of):
            return None
        stopped = run_rounds(self._rounds(), self._run, self._progress)
        self._offer_what_was_found()
        return stopped or self._run.clock.stopped()

    def _start_from_other_metrics(self) -> None:
        """Start from metrics on a better scale. If the given ones are not symmetric as asked, today's is no answer."""
        symmetric = symmetric_metrics(self._network, self._terms)
        if symmetric:
            self._first = self._first._replace(metrics=symmetric)
            self.best = outcome_of(Forwarder(self._network, self._first))
            self._kept = Found(self._score(self.best, (len(symmetric),)), self._first)
        self._first = self._first._replace(metrics=rescaled_metrics(self._network, self._terms) or symmetric)

    def _rounds(self) -> Rounds:
        network = self._network
        work: float = _FIRST_WORK * len(network.demands) * network.node_count * network.period_count
        idle_cycles = cycles = 0
        while idle_cycles < _PATIENCE and not self._run.clock.stopped():
            has_new_cases = not self._annealers
            if has_new_cases:
                self._annealers = [self._new_annealer(worker) for worker in range(self._run.options.workers)]
            is_a_trial = has_new_cases and len(self._cases) < self._most_cases
            clock = self._run.for_share(_SHARE_FOR_A_TRIAL).clock if is_a_trial else self._run.clock
            yield from _side_by_side(self._cycles(cycles, Effort(work, clock), has_new_cases=has_new_cases))
            idle_cycles = 0 if self._offer_what_was_found() else idle_cycles + 1
            cycles += 1
            work *= _GROWTH

    def _cycles(self, number: int, effort: Effort, *, has_new_cases: bool) -> Iterator[Iterator[None]]:
        """Yield a cycle for each worker. They start by turns from the first routing and from a good one."""
        good = self._latest if has_new_cases else self._kept.routing
        for turn, annealer in enumerate(self._annealers, number):
            start = self._first if turn % 2 else good
            yield annealer.cycle(start, effort, _HEATS[turn % len(_HEATS)])

    def _new_annealer(self, worker: int) -> Annealer:
        seed = seed_of_worker(self._run.options.seed + len(self._cases), worker)
        kind = SegmentSearch if self._terms.optimize == "segments" else MetricSearch
        search: LocalSearch = kind(self._network, self._terms, self._cases, seed)
        return Annealer(search, self._goal, self._kept.routing)

    def _offer_what_was_found(self) -> bool:
        """Work out the workers' best routing in full. Returns whether it is the best, or has shown a new scenario."""
        if not self._annealers:
            return False
        found = self._annealers[0].best
        for annealer in self._annealers[1:]:
            found = annealer.best if annealer.best.score.beats(found.score) else found
        if found.routing is self._kept.routing:
            return False
        outcome = outcome_of(Forwarder(self._network, found.routing))
        self._latest = found.routing
        score = self._score(outcome, (len(found.routing.metrics), *found.score.changes))
        is_better = score.beats(self._kept.score)
        if is_better:
            self.best, self._kept = outcome, Found(score, found.routing)
        return self._add_cases(outcome) or is_better

    def _score(self, outcome: Outcome, changes: tuple[int, ...]) -> Score:
        return Score(len(outcome.violations), self._goal.top_of(outcome.utilization), changes)

    def _add_cases(self, outcome: Outcome) -> bool:
        """Add the scenarios that matter most in an outcome to the working set. Returns whether there were any."""
        utilization = outcome.utilization
        highest = (-utilization).argsort(axis=None, kind="stable")[: self._goal.highest]
        violated = dict.fromkeys(case for case, _ in outcome.violations.values() if case not in self._cases)
        mattering = list(violated)[: _NEW_CASES_A_CYCLE // 2]
        mattering += [outcome.case_of(*divmod(at, utilization.shape[1])) for at in highest.tolist()]
        room = min(_NEW_CASES_A_CYCLE, self._most_cases - len(self._cases))
        new = [case for case in dict.fromkeys(mattering) if case not in self._cases][:room]
        if new:
            self._cases += new
            self._annealers = []
        return bool(new)

    def _progress(self) -> str:
        peak = min([self._kept.score.top[0], *(annealer.best.score.top[0] for annealer in self._annealers)])
        return f"the peak utilization is down to {peak:.2%}"


def _most_cases(network: IgpNetwork, needed: int) -> int:
    """Return how large a working set may grow that starts with the `needed` scenarios."""
    of_paths = network.node_count * (_BYTES_A_PAIR * network.node_count + len(network.link_of))
    of_rosters = network.arc_count * len(network.demands) // 8
    joining = min(_MOST_CASES, max(_MOST_BYTES // (of_paths + of_rosters + 1), 1))
    return min(needed + joining, network.period_count * (1 + len(network.failures)))


def _side_by_side(cycles: Iterable[Iterator[None]]) -> Rounds:
    """Yield rounds in which each cycle that has not ended does one slice."""
    running = list(cycles)

    def advance(cycle: Iterator[None]) -> None:
        if next(cycle, _ENDED) is _ENDED:
            running.remove(cycle)

    while running:
        yield [partial(advance, cycle) for cycle in running]
