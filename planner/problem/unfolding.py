"""An instance in which every demand has just one route, and the way of plans to it and back.

The engine and the checker both work on that form. A VPN is unfolded into its demands, and a demand into its parts.
On undirected links, a two-way demand becomes one with the sum of its two bandwidths.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from operator import attrgetter

from msgspec.structs import asdict, replace

from planner.problem.errors import Fault, InputError, quoted
from planner.problem.instance import Instance, hold_limit
from planner.problem.numbers import Number, decimal_places, exactly
from planner.problem.plan import NoRoute, Plan, Recovery, Rejection, Route
from planner.problem.records import Demand, Link
from planner.problem.vpns import Hose, count_demands, demands_of

OF_PARTS = " (parts)"  # after a demand's id, as the name of the service that its parts make up

_FURTHER_DIGITS = 6  # that a part may have beyond those of its demand


class Piece(Demand, frozen=True):
    """A demand that stands for another one, or for a part of it.

    Admitting it counts for `own_bandwidth`, which is without any way back, and for `count` demands. It is one
    of `of_parts` parts.
    """

    own_bandwidth: Number = 0
    count: int = 1
    of_parts: int = 1

    def __post_init__(self) -> None:
        """Check nothing: it is made from a demand, which is checked."""


class Unfolding:
    """`instance` is the unfolded form of the given one. Its own demands keep their positions.

    Raises:
        InputError: If the links are directed and some demand needs both ways of one, or if a made-up id is taken.
    """

    def __init__(self, given: Instance) -> None:
        self.instance = given
        self._origins: list[tuple[str, int]] = []  # by demand: the section and position of what it was made from
        self._names: dict[str, list[str]] = {}  # the demands of each VPN and of each demand in parts, by its id
        self._whole: dict[str, str] = {}  # by a part's id: that of its demand
        if given.vpns or _has_parts_or_ways_back(given):
            self._unfold(given)

    def names_of(self, names: Collection[str]) -> list[str]:
        """Return the unfolded demands of some demands and VPNs."""
        return [own for name in names for own in self._names.get(name, [name])]

    def unfolded(self, plan: Plan) -> Plan:
        """Return a plan of the given instance as one of the unfolded instance. What is false in it stays false."""
        if not self._origins:
            return plan
        hoses = {demand.id: demand for demand in self.instance.demands if isinstance(demand, Hose)}
        links = {link.id: link for link in self.instance.links}
        in_parts = set(self._whole.values())
        seen: Counter[str] = Counter()
        routes = []
        for route in plan.routes:
            if route.demand in hoses:
                route = _from_its_source(route, hoses[route.demand], links)
            elif route.demand in in_parts:
                seen[route.demand] += 1
                route = replace(route, demand=_part_name(route.demand, seen[route.demand]))
            routes.append(route)
        rejected = [replace(entry, demand=name) for entry in plan.rejected for name in self.names_of([entry.demand])]
        proof = plan.certificate
        if isinstance(proof, NoRoute) and proof.demand in in_parts:
            proof = replace(proof, demand=_part_name(proof.demand, 1))
        recovery = tuple(_with_ordered_trees(entry, hoses, links) for entry in plan.recovery)
        return replace(plan, routes=tuple(routes), rejected=tuple(rejected), certificate=proof, recovery=recovery)

    def folded(self, plan: Plan) -> Plan:
        """Return a plan of the unfolded instance as one of the given instance.

        A demand in parts then has a route for each under its own id, or one rejection.
        """
        if not self._whole:
            return plan
        origin = {demand.id: self._origins[position] for position, demand in enumerate(self.instance.demands)}
        in_order = sorted(plan.routes, key=lambda route: origin[route.demand])
        routes = tuple(replace(route, demand=self.whole_of(route.demand)) for route in in_order)
        rejected: dict[str, Rejection] = {}
        for entry in plan.rejected:
            name = self.whole_of(entry.demand)
            rejected.setdefault(name, replace(entry, demand=name))
        proof = plan.certificate
        if isinstance(proof, NoRoute):
            proof = replace(proof, demand=self.whole_of(proof.demand))
        return replace(plan, routes=routes, rejected=tuple(rejected.values()), certificate=proof)

    def whole_of(self, name: str) -> str:
        """Return the id of the demand of which this is a part, or else the same id."""
        return self._whole.get(name, name)

    @contextmanager
    def locating_faults(self) -> Iterator[None]:
        """Make the block's faults about unfolded demands point to the demand or the VPN that each was made from."""
        try:
            yield
        except InputError as error:
            if not self._origins:
                raise
            faults: dict[object, Fault] = {}
            for fault in error.faults:
                if fault.section == "demands":
                    origin = self._origins[fault.position]
                    faults.setdefault(origin, Fault(fault.message, *origin))
                else:
                    faults[fault] = fault
            raise InputError(*faults.values()) from None

    def _unfold(self, given: Instance) -> None:
        of_vpns = sum(count_demands(vpn, given.link_model) * (vpn.parts or 1) for vpn in given.vpns)
        hold_limit("demands", of_vpns + sum(demand.parts or 1 for demand in given.demands))
        first: list[tuple[Demand, tuple[str, int]]] = []
        further: list[tuple[Demand, tuple[str, int]]] = []
        for position, demand in enumerate(given.demands):
            pieces = self._split(demand, given.link_model)
            first.append((pieces[0], ("demands", position)))
            further += [(piece, ("demands", position)) for piece in pieces[1:]]
        for position, vpn in enumerate(given.vpns):
            own = [
                piece for whole in demands_of(vpn, given.link_model) for piece in self._split(whole, given.link_model)
            ]
            further += [(demand, ("vpns", position)) for demand in own]
            self._names[vpn.id] = [demand.id for demand in own]
        self._origins = [origin for _, origin in first + further]
        demands = [self._with_unfolded_names(demand) for demand, _ in first + further]
        with self.locating_faults():
            if given.link_model == "directed":
                _refuse_both_ways(demands)
            self.instance = replace(given, demands=demands, vpns=())
        if given.routes:
            carried = self.unfolded(Plan(status="unknown", routes=tuple(given.routes), recovery=tuple(given.recovery)))
            self.instance = replace(self.instance, routes=carried.routes, recovery=carried.recovery)

    def _split(self, demand: Demand, link_model: str) -> list[Demand]:
        """Return the demands that stand for one, and note their names if they are parts."""
        pieces = _pieces_of(demand, link_model)
        if len(pieces) > 1:
            self._names[demand.id] = [piece.id for piece in pieces]
            self._whole |= dict.fromkeys(self._names[demand.id], demand.id)
        return pieces

    def _with_unfolded_names(self, demand: Demand) -> Demand:
        if self._names.keys().isdisjoint(demand.disjoint_from):
            return demand
        return replace(demand, disjoint_from=tuple(self.names_of(demand.disjoint_from)))


