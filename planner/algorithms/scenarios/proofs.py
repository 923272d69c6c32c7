"""Looks for a proof that no plan holds in all scenarios: one that a single scenario does not fit.

Cuts are rated over all scenarios at once. Packing arguments and metrics take the plain problem of one scenario, so they
are tried only where the cuts are tight or the prices are high.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import chain, islice

import numpy as np

from planner.algorithms.certificates.cuts import cut_certificate, find_packing
from planner.algorithms.certificates.diversity import find_diversity
from planner.algorithms.certificates.narrow_failures import stranded_by_failures
from planner.algorithms.certificates.prices import utilization_ascent
from planner.algorithms.certificates.projections import Projection
from planner.algorithms.certificates.prover import NEARLY_FULL, Prover
from planner.algorithms.certificates.scenario_cuts import Effort, ScenarioCutFinder
from planner.algorithms.certificates.scenario_traffic import NO_FAILURE, Case, Traffic
from planner.checking.checker import is_confirmed
from planner.engine.scenarios.loads import new_loads
from planner.engine.scenarios.problem import ScenarioProblem
from planner.problem.plan import Cut, Diversity, Metric, NoRoute, Packing, Plan, Proof
from planner.problem.scenarios import Scenario
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Marks

_FIRST_EFFORT = Effort(slices_for_failures=200, periods=24)
_LATER_EFFORT = Effort(slices_for_failures=16, periods=24)
_SECONDS_FOR_WIDTHS = 10.0  # after which a demand's routes are taken to be wide enough
_PAIRS_A_CALL = 200
_CUTS_ADDED_UP = 3  # exactly, where floats rate them full
_MOST_PACKING_CANDIDATES = 50
_DEMANDS_READ_FOR_PACKING = 400_000
_SUSPECTS_BY_PRICE = 2  # scenarios in one call, beside that of a tight cut
_TIGHT_CUTS_SUSPECTED = 20
_ASCENT_SLICES = 20  # in the first look at a scenario; each further look takes as many more
_FADING = 0.25  # of a scenario's claim to be looked at, with each look


class ScenarioProver:
    """Each of its searches yields None after each slice of work, and at last its proof, if it has one."""

    def __init__(self, scenarios: ScenarioProblem) -> None:
        self._scenarios = scenarios
        self.traffic = Traffic(scenarios)
        self.finder = ScenarioCutFinder(self.traffic)
        constraints = scenarios.problem.constraints
        self._untried_pairs = iter(() if constraints is None else constraints.counted.pairs)
        self._tried_regions: dict[Case, set[bytes]] = {}
        self._looks: Counter[Case] = Counter()
        self._is_first = True

    def examine(self, prices: Floats | None) -> Iterator[Proof | None]:
        """Try every kind of proof in turn. Metrics are tried only given `prices`, by layer, arc and row."""
        is_first, self._is_first = self._is_first, False
        searches: tuple[Callable[[], Iterable[Proof | None]], ...] = (
            self.diversity,
            lambda: self.no_route() if is_first else (),
            lambda: self.cut(_FIRST_EFFORT if is_first else _LATER_EFFORT),
            self.packing,
            lambda: () if prices is None else self.in_suspects(prices),
        )
        for proof in chain.from_iterable(search() for search in searches):
            yield proof
            if proof:
                return

    def diversity(self) -> Iterator[Diversity | None]:
        """Try the next pairs of demands that must be disjoint."""
        return find_diversity(self._scenarios.problem, islice(self._untried_pairs, _PAIRS_A_CALL))

    def no_route(self) -> Iterator[NoRoute | None]:
        """Look for a failure that leaves a restored demand only routes that are too narrow."""
        scenarios, problem = self._scenarios, self._scenarios.problem
        among = np.setdiff1d(np.arange(problem.demand_count), problem.stranded)
        for risk, stranded in stranded_by_failures(scenarios, among, Clock(_SECONDS_FOR_WIDTHS)):
            if not len(stranded):
                yield None
                continue
            name, failure = scenarios.instance.demands[stranded[0]].id, scenarios.elements[risk]
            claim = Plan(status="infeasible", certificate=NoRoute(name))
            holds = not problem.rounded or is_confirmed(Projection(scenarios, Scenario(failure)).instance, claim)
            yield NoRoute(name, str(failure)) if holds else None

    def cut(self, effort: Effort) -> Iterator[Cut | None]:
        """Search for a cut that is short in some scenario."""
        tried: set[bytes] = set()
        for _ in chain(self.finder.search(effort), [None]):
            yield self._short_cut(tried)

    def packing(self) -> Iterator[Packing | None]:
        """Try the tightest cuts so far, each in its worst scenario."""
        demand_count = self._scenarios.problem.demand_count
        count = min(_MOST_PACKING_CANDIDATES, 1 + _DEMANDS_READ_FOR_PACKING // (demand_count + 1))
        regions_by_case: dict[Case, list[Marks]] = {}
        for cut in self.finder.tightest(count):
            regions_by_case.setdefault(cut.case, []).append(cut.inside)
        for case, regions in regions_by_case.items():
            tried = self._tried_regions.setdefault(case, set())
            for packing in find_packing(self.traffic.by_bandwidth_alone(case), regions, tried):
                yield packing and self.projection(case).confirmed(packing)

    def in_suspects(self, prices: Floats | None) -> Iterator[Proof | None]:
        """Run the full prover on the scenarios with the highest prices, and on that of a tight cut."""
        suspects = {} if prices is None else self._dearest_cases(prices)
        tight = [cut.case for cut in self.finder.tightest(_TIGHT_CUTS_SUSPECTED)]
        if tight:
            suspects.setdefault(min(tight, key=self._looks.__getitem__), None)
        for case, own_prices in suspects.items():
            self._looks[case] += 1
            projection = self.projection(case)
            for proof in self._in_projection(projection, own_prices, _ASCENT_SLICES * self._looks[case]):
                yield projection.confirmed(proof) if isinstance(proof, Cut | Metric | Packing) else None

    def projection(self, case: Case) -> Projection:
        """Return the plain problem of a case."""
        return Projection(self._scenarios, self.traffic.scenario_of(case))

    @cached_property
    def _risk_of_layer(self) -> list[int]:
        return [NO_FAILURE, *new_loads(self._scenarios).layers.risk[1:].tolist()]

    def _short_cut(self, tried: set[bytes]) -> Cut | None:
        for tightness, inside, case in self.finder.tightest(_CUTS_ADDED_UP):
            may_be_short = tightness > (NEARLY_FULL if self._scenarios.problem.rounded else 1)
            if may_be_short and inside.tobytes() not in tried:
                tried.add(inside.tobytes())
                projection = self.projection(case)
                cut = cut_certificate(projection.instance, inside)
                if cut.demand > cut.capacity and projection.is_certain:
                    return projection.named(cut)
        return None

    def _dearest_cases(self, prices: Floats) -> dict[Case, Floats | None]:
        """Return the cases whose capacity is worth most, each with its prices. One that was looked at counts less."""
        scenarios = self._scenarios
        risks = self._risk_of_layer
        by_period = prices[:, :, : scenarios.bandwidths.shape[1]]
        worth = np.einsum("lar,a->lr", by_period, scenarios.problem.graph.capacity + 1.0)
        for layer, risk in enumerate(risks):
            if layer and not self.traffic.concerns(risk):
                worth[layer] = 0
        for case, looks in self._looks.items():
            if case.column < worth.shape[1]:
                worth[np.equal(risks, case.risk), case.column] *= _FADING**looks
        layers, columns = np.unravel_index((-worth).argsort(axis=None, kind="stable")[:_SUSPECTS_BY_PRICE], worth.shape)
        return {
            Case(risks[layer], column): np.array(by_period[layer, :, column])
            for layer, column in zip(layers.tolist(), columns.tolist(), strict=True)
            if worth[layer, column] > 0
        }

    def _in_projection(self, projection: Projection, prices: Floats | None, slices: int) -> Iterator[Proof | None]:
        """Try the negotiation's prices, and then those of the scenario's own least utilization."""
        problem = projection.problem
        if not problem.demand_count:
            return
        prover = Prover(problem)
        yield None
        if prices is not None:
            yield from prover.examine(prices, None)
        ascent = utilization_ascent(problem)
        for _ in range(slices):
            if not ascent.converged:
                ascent.advance()
                yield None
        yield from prover.examine(ascent.relaxation.prices, problem.capacity)
