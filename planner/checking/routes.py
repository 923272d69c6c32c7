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
Step = tuple[str, int, Arc]  # the next node, the number of the capacity drawn on, and the arc


class BrokenRoute(Exception):
    """A path or a tree does not lead where it should. The message is what it does."""


class Steps:
    """Follows paths and trees through a network.

    Attributes:
        pools: One arc of each capacity.
        number_of: The position of each capacity in `pools`.
    """

    def __init__(self, instance: Instance) -> None:
        self._links = {link.id for link in instance.links}
        self.pools: list[Arc] = []
        self.number_of: dict[Pool, int] = {}
        self._leaving: dict[str, dict[str, Step]] = {node.id: {} for node in instance.nodes}  # by node and link
        for arc in arcs_of(instance):
            if arc.pool not in self.number_of:
                self.number_of[arc.pool] = len(self.pools)
                self.pools.append(arc)
            self._leaving[arc.start][arc.link.id] = arc.end, self.number_of[arc.pool], arc

    def along(self, demand: Demand, route: Route | Backup) -> list[Step]:
        """Return the steps of a demand's path or tree. Raises BrokenRoute if it is none."""
        leaving = self._leaving
        is_tree = bool(demand.targets)
        node = demand.source
        nodes = [node]
        steps = []
        for name in route.links:
            if is_tree:
                node = next((reached for reached in reversed(nodes) if name in leaving[reached]), node)
            try:
                step = leaving[node][name]
            except KeyError:
                fault = f"does not lead on from {quoted(node)}" if name in self._links else "does not exist"
                raise BrokenRoute(f"takes link {quoted(name)}, which {fault}") from None
            node = step[0]
            nodes.append(node)
            steps.append(step)
        if is_tree:
            missed = {demand.target, *demand.targets} - set(nodes)
            if missed:
                raise BrokenRoute(f"does not reach {quoted(min(missed))}")
        elif node != demand.target:
            raise BrokenRoute(f"ends at {quoted(node)}, not at {quoted(demand.target)}")
        if len(set(nodes)) < len(nodes):
            raise BrokenRoute(f"passes {quoted(Counter(nodes).most_common(1)[0][0])} twice")
        if route.nodes and list(route.nodes) != nodes:
            raise BrokenRoute("lists other nodes than its links pass")
        if is_tree and isinstance(demand, Hose) and (limit := passed_limit(demand, [arc for _, _, arc in steps])):
            raise BrokenRoute(f"passes its {limit} of {getattr(demand, limit)} between two sites")
        return steps


class Walk:
    """Every route of a plan, followed link by link.

    Attributes:
        errors: A message for each path that does not lead where it should.
        loads: The load on each capacity, with every backup and every peak at once.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._steps = Steps(instance)
        self._loads: list[Number] = [0] * len(self._steps.pools)
        self.errors = list(self._follow_all(instance, plan))
        self.loads: list[Load] = list(zip(self._steps.pools, self._loads, strict=True))

    def overloads(self) -> Iterator[str]:
        """Yield a message for each capacity that is exceeded."""
        return (overload_of(arc, load) for arc, load in self.loads if load > arc.capacity)

    def _follow_all(self, instance: Instance, plan: Plan) -> Iterator[str]:
        demands = {demand.id: demand for demand in instance.demands}
        loads = self._loads
        along = self._steps.along
        for route in plan.routes:
            demand = demands.get(route.demand)
            if demand is None:
                continue
            for way in route.ways:
                try:
                    steps = along(demand, way)
                except BrokenRoute as fault:
                    yield f"The route of demand {quoted(demand.id)} {fault}."
                    continue
                if is_uneven(demand):
                    for pool, amount in takings_of(demand, [arc for _, _, arc in steps]).items():
                        loads[self._steps.number_of[pool]] += amount
                    continue
                bandwidth = demand.bandwidth or 0
                for _, number, _ in steps:
                    loads[number] += bandwidth


def overload_of(arc: Arc, load: Number, when: str = "") -> str:
    """Return the message for a capacity that is exceeded. `when` is a clause with a space before it."""
    way = f" from {quoted(arc.start)}" if arc.pool[1] else ""
    return f"Link {quoted(arc.link.id)} carries {plain(load)}{way}{when}, over its capacity of {plain(arc.capacity)}."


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