def unfolded(instance: Instance, plan: Plan) -> tuple[Instance, Plan]:
    """Return an instance and a plan of it, both unfolded."""
    unfolding = Unfolding(instance)
    return unfolding.instance, unfolding.unfolded(plan)


def own_bandwidth(demand: Demand) -> Number:
    """Return the bandwidth that an unfolded demand counts for, which is without any way back."""
    return demand.own_bandwidth if isinstance(demand, Piece) else demand.bandwidth or 0


def is_part(demand: Demand) -> bool:
    """Return whether an unfolded demand is one of several parts."""
    return isinstance(demand, Piece) and demand.of_parts > 1


def equal_parts(amount: Number, count: int) -> list[Number]:
    """Return so many parts that add up to `amount`. If it does not divide, the first ones are a last digit larger.

    >>> equal_parts(150, 2), [str(part) for part in equal_parts(10, 3)]
    ([75, 75], ['3.333334', '3.333333', '3.333333'])
    """
    places = decimal_places(amount) + _FURTHER_DIGITS
    with exactly():
        least, rest = divmod(int(amount * 10**places), count)
        parts = [Decimal(least + (number < rest)).scaleb(-places) for number in range(count)]
        return [int(part) if part == int(part) else part.normalize() for part in parts]


def _has_parts_or_ways_back(instance: Instance) -> bool:
    if any(map(attrgetter("parts"), instance.demands)):
        return True
    return instance.link_model != "duplex" and any(map(attrgetter("reverse_bandwidth"), instance.demands))


