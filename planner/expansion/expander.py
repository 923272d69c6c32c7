"""`expand`: from an instance to the additions under which it fits."""

from collections.abc import Callable, Collection, Iterable
from threading import Event

import numpy as np
from msgspec.structs import replace

from planner.algorithms.exact import PRECISION
from planner.algorithms.fewest_moves import with_fewer_moves
from planner.algorithms.survey import surveyed
from planner.engine.changes import changes_from
from planner.engine.checked_plans import checked, finishing_seconds
from planner.engine.naming import named_routes
from planner.engine.old_plans import OldPlan, old_plan_for, warm_start, with_old_plan
from planner.engine.options import EXPANSION_METHODS, GAP, TIME_LIMIT, require_one_of, settle_options
from planner.engine.problem import to_problem
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.runner import INCOMPLETE
from planner.expansion.built_out import built_out, plan_with_all_bought
from planner.expansion.objective import MinExpansion
from planner.expansion.purchases import purchases
from planner.expansion.search import ExpansionSearch
from planner.graph.arrays import to_arrays
from planner.graph.routes import Routes
from planner.problem.conditions import conditions_for
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly, to_amount
from planner.problem.plan import Objective, Overlap, Plan, Proof, Rejection, Search, Stats
from planner.problem.scope import require_routable
from planner.problem.unfolding import Unfolding
from planner.problem.upgrades import upgraded
from planner.runtime.clock import Clock

_FINISHING = 2  # times as long as for `solve`, since the purchases are worked out too
_SHARE_BEFORE_MOVES = 0.85  # of the time


def expand(
    instance: Instance,
    *,
    method: str = "auto",
    headroom: Number | float = 1,
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
    from_plan: Plan | None = None,
    pinned: Collection[str] = (),
    max_utilization: Number | float | None = None,
    down: Iterable[str] = (),
) -> Plan:
    """Find the cheapest capacity to buy so that every demand has a route.

    Args:
        instance: The network and the demands. A link with no capacity is a candidate.
        method: ``auto``, ``negotiate``, which is the search alone, or ``mip``.
        headroom: Another name for `max_utilization`, which also holds for the capacity that is bought.
        from_plan: An old plan. The cost comes first, and then as few of its routes move as can be found.

    The other arguments are those of `solve`.

    Returns:
        A checked plan with the `additions`, the routes under them, and a lower bound on the cost. If no expansion
        exists, it has a certificate about the network with all bought that can be.

    Raises:
        InputError: If the instance or an argument is bad.

    >>> from planner import read
    >>> expand(read("example:bottleneck")).objective.value
    15
    """
    require_one_of("method", method, EXPANSION_METHODS)
    options = settle_options(method=method, gap=gap, time_limit=time_limit, seed=seed, workers=workers)
    run = Run(options, Clock(time_limit, stop), None, on_progress)
    conditions = conditions_for("expand", _share_of(headroom, max_utilization), down)
    unfolding = Unfolding(conditions.applied_to(instance))
    with unfolding.locating_faults():
        require_routable(_usable(unfolding.instance, conditions.share), "expand")
        plan = _expansion(unfolding.instance, conditions.share, old_plan_for(unfolding, from_plan, pinned), run)
    return conditions.recorded_in(unfolding.folded(plan))


def _share_of(headroom: Number | float, max_utilization: Number | float | None) -> Number | float:
    share = to_amount(headroom, "headroom")
    if not 0 < share <= 1:
        raise InputError(f"headroom is {quoted(headroom)}. Give the highest utilization, such as 0.8 or 80%.")
    if max_utilization is None:
        return share
    if share != 1:
        raise InputError("headroom is another name for max_utilization. Give only one of them.")
    return max_utilization


def _expansion(instance: Instance, share: Number, old: OldPlan | None, whole: Run) -> Plan:
    run = whole.leaving(_FINISHING * finishing_seconds(instance))
    grown = built_out(instance, share)
    first = plan_with_all_bought(grown, run, old)
    if first.certificate is not None:
        return _failure(instance, share, first.certificate, None, whole, first.overlaps)
    objective = _objective(instance, share, grown, old, run.clock)
    incumbent = RoutingIncumbent(objective, run.options.gap, run.clock)
    if first.status == "feasible":
        incumbent.offer(warm_start(objective.problem, first), "negotiate")
    ExpansionSearch(incumbent, objective, run if old is None else run.for_share(_SHARE_BEFORE_MOVES)).search()
    if incumbent.solution is None:
        proof = Search(str(incumbent.prover)) if incumbent.has_no_solution else None
        return _failure(instance, share, proof, run.clock.stopped() or first.stats.stopped, whole)
    stopped = None if incumbent.is_closed else run.clock.stopped() or (PRECISION if old is None else "time-limit")
    routes = incumbent.solution if old is None else with_fewer_moves(objective, incumbent.solution, run)
    plan = _success(objective, routes, incumbent, old)
    return checked(instance, plan, whole, whole.clock.seconds(), Stats(stopped=stopped, engine=incumbent.finder))


def _objective(instance: Instance, share: Number, grown: Instance, old: OldPlan | None, clock: Clock) -> MinExpansion:
    """Return the objective over the capacity that may be used, rounded so that bounds hold."""
    with exactly():
        sizes = [(module.capacity or 0) * share for link in instance.links for module in link.modules]
    problem = to_problem(to_arrays(_usable(instance, share), generous=True, also=sizes))
    if old is not None:
        most = {link.id: link.capacity or 0 for link in grown.links}
        problem = with_old_plan(problem, old, lambda link, amount: most[link.id] >= amount)
    objective = MinExpansion(problem, np.arange(problem.demand_count), instance, share)
    if problem.constraints is None:
        return objective
    return objective.over(objective.members, surveyed(problem, clock, objective.widest))


def _usable(instance: Instance, share: Number) -> Instance:
    """Return the instance with the installed capacity that may be used."""
    with exactly():
        links = [replace(link, capacity=(link.capacity or 0) * share) for link in instance.links]
    return replace(instance, network=replace(instance.network, links=links))


def _success(objective: MinExpansion, routes: Routes, incumbent: RoutingIncumbent, old: OldPlan | None) -> Plan:
    named = named_routes(objective.problem, routes)
    bought = purchases(objective.instance, named, objective.share)
    assert bought is not None
    bound = max(bound for bound in (0, incumbent.exact_bound, incumbent.bound) if bound <= bought.unrounded)
    plan = replace(
        _nothing_bought(objective.share),
        status="feasible",
        objective=objective.summary(bought, bound),
        additions=bought.additions,
        routes=named,
    )
    if old is None:
        return plan
    after = _usable(upgraded(objective.instance, plan), objective.share)
    return replace(plan, changes=changes_from(old.matched, objective.problem, routes, after))


def _failure(
    instance: Instance,
    share: Number,
    proof: Proof | None,
    stopped: str | None,
    run: Run,
    overlaps: tuple[Overlap, ...] = (),
) -> Plan:
    reason = "no expansion lets every demand fit" if proof else "no expansion was found"
    plan = replace(_nothing_bought(share), rejected=tuple(Rejection(demand.id, reason) for demand in instance.demands))
    if proof is None:
        return checked(instance, plan, run, None, Stats(stopped=stopped or INCOMPLETE))
    plan = replace(plan, status="infeasible", certificate=proof, overlaps=overlaps)
    return checked(instance, plan, run, run.clock.seconds(), Stats())


def _nothing_bought(share: Number) -> Plan:
    headroom = None if share == 1 else share
    return Plan(status="unknown", objective=Objective(MinExpansion.name), headroom=headroom, additions=())
