"""After a search: the simplest proof that can be found, and the bottlenecks."""

from itertools import chain, islice
from typing import NamedTuple

from planner.algorithms.certificates.diversity import find_diversity
from planner.algorithms.certificates.metrics import SIMPLEST_FIRST, find_metric, find_plain_metric, lengths_of
from planner.algorithms.certificates.prices import holds_in_truth, tightest_prices
from planner.algorithms.certificates.prover import Prover
from planner.diagnosis.bottlenecks import describe_region, distinct_regions
from planner.diagnosis.forced import forced_bottlenecks
from planner.engine.problem import Problem, unconstrained
from planner.engine.runner import first_found
from planner.graph.routes import Routes, is_left_out
from planner.problem.instance import Instance
from planner.problem.numbers import ratio
from planner.problem.plan import Bottleneck, Cut, Diversity, Metric, NoRoute, Packing, Proof, Search, Unsteered
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats

_CUT_SLICES = 12
_DEMANDS_READ = 400_000  # by all bottlenecks together, once here and once in the checker


class Explanation(NamedTuple):
    """A proof, if there is one, and the bottlenecks, the worst first."""

    proof: Proof | None
    bottlenecks: tuple[Bottleneck, ...] = ()


def explain(problem: Problem, proof: Proof | None, routes: Routes, most: int, clock: Clock) -> Explanation:
    """Return a proof at least as simple as `proof`, and up to `most` bottlenecks. `routes` are the best found."""
    explainer = _Explainer(problem, routes, most, clock)
    if not isinstance(proof, NoRoute | Diversity):
        proof = diversity_of_left_out(problem, routes, clock) or proof
    if isinstance(proof, NoRoute | Diversity):
        short = short_ones(explainer.cuts(None))
        return Explanation(proof, tuple(cut for cut in short if not needs_second_link(problem.instance, cut)))
    if isinstance(proof, Cut):
        return by_cuts(short_ones(explainer.cuts(None)) or (describe_region(problem.instance, proof.nodes),))
    assert not isinstance(proof, Unsteered)
    return explainer.beyond_known_cuts(proof)


def first_to_fill(problem: Problem, routes: Routes, most: int, clock: Clock) -> tuple[Bottleneck, ...]:
    """Return up to `most` cuts that will fill first as all demands grow, given `routes` that fit."""
    prices = tightest_prices(unconstrained(problem.by_bandwidth_alone()), clock)
    return fullest_first(_Explainer(problem, routes, most, clock).cuts(prices))


def diversity_of_left_out(problem: Problem, routes: Routes, clock: Clock) -> Diversity | None:
    """Return a proof about two demands that must be disjoint, of which `routes` leave one out."""
    if problem.constraints is None:
        return None
    left_out = is_left_out(routes)
    pairs = (pair for pair in problem.constraints.counted.pairs if left_out[pair.one] or left_out[pair.other])
    return first_found(find_diversity(problem, pairs), clock)


def most_to_list(problem: Problem, most: int) -> int:
    """Return how many bottlenecks to list: `most`, or fewer where each takes long to describe and to check."""
    return min(most, 1 + _DEMANDS_READ // (problem.demand_count + 1))


class _Explainer:
    def __init__(self, problem: Problem, routes: Routes, most: int, clock: Clock) -> None:
        self._problem = problem
        self._residual = routes.residual[: problem.arc_count].clip(0)
        self._most = most_to_list(problem, most)
        self._clock = clock
        self._prover = Prover(problem)

    def cuts(self, prices: Floats | None) -> list[Bottleneck]:
        """Return the distinct cuts, short or not."""
        relaxed = self._problem.by_bandwidth_alone()
        regions = distinct_regions(relaxed, self._prover.finder, prices, self._residual, self._clock)
        return [describe_region(self._problem.instance, nodes) for nodes in islice(regions, self._most)]

    def beyond_known_cuts(self, proof: Metric | Packing | Search | None) -> Explanation:
        """Look for a cut, forced links, a packing argument and a metric, in that order."""
        problem, clock = self._problem, self._clock
        prices = self._prices_behind(proof)
        has_cut = first_found(self._prover.cut(prices, self._residual, _CUT_SLICES), clock) is not None
        may_be_forced = problem.has_own_constraints and not (has_cut or problem.rounded)
        forced = (
            forced_bottlenecks(problem, prices, self._most, clock) if may_be_forced and prices is not None else None
        )
        if forced:
            return Explanation(*forced)
        packing = proof if isinstance(proof, Packing) else None
        if not has_cut and packing is None:
            packing = first_found(self._prover.packing(), clock)
        cuts = self.cuts(prices)
        if short := short_ones(cuts):
            return by_cuts(short)
        if packing and holds_in_truth(problem, packing):
            return Explanation(packing, (describe_region(problem.instance, packing.nodes, unpackable=True),))
        metric = None if prices is None else self._simplest_metric(prices)
        return Explanation(metric or proof, fullest_first(cuts))

    def _prices_behind(self, proof: Proof | None) -> Floats | None:
        if isinstance(proof, Metric):
            return lengths_of(self._problem, proof)
        return None if isinstance(proof, Packing) else tightest_prices(self._problem, self._clock)

    def _simplest_metric(self, prices: Floats) -> Metric | None:
        problem = self._problem
        search = find_plain_metric(problem, prices, SIMPLEST_FIRST)
        if problem.has_own_constraints:
            search = chain(search, find_metric(problem, prices, SIMPLEST_FIRST))
        metric = first_found(search, self._clock)
        return metric if metric and holds_in_truth(problem, metric) else None


def short_ones(cuts: list[Bottleneck]) -> tuple[Bottleneck, ...]:
    """Return the cuts that lack capacity, the one that lacks most first."""
    return tuple(sorted((cut for cut in cuts if cut.missing > 0), key=lambda cut: -cut.missing))


def needs_second_link(instance: Instance, cut: Bottleneck) -> bool:
    """Return whether a protected demand must cross a cut of one link, which no added capacity would mend."""
    if len(cut.links) != 1:
        return False
    inside = set(cut.nodes)
    protected = (demand for demand in instance.demands if demand.protection)
    return any((demand.source in inside) != (demand.target in inside) for demand in protected)


def fullest_first(cuts: list[Bottleneck]) -> tuple[Bottleneck, ...]:
    """Return the cuts by the share of their capacity that they need."""
    return tuple(sorted(cuts, key=lambda cut: -ratio(cut.demand, cut.capacity)))


def by_cuts(short: tuple[Bottleneck, ...]) -> Explanation:
    """Return the explanation whose proof is the first of these cuts."""
    worst = short[0]
    return Explanation(Cut(worst.nodes, worst.demand, worst.capacity, None, None, worst.failure, worst.period), short)
