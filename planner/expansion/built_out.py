"""Does any expansion exist? It does if the demands fit with all bought that can be."""

from msgspec.structs import replace

from planner.algorithms.fitting import no_route_proof
from planner.algorithms.scenarios.preparation import problem_at_peaks
from planner.algorithms.survey import surveyed
from planner.engine.old_plans import OldPlan
from planner.engine.options import settle_options
from planner.engine.problem import unconstrained
from planner.engine.run import Run
from planner.graph.arrays import to_arrays
from planner.problem.constraints import is_constrained
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Plan
from planner.problem.records import Link
from planner.problem.scenarios import has_scenarios
from planner.problem.survival import Restoration
from planner.routing.planning import plan_for

_SHARE_OF_TIME = 0.4


def built_out(instance: Instance, share: Number) -> Instance:
    """Return the instance with the `share` that may be used of each link, once all is bought that can be."""
    with exactly():
        both_ways = sum((demand.bandwidth or 0) + (demand.reverse_bandwidth or 0) for demand in instance.demands)
        ample = 2 * both_ways + 1  # even for a backup of each
        links = []
        for link in instance.links:
            more = _most_on_sale(link)
            links.append(replace(link, capacity=ample if more is None else ((link.capacity or 0) + more) * share))
    return replace(instance, network=replace(instance.network, links=links))


def plan_with_all_bought(grown: Instance, run: Run, old: OldPlan | None, restoration: Restoration) -> Plan:
    """Return the plan of `solve` on a built-out instance. Its certificate shows that no expansion exists.

    If every link can grow without end and no demand is in the way of another, only a missing path is looked for.
    """
    is_unlimited = old is None and all(_most_on_sale(link) is None for link in grown.links)
    if is_unlimited and has_scenarios(grown, restoration.kinds):
        problem = problem_at_peaks(grown, generous=True)
        if not problem.has_counted_resources:
            return Plan(status="unknown", certificate=no_route_proof(surveyed(problem, run.clock)))
    elif is_unlimited and not is_constrained(grown):
        problem = surveyed(unconstrained(to_arrays(grown, generous=True)), run.clock)
        return Plan(status="unknown", certificate=no_route_proof(problem))
    options = settle_options(time_limit=run.options.time_limit, seed=run.options.seed, workers=run.options.workers)
    return plan_for(
        grown, Run(options, run.for_share(_SHARE_OF_TIME).clock, None, run.on_progress), old, None, restoration
    )


def _most_on_sale(link: Link) -> Number | None:
    """Return the most capacity that can be bought for a link. None is unlimited."""
    if link.max_modules == 0:
        return 0
    if not link.modules or any(module.capacity is None for module in link.modules):
        return None
    largest = max(module.capacity or 0 for module in link.modules)
    if largest and link.max_modules is None:
        return None
    return largest * (link.max_modules or 0)
