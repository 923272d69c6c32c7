"""Does any expansion exist? It does if the demands fit with all bought that can be."""

from msgspec.structs import replace

from planner.diagnosis.reasons import find_no_route
from planner.engine.options import settle_options
from planner.engine.run import Run
from planner.graph.arrays import to_arrays
from planner.problem.constraints import is_constrained
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Plan
from planner.problem.records import Link
from planner.routing.solving import plan_for_any

_SHARE_OF_TIME = 0.4


def plan_with_all_bought(instance: Instance, share: Number, run: Run) -> Plan:
    """The plan of `solve` on the network with all bought that can be. Its certificate shows that no expansion exists.

    If every link can grow without end and no demand has a constraint, only a missing path is looked for.
    """
    with exactly():
        ample = 2 * sum(demand.bandwidth or 0 for demand in instance.demands) + 1  # even for a backup of each
        most = [_most_on_offer(link) for link in instance.links]
        links = [
            replace(link, capacity=ample if more is None else ((link.capacity or 0) + more) * share)
            for link, more in zip(instance.links, most, strict=True)
        ]
    built_out = replace(instance, network=replace(instance.network, links=links))
    if most.count(None) == len(most) and not is_constrained(instance):
        return Plan(status="unknown", certificate=find_no_route(to_arrays(built_out, generous=True), run.clock))
    options = settle_options(time_limit=run.options.time_limit, seed=run.options.seed, workers=run.options.workers)
    return plan_for_any(built_out, Run(options, run.for_share(_SHARE_OF_TIME).clock, None, run.on_progress))


def _most_on_offer(link: Link) -> Number | None:
    """The most capacity that can be bought for a link. None is unlimited."""
    if link.max_modules == 0:
        return 0
    if not link.modules or any(module.capacity is None for module in link.modules):
        return None
    largest = max(module.capacity or 0 for module in link.modules)
    return None if largest and link.max_modules is None else largest * (link.max_modules or 0)
