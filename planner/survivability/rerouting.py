"""New routes for the demands that a failure has cut, in the capacity that all other routes leave."""

from collections.abc import Sequence
from functools import cache
from threading import Event
from typing import NamedTuple

from msgspec.structs import replace

from planner.problem.instance import Instance
from planner.problem.loads import residual, usage
from planner.problem.numbers import Number
from planner.problem.plan import Bottleneck, NoRoute, Plan, Route
from planner.problem.records import Demand
from planner.problem.vpns import Hose
from planner.routing.solving import solve
from planner.runtime.clock import Clock


class Rerouting(NamedTuple):
    """The ids of the demands by their fate. Some are `lost` only if it is proven that not all can be saved."""

    rerouted: tuple[str, ...] = ()
    lost: tuple[str, ...] = ()
    undecided: tuple[str, ...] = ()
    bottleneck: Bottleneck | None = None


def reroute(
    instance: Instance,
    kept: Sequence[Route],
    cut: Sequence[Demand],
    down: frozenset[str],
    seconds: float,
    seed: int,
    stop: Event,
) -> Rerouting:
    """Route the `cut` demands beside the `kept` routes, and clear of the links that are `down`.

    Each is routed with no protection and no disjointness, and whatever becomes of the rest of its service.
    """
    if not cut:
        return Rerouting()
    clock = Clock(seconds, stop)
    # Failed links stay in the network with no capacity, so that constraints and cuts can name them.
    network = residual(instance, kept, down)
    demands = [replace(demand, protection=None, disjoint_from=(), service=None) for demand in cut]
    bottleneck = None
    # That one demand has no route says nothing of the others, so they are tried again without it.
    unroutable: set[str] = set()
    while True:
        trial = Instance(network, [demand for demand in demands if demand.id not in unroutable])
        plan = solve(trial, time_limit=max(0.0, seconds - clock.seconds()), seed=seed, workers=1, stop=stop)
        if bottleneck is None and plan.bottlenecks and plan.bottlenecks[0].give_up:
            bottleneck = plan.bottlenecks[0]
        newly_unroutable = _unroutable(trial, plan)
        unroutable |= newly_unroutable
        left_out = {demand.id for demand in cut} - {route.demand for route in plan.routes} - unroutable
        if not left_out or not newly_unroutable or clock.stopped():
            break
    # The plan of a search that Ctrl-C has cut short may leave out far more than it must.
    is_proven = plan.status == "infeasible" and not newly_unroutable and not stop.is_set()
    lost = unroutable | left_out if is_proven else unroutable
    return Rerouting(
        rerouted=tuple(route.demand for route in plan.routes),
        lost=tuple(demand.id for demand in cut if demand.id in lost),
        undecided=tuple(demand.id for demand in cut if demand.id in left_out and not is_proven),
        bottleneck=bottleneck if lost else None,
    )


def _unroutable(instance: Instance, plan: Plan) -> set[str]:
    """Return demands that have no route even alone: by the plan's proof, or for lack of links wide enough."""
    if plan.status == "feasible":
        return set()
    leaving: dict[str, list[tuple[str, Number]]] = {node.id: [] for node in instance.nodes}
    for arc in usage(instance):
        leaving[arc.source].append((arc.target, arc.capacity))
        if instance.link_model == "undirected":
            leaving[arc.target].append((arc.source, arc.capacity))

    @cache
    def reached(source: str, bandwidth: Number) -> set[str]:
        seen = {source}
        frontier = [source]
        while frontier:
            for node, capacity in leaving[frontier.pop()]:
                if capacity >= bandwidth and node not in seen:
                    seen.add(node)
                    frontier.append(node)
        return seen

    routed = {route.demand for route in plan.routes}
    unroutable = {plan.certificate.demand} if isinstance(plan.certificate, NoRoute) else set()
    for demand in instance.demands:
        narrowest = min(demand.site_bandwidths) if isinstance(demand, Hose) else demand.bandwidth or 0
        if demand.id not in routed and not {demand.target, *demand.targets} <= reached(demand.source, narrowest):
            unroutable.add(demand.id)
    return unroutable