def _part_name(demand: str, number: int) -> str:
    return f"{demand} (part {number})"


def _pieces_of(demand: Demand, link_model: str) -> list[Demand]:
    """Return the demands that stand for one: itself, or one for each of its parts."""
    count = demand.parts or 1
    shares_capacity = link_model == "undirected" and bool(demand.reverse_bandwidth)
    if demand.bandwidth is None or (count == 1 and not shares_capacity):
        return [demand]
    sizes = zip(equal_parts(demand.bandwidth, count), equal_parts(demand.reverse_bandwidth or 0, count), strict=True)
    by_period = [equal_parts(bandwidth, count) for bandwidth in demand.bandwidths]
    pieces: list[Demand] = []
    for number, (forth, back) in enumerate(sizes, 1):
        fields = asdict(demand)
        fields |= {"bandwidth": forth, "reverse_bandwidth": back or None, "parts": None}
        fields |= {"own_bandwidth": forth, "count": int(number == 1), "of_parts": count}
        fields["bandwidths"] = tuple(parts[number - 1] for parts in by_period)
        if shares_capacity and not demand.targets:
            with exactly():
                fields["bandwidths"] = tuple(bandwidth + back for bandwidth in fields["bandwidths"])
                fields |= {"bandwidth": forth + back, "reverse_bandwidth": None}
        # The parts of two bandwidths may round at different digits.
        fields["bandwidth"] = max(fields["bandwidths"], default=fields["bandwidth"])
        if count > 1:
            fields |= {"id": _part_name(demand.id, number), "service": demand.service or demand.id + OF_PARTS}
        if number > 1 and demand.value is not None:
            fields["value"] = 0  # The first part has the value of all.
        pieces.append(Piece(**fields))
    return pieces


def _refuse_both_ways(demands: list[Demand]) -> None:
    remedy = "but the links are directed. Pass --link-model duplex, or"
    for position, demand in enumerate(demands):
        name = quoted(demand.id)
        if isinstance(demand, Hose):
            message = f"VPN {name} is a hose, which takes each link both ways, {remedy} make it a mesh."
        elif demand.reverse_bandwidth:
            message = f"demand {name} goes back along the same links, {remedy} give each way a demand of its own."
        else:
            continue
        raise InputError(Fault(message, "demands", position))


def _with_ordered_trees(entry: Recovery, hoses: Mapping[str, Hose], links: Mapping[str, Link]) -> Recovery:
    routes = (
        _from_its_source(route, hoses[route.demand], links) if route.demand in hoses else route
        for route in entry.routes
    )
    return replace(entry, routes=tuple(routes)) if hoses else entry


def _from_its_source(route: Route, hose: Hose, links: Mapping[str, Link]) -> Route:
    """Return a hose's route with each link after one that leads to it. One that is no such tree stays as it is."""
    touching: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for name in filter(links.__contains__, route.links):
        link = links[name]
        touching[link.source].append((name, link.target))
        touching[link.target].append((name, link.source))
    entered_by = {hose.source: ""}
    waiting = [hose.source]
    while waiting:
        for name, node in touching[waiting.pop()]:
            if node not in entered_by:
                entered_by[node] = name
                waiting.append(node)
    is_tree = len(entered_by) == len(route.links) + 1
    if not is_tree or (route.nodes and sorted(route.nodes) != sorted(entered_by)):
        return route
    return replace(route, links=tuple(entered_by.values())[1:], nodes=tuple(entered_by))
