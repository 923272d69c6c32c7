"""Do the routes lead where they should, and what do they load?"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from planner.checking.claims import Claims, FalseClaim, members
from planner.checking.hoses import is_uneven, passed_limit, takings_of
from planner.checking.network import Arc, Pool, arcs_of
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.plan import Backup, Plan, Route
from planner.problem.records import Demand
from planner.problem.vpns import Hose

PATH_FIELDS = members("routes", "links", "nodes", "backup.links", "backup.nodes")

Load = tuple[Arc, Number]  # one arc of a capacity, and all that draws on that capacity


class Walk:
    """Every route of a plan, followed link by link.

    Attributes:
        errors: A message for each path that does not lead where it should.
        loads: The load on each capacity.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._links = {link.id for link in instance.links}
        pools: dict[Pool, tuple[int, Arc]] = {}
        self._pools = pools
        # For each node and each link that leaves it: the next node, the number of the capacity drawn on, and the arc.
        self._steps: dict[str, dict[str, tuple[str, int, Arc]]] = {node.id: {} for node in instance.nodes}
        for arc in arcs_of(instance):
            number, _ = pools.setdefault(arc.pool, (len(pools), arc))
            self._steps[arc.start][arc.link.id] = arc.end, number, arc
        self._loads: list[Number] = [0] * len(pools)
        self.errors = list(self._follow_all(instance, plan))
        self.loads: list[Load] = [(arc, self._loads[number]) for number, arc in pools.values()]

    def overloads(self) -> Iterator[str]:
        """Yield a message for each capacity that is exceeded."""
        for arc, load in self.loads:
            if load > arc.capacity:
                way = f" from {quoted(arc.start)}" if arc.pool[1] else ""
                carries = f"Link {quoted(arc.link.id)} carries {plain(load)}{way}"
                yield f"{carries}, over its capacity of {plain(arc.capacity)}."

    def _follow_all(self, instance: Instance, plan: Plan) -> Iterator[str]:
        demands = {demand.id: demand for demand in instance.demands}
        for route in plan.routes:
            demand = demands.get(route.demand)
            if demand is None:
                continue
            for way in route.ways:
                fault = self._follow(demand, way)
                if fault:
                    yield f"The route of demand {quoted(demand.id)} {fault}."

    def _follow(self, demand: Demand, route: Route | Backup) -> str | None:
        """Add a path or a tree to the loads. Returns what is wrong with it, if anything."""
        steps = self._steps
        loads = self._loads
        uneven = is_uneven(demand)
        bandwidth = demand.bandwidth or 0
        node = demand.source
        nodes = [node]
        arcs = []
        for name in route.links:
            if demand.targets:
                node = next((reached for reached in reversed(nodes) if name in steps[reached]), node)
            try:
                node, pool, arc = steps[node][name]
            except KeyError:
                fault = f"does not lead on from {quoted(node)}" if name in self._links else "does not exist"
                return f"takes link {quoted(name)}, which {fault}"
            nodes.append(node)
            if uneven:
                arcs.append(arc)
            else:
                loads[pool] += bandwidth
        if demand.targets:
            missed = {demand.target, *demand.targets} - set(nodes)
            if missed:
                return f"does not reach {quoted(min(missed))}"
        elif node != demand.target:
            return f"ends at {quoted(node)}, not at {quoted(demand.target)}"
        if len(set(nodes)) < len(nodes):
            return f"passes {quoted(Counter(nodes).most_common(1)[0][0])} twice"
        if route.nodes and list(route.nodes) != nodes:
            return "lists other nodes than its links pass"
        return self._add_uneven(demand, arcs) if uneven else None

    def _add_uneven(self, demand: Demand, arcs: Sequence[Arc]) -> str | None:
        """Add a hose's tree or a two-way path to the loads. Returns which limit of a hose it passes, if any."""
        for pool, amount in takings_of(demand, arcs).items():
            self._loads[self._pools[pool][0]] += amount
        limit = passed_limit(demand, arcs) if isinstance(demand, Hose) else None
        return limit and f"passes its {limit} of {getattr(demand, limit)} between two sites"


def peak_utilization(loads: Sequence[Load]) -> Fraction:
    """Return the highest load / capacity. Raises FalseClaim if a link with no capacity is loaded."""
    peak = Fraction(0)
    for arc, load in loads:
        if not load:
            continue
        if not arc.capacity:
            raise FalseClaim(f"link {quoted(arc.link.id)} is loaded, but has no capacity.")
        peak = max(peak, Fraction(load) / Fraction(arc.capacity))
    return peak


def examine_accounting(
    claims: Claims, instance: Instance, plan: Plan, *, overloaded: bool, wanted: Mapping[str, int] | None = None
) -> None:
    """Examine that each demand is routed or rejected: once, or as often as `wanted` says.

    A certificate may stand alone, with no demand listed.
    """
    names = ("routes.demand", "rejected.demand")
    if plan.status == "infeasible" and not (plan.routes or plan.rejected):
        if not instance.demands:
            claims.examine(names, ["The status is infeasible, but there are no demands."])
        return
    listed = Counter([route.demand for route in plan.routes] + [entry.demand for entry in plan.rejected])
    errors = []
    for demand in instance.demands:
        times = listed.pop(demand.id, 0)
        if wanted is not None and times != wanted[demand.id]:
            errors.append(f"Demand {quoted(demand.id)} needs {wanted[demand.id]} lightpaths, but {times} are listed.")
        elif wanted is None and times != 1:
            fault = f"is listed {times} times" if times else "is neither routed nor rejected"
            errors.append(f"Demand {quoted(demand.id)} {fault}.")
    errors += (f"Demand {quoted(name)} is not in the instance." for name in listed)
    errors += _services_in_part(instance, plan)
    if plan.status == "infeasible" and not (errors or plan.rejected or overloaded):
        errors.append("The status is infeasible, but every demand has a route within capacity.")
    claims.examine(names, errors)


def _services_in_part(instance: Instance, plan: Plan) -> Iterator[str]:
    """Yield a message for each service of which one demand has a route and another is rejected."""
    if not plan.rejected:
        return
    service_of = {demand.id: demand.service for demand in instance.demands if demand.service is not None}
    rejected = {service_of[entry.demand]: entry.demand for entry in plan.rejected if entry.demand in service_of}
    for route in plan.routes:
        service = service_of.get(route.demand)
        if service in rejected and route.demand != rejected[service]:
            routed = f"{quoted(route.demand)} has a route"
            yield f"Service {quoted(service)} is admitted in part: {routed}, but not {quoted(rejected.pop(service))}."
