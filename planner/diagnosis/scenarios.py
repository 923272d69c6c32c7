"""After a search under periods and failures: the simplest proof, the bottlenecks, and each rejection's reason."""

from itertools import chain, islice

import numpy as np

from planner.algorithms.certificates.projections import Projection
from planner.algorithms.certificates.scenario_cuts import FAILED, INTACT, OVERALL, ScenarioCutFinder
from planner.algorithms.certificates.scenario_traffic import Traffic
from planner.algorithms.scenarios.proofs import ScenarioProver
from planner.diagnosis.bottlenecks import describe_region
from planner.diagnosis.explanation import (
    Explanation,
    by_cuts,
    diversity_of_left_out,
    explain,
    fullest_first,
    most_to_list,
    needs_second_link,
    short_ones,
)
from planner.diagnosis.scenario_bottlenecks import DistinctCuts
from planner.diagnosis.scenario_reasons import reasons_under_scenarios as reasons_under_scenarios
from planner.engine.runner import first_found
from planner.engine.scenarios.problem import ScenarioProblem
from planner.engine.scenarios.solution import Solution
from planner.graph.routes import no_routes
from planner.problem.plan import Bottleneck, Cut, Diversity, Metric, NoRoute, Packing, Proof, Search
from planner.problem.scenarios import scenario_named
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats

_ROUNDS_OF_SUSPECTS = 3
_SHARE_FOR_A_PROOF = 0.6  # of the time that is left


def explain_scenarios(
    scenarios: ScenarioProblem,
    proof: Proof | None,
    solution: Solution,
    prices: Floats | None,
    most: int,
    clock: Clock,
    *,
    fits: bool,
) -> Explanation:
    """Return a proof at least as simple as `proof`, and up to `most` bottlenecks, each in its own worst scenario.

    `solution` is the best that was found, and `prices` are a negotiation's. If everything `fits`, the bottlenecks are
    the cuts that will fill first as all demands grow.
    """
    explainer = _Explainer(scenarios, most, clock)
    if fits:
        return Explanation(None, explainer.fullest_cuts())
    if not isinstance(proof, NoRoute | Diversity):
        proof = diversity_of_left_out(scenarios.problem, solution.routes, clock) or proof
    if isinstance(proof, Search | None):
        proof = first_found(explainer.prover.no_route(), clock) or proof
    if isinstance(proof, NoRoute | Diversity):
        cuts = explainer.short_cuts(None)
        return Explanation(proof, tuple(cut for cut in cuts if not needs_second_link(scenarios.instance, cut)))
    if short := explainer.short_cuts(proof if isinstance(proof, Cut) else None):
        return by_cuts(short)
    if isinstance(proof, Search | None):
        proof = explainer.beyond_cuts(prices) or proof
    if isinstance(proof, Cut | Metric | Packing):
        return explainer.in_its_scenario(proof)
    return Explanation(proof, explainer.fullest_cuts())


def tightest_cuts(scenarios: ScenarioProblem, most: int, clock: Clock) -> list[tuple[Bottleneck, Bottleneck | None]]:
    """Return distinct cuts, each with no failure in its worst period, and in its worst failure if any concerns it.

    The first to fill with no failure and the first to fill with one are both there, even if `most` is 1.
    """
    cuts = DistinctCuts(ScenarioCutFinder(Traffic(scenarios)), clock)
    sides = (INTACT, FAILED)
    regions = list(islice(cuts.fullest(sides), max(len(sides), most_to_list(scenarios.problem, most))))
    described = [(cuts.describe(inside, INTACT), cuts.describe(inside, FAILED)) for inside in regions]
    return [(intact, failed) for intact, failed in described if intact is not None]


class _Explainer:
    def __init__(self, scenarios: ScenarioProblem, most: int, clock: Clock) -> None:
        self._scenarios = scenarios
        self._most = most_to_list(scenarios.problem, most)
        self._clock = clock
        self.prover = ScenarioProver(scenarios)

    def fullest_cuts(self) -> tuple[Bottleneck, ...]:
        """Return the cuts that will fill first."""
        cuts = DistinctCuts(self.prover.finder, self._clock)
        described = (cuts.describe(inside, OVERALL) for inside in islice(cuts.fullest([OVERALL]), self._most))
        return fullest_first([cut for cut in described if cut is not None])

    def short_cuts(self, known: Cut | None) -> tuple[Bottleneck, ...]:
        """Return the cuts that are short, each where it lacks most. A `known` one is among the candidates."""
        finder = self.prover.finder
        if known is not None:
            nodes = set(known.nodes)
            finder.add(np.array([node.id in nodes for node in self._scenarios.instance.nodes], bool))
        cuts = DistinctCuts(finder, self._clock)
        regions = islice(cuts.short_ones(OVERALL), self._most)
        described = (cuts.describe(inside, OVERALL, by_shortfall=True) for inside in regions)
        return short_ones([cut for cut in described if cut is not None])

    def beyond_cuts(self, prices: Floats | None) -> Proof | None:
        """Look for a packing argument, and then for any proof in the suspect scenarios."""
        now = self._clock.seconds()
        clock = self._clock.until(now + _SHARE_FOR_A_PROOF * (self._clock.limit - now))
        suspects = (self.prover.in_suspects(prices) for _ in range(_ROUNDS_OF_SUSPECTS))
        return first_found(chain(self.prover.packing(), chain.from_iterable(suspects)), clock)

    def in_its_scenario(self, proof: Cut | Metric | Packing) -> Explanation:
        """Return the simplest proof about the scenario that `proof` names, with the bottlenecks that go with it."""
        projection = Projection(self._scenarios, scenario_named(self._scenarios.instance, proof.failure, proof.period))
        if isinstance(proof, Cut):
            return by_cuts((projection.named(describe_region(projection.instance, proof.nodes)),))
        simpler, found = explain(projection.problem, proof, no_routes(projection.problem), self._most, self._clock)
        if not isinstance(simpler, Cut | Metric | Packing):
            return Explanation(proof)
        causes = tuple(projection.named(bottleneck) for bottleneck in found if bottleneck.give_up)
        return Explanation(projection.named(simpler), causes or self.fullest_cuts())
