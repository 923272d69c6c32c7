"""`expand` under IGP routing: what to buy if nothing is steered.

The metrics fix the loads, and each load fixes the cheapest purchase for its link. The only choice is which candidate
links to build, since a link that is built joins the IGP and draws traffic. That is made by a descent, from none and
from all of them, which builds or leaves out one at a time.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from msgspec.structs import replace

from planner.engine.run import Run
from planner.expansion.objective import MinExpansion
from planner.expansion.purchases import cheapest_addition
from planner.forwarding.naming import Naming, figure
from planner.forwarding.outcome import ROUNDING, Interrupted, Outcome
from planner.forwarding.question import ENGINE_OF_TODAY, Question
from planner.forwarding.shares import exact_load
from planner.problem.additions import Addition
from planner.problem.numbers import exactly
from planner.problem.plan import NoRoute, Objective, Plan, Proof, Stats, Unsteered
from planner.problem.records import Link
from planner.problem.upgrades import upgraded


class _Design(NamedTuple):
    """Some candidates that are built, and what must be bought with them. The least `rank` is the best."""

    built: frozenset[str]
    additions: tuple[Addition, ...]
    unreachable: tuple[str, ...]  # the ids of demands, the largest first
    exposures: int
    faults: int  # the violations, and the links for which not enough can be bought
    cost: float

    @property
    def rank(self) -> tuple[float, ...]:
        return len(self.unreachable), self.faults, self.exposures, self.cost


def expand_unsteered(question: Question, run: Run) -> Plan:
    """Return the cheapest additions found under which the IGP overloads no link."""
    candidates = [link.id for link in question.instance.links if _is_candidate(link, question)]
    try:
        fullest = _design(question, frozenset(candidates), run)
        best = _descend(question, fullest, candidates, run) if candidates else fullest
        works = not best.unreachable and not best.faults
        additions = best.additions if works else ()
        outcome = question.unsteered(upgraded(question.one_way, Plan(status="feasible", additions=additions)), run)
        certificate = None if works else _obstacle(fullest)
    except Interrupted:
        return replace(question.interrupted(run), additions=())
    plan = replace(question.recorded_in(Naming(outcome).plan()), additions=additions, certificate=certificate)
    if works:
        plan = replace(plan, status="feasible", objective=_objective(additions, outcome, is_forced=not candidates))
    else:
        plan = replace(plan, status="unknown" if certificate is None else "infeasible")
    stats = Stats(engine=ENGINE_OF_TODAY, stopped=run.clock.stopped() if candidates else None)
    return question.checked(plan, run, run.clock.seconds(), stats)


def _is_candidate(link: Link, question: Question) -> bool:
    has_a_size = not link.modules or any(module.capacity != 0 for module in link.modules)
    is_for_sale = has_a_size and link.max_modules != 0
    return not link.capacity and is_for_sale and link.id not in question.down_links


def _descend(question: Question, fullest: _Design, candidates: list[str], run: Run) -> _Design:
    best = fullest
    for design in sorted([fullest, _design(question, frozenset(), run)], key=lambda design: design.rank):
        untried = list(candidates)
        while untried and not run.clock.stopped():
            toggled = untried.pop(0)
            other = _design(question, design.built ^ {toggled}, run)
            if other.rank < design.rank:
                design = other
                at = candidates.index(toggled)
                untried = candidates[at + 1 :] + candidates[:at]
        best = min(best, design, key=lambda design: design.rank)
    return best


def _outcome(question: Question, built: frozenset[str], run: Run) -> Outcome:
    """Return the outcome with some candidates in the IGP. Their capacities in it mean nothing."""
    instance = question.one_way
    links = [replace(link, capacity=1) if link.id in built else link for link in instance.links]
    return question.unsteered(replace(instance, network=replace(instance.network, links=links)), run)


def _design(question: Question, built: frozenset[str], run: Run) -> _Design:
    outcome = _outcome(question, built, run)
    purchases = list(_purchases(question, outcome))
    additions = tuple(addition for addition in purchases if addition is not None)
    faults = len(outcome.violations) + len(purchases) - len(additions)
    exposures = sum(map(len, outcome.exposed.values()))
    cost = float(sum(addition.cost for addition in additions)) + _routing_cost(outcome)
    unreachable = tuple(outcome.forwarder.network.demands[demand].id for demand in sorted(outcome.unreachable))
    return _Design(built, additions, unreachable, exposures, faults, cost)


def _purchases(question: Question, outcome: Outcome) -> Iterator[Addition | None]:
    """Yield the cheapest addition for each link that is short, or None if not enough can be bought."""
    network = outcome.forwarder.network
    for position, link in enumerate(question.instance.links):
        first_arc = position * network.arcs_per_link
        loads = outcome.load[:, first_arc : first_arc + network.arcs_per_link]
        if loads.max() <= float((link.capacity or 0) * question.share) * (1 - ROUNDING):
            continue
        period, side = divmod(int(loads.argmax()), network.arcs_per_link)
        load = exact_load(outcome.forwarder, first_arc + side, outcome.case_of(period, first_arc + side))
        need = load / Fraction(question.share) - Fraction(link.capacity or 0)
        if need > 0:
            yield cheapest_addition(link, need)


def _routing_cost(outcome: Outcome) -> float:
    network = outcome.forwarder.network
    worst = outcome.load.max(axis=0).tolist()
    return sum(load * float(network.link_at(arc).routing_cost or 0) for arc, load in enumerate(worst))


def _obstacle(fullest: _Design) -> Proof | None:
    """Return the proof that no expansion works, given the design with every candidate, or None."""
    if fullest.unreachable:
        return NoRoute(fullest.unreachable[0])
    return None if fullest.built else Unsteered()


def _objective(additions: tuple[Addition, ...], outcome: Outcome, *, is_forced: bool) -> Objective:
    with exactly():
        cost = sum(addition.cost for addition in additions) + figure(_routing_cost(outcome))
    if is_forced:
        return Objective(MinExpansion.name, cost, cost, optimal=True, gap=0.0)
    return Objective(MinExpansion.name, cost)
