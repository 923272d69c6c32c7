"""Do the routes lead where they should, and what do they load?"""

from collections import Counter, defaultdict
from collections.abc import Iterator

from planner.checking.network import Arc, arcs_of
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.plan import Plan, Route
from planner.problem.records import Demand


class Walk:
    """Every route of a plan, followed link by link. `loads` has an arc and a load for each capacity in use."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._links = {link.id for link in instance.links}
        self._arcs = {(arc.link.id, arc.start): arc for arc in arcs_of(instance)}
        self._pools: dict[tuple[str, int], Number] = defaultdict(int)
        demands = {demand.id: demand for demand in instance.demands}
        self.errors = [
            f"The route of demand {quoted(route.demand)} {error}."
            for route in plan.routes
            if route.demand in demands and (error := self._follow(demands[route.demand], route))
        ]
        by_pool = {arc.pool: arc for arc in reversed(self._arcs.values())}
        self.loads: list[tuple[Arc, Number]] = [(by_pool[pool], load) for pool, load in self._pools.items()]

    def overloads(self) -> Iterator[str]:
        """A message for each capacity that is exceeded."""
        for arc, load in self.loads:
            if load > arc.capacity:
                name, capacity = quoted(arc.link.id), plain(arc.capacity)
                way = f" from {quoted(arc.start)}" if arc.pool[1] else ""
                yield f"Link {name} carries {plain(load)}{way}, over its capacity of {capacity}."

    def _follow(self, demand: Demand, route: Route) -> str | None:
        nodes, bandwidth = [demand.source], demand.bandwidth or 0
        for name in route.links:
            arc = self._arcs.get((name, nodes[-1]))
            if arc is None:
                fault = f"does not lead on from {quoted(nodes[-1])}" if name in self._links else "does not exist"
                return f"takes link {quoted(name)}, which {fault}"
            nodes.append(arc.end)
            self._pools[arc.pool] += bandwidth
        if nodes[-1] != demand.target:
            return f"ends at {quoted(nodes[-1])}, not at {quoted(demand.target)}"
        if len(set(nodes)) < len(nodes):
            return f"passes {quoted(Counter(nodes).most_common(1)[0][0])} twice"
        if route.nodes and list(route.nodes) != nodes:
            return "lists other nodes than its links pass"
        return None


def accounting_errors(instance: Instance, plan: Plan) -> Iterator[str]:
    """Each demand must be routed or rejected, and only once."""
    listed = Counter([route.demand for route in plan.routes] + [entry.demand for entry in plan.rejected])
    for demand in instance.demands:
        if (times := listed.pop(demand.id, 0)) != 1:
            fault = f"is listed {times} times" if times else "is neither routed nor rejected"
            yield f"Demand {quoted(demand.id)} {fault}."
    for name in listed:
        yield f"Demand {quoted(name)} is not in the instance."
