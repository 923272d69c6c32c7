"""New routes for the demands that a failure has cut, in the capacity that all other routes leave.

What the two directions of a duplex link have left differs, so each becomes a directed link. The two still share the
link's limit on connections, which directed links cannot express. Each direction is therefore offered the whole limit,
and the search branches where a plan takes too many. If it takes f forward and more than limit − f back, then every
true solution has either at most f − 1 forward or at most limit − f back. The search is thus complete.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from threading import Event
from typing import NamedTuple

from msgspec.structs import replace

from planner.problem.instance import Instance, Network
from planner.problem.loads import Usage, residual, usage
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Bottleneck, NoRoute, Plan, Route, Status
from planner.problem.records import Demand, Link
from planner.routing.solving import solve
from planner.runtime.clock import Clock


class Rerouting(NamedTuple):
    """The ids of the demands by their fate. Some are `lost` only if it is proven that not all can be saved."""

    rerouted: tuple[str, ...] = ()
    lost: tuple[str, ...] = ()
    undecided: tuple[str, ...] = ()
    bottleneck: Bottleneck | None = None


class _Attempt(NamedTuple):
    """Routes that fit, and whether all demands can have one. The demands in `unroutable` have none even alone."""

    status: Status
    routes: tuple[Route, ...] = ()
    unroutable: frozenset[str] = frozenset()


def reroute(
    instance: Instance,
    kept: Sequence[Route],
    cut: Sequence[Demand],
    down: frozenset[str],
    seconds: float,
    seed: int,
    stop: Event,
) -> Rerouting:
    """Route the `cut` demands beside the `kept` routes, and clear of the links that are `down`."""
    if not cut:
        return Rerouting()
    search = _Search(_Remainder(instance, kept, down), seconds, seed, stop)
    # That one demand has no route says nothing of the others, so they are tried again without it.
    unroutable: set[str] = set()
    while True:
        attempt = search.attempt([demand for demand in cut if demand.id not in unroutable])
        unroutable |= attempt.unroutable
        routed = {route.demand for route in attempt.routes}
        left_out = {demand.id for demand in cut} - routed - unroutable
        if not left_out or not attempt.unroutable or search.is_over():
            break
    # The plan of a search that Ctrl-C has cut short may leave out far more than it must.
    is_proven = attempt.status == "infeasible" and not attempt.unroutable and not stop.is_set()
    lost = unroutable | left_out if is_proven else unroutable
    return Rerouting(
        rerouted=tuple(demand.id for demand in cut if demand.id in routed),
        lost=tuple(demand.id for demand in cut if demand.id in lost),
        undecided=tuple(demand.id for demand in cut if demand.id in left_out and not is_proven),
        bottleneck=search.bottleneck if lost else None,
    )


class _Remainder:
    """The residual network. Failed links stay in it with no capacity, so that constraints and cuts can name them."""

    def __init__(self, instance: Instance, kept: Sequence[Route], down: frozenset[str]) -> None:
        self._instance = instance
        network = residual(instance, kept, down)
        # Without this, a demand of no bandwidth would pass a failed link.
        links = [replace(link, max_connections=0) if link.id in down else link for link in network.links]
        self._network = replace(network, links=links)
        self._links = {link.id: link for link in self._network.links}
        self._way_back: dict[str, str] = {}  # from a duplex link's id to the id made up for its other direction
        if instance.link_model == "duplex":
            arcs = list(self._arcs(usage(instance, kept), down))
            self._network = Network(instance.nodes, arcs, "directed")
        self._link_of = {back: name for name, back in self._way_back.items()}
        # The limits on connections that two directed links share, by their ids.
        self.shared_limits = {
            (name, back): limit
            for name, back in self._way_back.items()
            if (limit := self._links[name].max_connections) is not None and name not in down
        }

    def instance_with(self, demands: Sequence[Demand], limits: Mapping[str, int]) -> Instance:
        """Return the instance of routing these demands, under tighter `limits` on some links' connections."""
        network = self._network
        if limits:
            links = [replace(link, max_connections=limits.get(link.id, link.max_connections)) for link in network.links]
            network = replace(network, links=links)
        return replace(self._instance, network=network, demands=[self._adapted(demand) for demand in demands])

    def in_own_names(self, bottleneck: Bottleneck) -> Bottleneck:
        """Return the bottleneck with the instance's link ids in place of those that were made up."""
        links = tuple(self._link_of.get(name, name) for name in bottleneck.links)
        if not (bottleneck.forced and self._way_back):
            return replace(bottleneck, links=links)
        source_of = {link.id: link.source for link in self._network.links}
        return replace(bottleneck, links=links, sources=tuple(source_of[name] for name in bottleneck.links))

    def _arcs(self, loads: Sequence[Usage], down: frozenset[str]) -> Iterator[Link]:
        """Yield a directed link for each direction of each duplex link."""
        taken = set(self._links)
        for forward, backward in zip(loads[::2], loads[1::2], strict=True):
            link = self._links[forward.link.id]
            back = link.id
            while back in taken:
                back += "'"
            taken.add(back)
            self._way_back[link.id] = back
            for name, direction in ((link.id, forward), (back, backward)):
                capacity = 0 if link.id in down else direction.residual
                yield replace(link, id=name, source=direction.source, target=direction.target, capacity=capacity)

    def _adapted(self, demand: Demand) -> Demand:
        """Return the demand as it is rerouted: with no protection or disjointness, and in this network's link ids."""
        avoided = list(demand.avoid_links)
        avoided += [self._way_back[name] for name in avoided if name in self._way_back]
        paths = [list(self._directed(demand.source, path)) for path in demand.paths]
        return replace(demand, protection=None, disjoint_from=(), avoid_links=avoided, paths=paths)

    def _directed(self, node: str, path: Sequence[str]) -> Iterator[str]:
        """Yield the ids of a path's links, each in the direction in which it is taken from `node` on."""
        for name in path:
            link = self._links[name]
            is_forward = node == link.source
            yield name if is_forward else self._way_back.get(name, name)
            node = link.target if is_forward else link.source


class _Search:
    """Calls of `solve` that share one time limit. `bottleneck` is the first overloaded cut that any has found."""

    def __init__(self, remainder: _Remainder, seconds: float, seed: int, stop: Event) -> None:
        self._remainder = remainder
        self._clock = Clock(seconds, stop)
        self._seed = seed
        self._stop = stop
        self.bottleneck: Bottleneck | None = None

    def is_over(self) -> bool:
        return self._clock.stopped() is not None

    def attempt(self, demands: Sequence[Demand]) -> _Attempt:
        """Route as much of `demands` as can be, by a depth-first search over splits of the shared limits."""
        bandwidths = {demand.id: demand.bandwidth or 0 for demand in demands}
        best: tuple[Route, ...] = ()
        has_plan_within_limits = False
        is_refuted = True
        branches: list[tuple[dict[str, int], bool]] = [({}, False)]  # each with whether it is known to be infeasible
        while branches:
            limits, is_infeasible = branches.pop()
            if is_infeasible and has_plan_within_limits:
                continue
            instance = self._remainder.instance_with(demands, limits)
            plan = self._solve(instance)
            routes = self._within_shared_limits(plan.routes)
            if len(routes) == len(demands):
                return _Attempt("feasible", routes)
            best = max(best, routes, key=lambda some: _worth(some, bandwidths))
            if not limits and (unroutable := _unroutable(instance, plan)):
                return _Attempt("infeasible", best, unroutable)
            is_infeasible = is_infeasible or plan.status == "infeasible"
            if len(routes) == len(plan.routes):
                has_plan_within_limits = True
                is_refuted = is_refuted and is_infeasible
            else:
                # An infeasible branch is split too, but only to find a good partial plan within the limits.
                branches += ((split, is_infeasible) for split in self._splits(plan.routes, limits))
            if self.is_over():
                break
        is_refuted = is_refuted and all(is_infeasible for _, is_infeasible in branches)
        return _Attempt("infeasible" if is_refuted else "unknown", best)

    def _solve(self, instance: Instance) -> Plan:
        seconds = max(0.0, self._clock.limit - self._clock.seconds())
        plan = solve(instance, time_limit=seconds, seed=self._seed, workers=1, stop=self._stop)
        if self.bottleneck is None and plan.bottlenecks and plan.bottlenecks[0].give_up:
            self.bottleneck = self._remainder.in_own_names(plan.bottlenecks[0])
        return plan

    def _within_shared_limits(self, routes: Sequence[Route]) -> tuple[Route, ...]:
        """Return the routes without those that would pass a shared limit."""
        left = dict(self._remainder.shared_limits)
        pair_of = {name: pair for pair in left for name in pair}
        within = []
        for route in routes:
            pairs = [pair_of[name] for name in route.links if name in pair_of]
            if all(left[pair] > 0 for pair in pairs):
                within.append(route)
                for pair in pairs:
                    left[pair] -= 1
        return tuple(within)

    def _splits(self, routes: Sequence[Route], limits: dict[str, int]) -> list[dict[str, int]]:
        """Return two tighter sets of limits. Both rule out `routes`, and any true solution keeps one of them."""
        uses = Counter(name for route in routes for name in route.links)
        forward, back, limit = next(
            (forward, back, limit)
            for (forward, back), limit in self._remainder.shared_limits.items()
            if uses[forward] + uses[back] > limit
        )
        return [limits | {forward: uses[forward] - 1}, limits | {back: limit - uses[forward]}]


def _worth(routes: Sequence[Route], bandwidths: Mapping[str, Number]) -> tuple[Number, int]:
    """Return the bandwidth that the routes carry, and their number."""
    with exactly():
        return sum(bandwidths[route.demand] for route in routes), len(routes)


def _unroutable(instance: Instance, plan: Plan) -> frozenset[str]:
    """Return demands that have no route even alone: by the plan's proof, or for lack of links wide enough."""
    leaving: dict[str, list[tuple[str, Number]]] = {node.id: [] for node in instance.nodes}
    for link in instance.links:
        leaving[link.source].append((link.target, link.capacity or 0))
        if instance.link_model != "directed":
            leaving[link.target].append((link.source, link.capacity or 0))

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
        targets = {demand.target, *demand.targets}
        if demand.id not in routed and not targets <= reached(demand.source, demand.bandwidth or 0):
            unroutable.add(demand.id)
    return frozenset(unroutable)
