"""The tables of a plan that go by link, by service and by the site of a VPN."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from planner.formats.excel.workbook_writer import Grid
from planner.formats.plan_tables.joined_tables import Columns, filled, joined
from planner.formats.plan_tables.own_cells import OwnColumn, attribute_names, own_columns, rate_in
from planner.formats.plan_tables.plan_columns import DELAY
from planner.formats.plan_tables.route_delays import RouteDelays
from planner.problem.conditions import down_links
from planner.problem.instance import Instance
from planner.problem.layout import Column
from planner.problem.loads import plan_usage
from planner.problem.numbers import Number, exactly, plain
from planner.problem.plan import Addition, Plan, Purchase, Year
from planner.problem.records import Demand
from planner.problem.services import services_of
from planner.problem.upgrades import upgraded
from planner.problem.vpns import Site, Vpn, demands_of

_MOST_REASONS = 3  # that are given for one service


class _Outcome(NamedTuple):
    """What becomes of a group of demands."""

    status: str
    delay: str
    reason: str


class Outcomes:
    """What a plan does with each demand."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self._delays = RouteDelays(instance)
        self._reasons = {rejection.demand: rejection.reason for rejection in plan.rejected}
        self._routes = defaultdict(list)
        for route in plan.routes:
            self._routes[route.demand].append(route.links)

    def of(self, demands: Sequence[Demand]) -> _Outcome:
        """Return the status of the demands together, their routes' worst delay, and why any are rejected."""
        routes = [(demand, links) for demand in demands for links in self._routes.get(demand.id, ())]
        delays = [self._delays.of(demand, links) for demand, links in routes]
        known = [delay for delay in delays if delay is not None]
        worst = plain(max(known)) if known and len(known) == len(delays) else ""
        rejected = [demand.id for demand in demands if demand.id in self._reasons]
        if not rejected:
            return _Outcome("placed", worst, "")
        return _Outcome("partly placed" if routes else "rejected", worst, self._reason(rejected))

    def _reason(self, rejected: Sequence[str]) -> str:
        """Return the reason of the demands, or if they have several, the first few after their demands' ids."""
        by_reason = defaultdict(list)
        for name in rejected:
            by_reason[self._reasons[name]].append(name)
        if len(by_reason) == 1:
            return next(iter(by_reason))
        # A reason that few share is the cause, and the others only follow from it.
        reasons = sorted(filter(None, by_reason), key=lambda reason: len(by_reason[reason]))
        parts = [f"{_first_of(by_reason[reason])}: {reason}" for reason in reasons[:_MOST_REASONS]]
        return "; ".join(parts) + ("; and more" if len(reasons) > _MOST_REASONS else "")


def _first_of(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1:,} more"


def links_table(instance: Instance, plan: Plan) -> Grid:
    """Return the user's inventory with each link's held load. A duplex link has a row for each direction."""
    arcs = plan_usage(upgraded(instance, plan), plan)
    as_given = {link.id: link for link in instance.links}
    down = down_links(instance, plan.down)
    identity = {
        "link": [arc.link.id for arc in arcs],
        "source": [arc.source for arc in arcs],
        "target": [arc.target for arc in arcs],
        "capacity": [plain(arc.capacity) for arc in arcs],
    }
    results = {
        "load": [plain(arc.load) for arc in arcs],
        "utilization": [repr(arc.utilization) if arc.capacity else "" for arc in arcs],
        **filled({"worst_failure": [arc.failure or "" for arc in arcs]}),
        **filled({"worst_period": [arc.period or "" for arc in arcs]}),
        **filled({"down": ["yes" if arc.link.id in down else "" for arc in arcs]}),
    }
    own = own_columns(instance, "links", [as_given[arc.link.id] for arc in arcs])
    return joined(own, identity, results)._replace(shares=["utilization"])


def additions_table(instance: Instance, additions: Sequence[Addition]) -> Grid:
    """Return the rows of the user's inventory for which something is bought, with what and at which cost."""
    return _purchases_table(instance, additions, {})


def years_table(instance: Instance, years: Sequence[Year]) -> Grid:
    """Return the table of additions with a row for each year and link. What is installed includes earlier years'."""
    capacities = {link.id: link.capacity or 0 for link in instance.links}
    columns: dict[str, list[str]] = {"installed": [], "year": []}
    for year in years:
        for addition in year.additions:
            columns["installed"].append(plain(capacities[addition.link]))
            columns["year"].append(str(year.year))
            with exactly():
                capacities[addition.link] += addition.capacity
    return _purchases_table(instance, [addition for year in years for addition in year.additions], columns)


def _purchases_table(instance: Instance, additions: Sequence[Addition], own: dict[str, list[str]]) -> Grid:
    by_id = {link.id: link for link in instance.links}
    links = [by_id[addition.link] for addition in additions]
    identity = {
        "link": [link.id for link in links],
        "source": [link.source for link in links],
        "target": [link.target for link in links],
    }
    results = {
        "installed": [plain(link.capacity or 0) for link in links],
        "added": [plain(addition.capacity) for addition in additions],
        "cost": [plain(addition.cost) for addition in additions],
        "modules": ["; ".join(map(_purchase, addition.modules)) for addition in additions],
    }
    return joined(own_columns(instance, "links", links), identity, results | own)


def _purchase(purchase: Purchase) -> str:
    size = "unlimited" if purchase.capacity is None else plain(purchase.capacity)
    return f"{purchase.count} x {size}"


def services_table(instance: Instance, outcomes: Outcomes) -> Grid:
    """Return a row for each service, with the attributes that its demands share, and one for each other demand."""
    services = _services_in_order(instance)
    groups = [demands for _, demands in services]
    shared = []
    for name in _in_users_order(instance, attribute_names([demand for demands in groups for demand in demands])):
        cells = [_shared({demand.attributes.get(name, "") for demand in demands}) for demands in groups]
        if any(cells):
            shared.append(OwnColumn(Column("demands", name), cells))

    unit = _unit_of_orders(instance)
    bandwidths = [plain(rate_in(_total_bandwidth(demands), unit, instance)) for demands in groups]
    figures = {
        "demands": [str(len(demands)) for demands in groups],
        f"bandwidth ({unit})" if unit else "bandwidth": bandwidths,
    }
    results = _results([outcomes.of(demands) for demands in groups], figures)
    return joined(shared, {"service": [name for name, _ in services]}, results)


def _services_in_order(instance: Instance) -> list[tuple[str, list[Demand]]]:
    """Return each service where its first demand stands, and each other demand under its id. VPNs come last."""
    waiting = services_of(instance)
    services = []
    for demand in instance.demands:
        if demand.service is None:
            services.append((demand.id, [demand]))
        elif demand.service in waiting:
            services.append((demand.service, waiting.pop(demand.service)))
    return [*services, *waiting.items()]


def _in_users_order(instance: Instance, names: Sequence[str]) -> list[str]:
    headings = [column.heading for column in instance.columns if column.section in ("demands", "vpns")]
    return [name for name in dict.fromkeys([*headings, *names]) if name in names]


def _shared(texts: set[str]) -> str:
    """Return the text that all demands have, or "" if they differ."""
    return texts.pop() if len(texts) == 1 else ""


def _unit_of_orders(instance: Instance) -> str | None:
    """Return the unit in which the user gave bandwidths."""
    units = (column.unit for column in instance.columns if column.field == "bandwidth" and column.unit)
    return instance.unit and next(units, instance.unit)


def _total_bandwidth(demands: Sequence[Demand]) -> Number:
    with exactly():
        return sum(demand.bandwidth or 0 for demand in demands)


def _results(outcomes: Sequence[_Outcome], figures: Columns) -> Columns:
    return {
        "status": [outcome.status for outcome in outcomes],
        **figures,
        **filled({DELAY: [outcome.delay for outcome in outcomes]}),
        "reason": [outcome.reason for outcome in outcomes],
    }


class _SiteRow:
    """A row of a table of sites: the site's own fields, and those of its VPN."""

    def __init__(self, vpn: Vpn, site: Site, marks_hub: bool) -> None:
        self._vpn = vpn
        self.node = site.node
        self.bandwidth = site.bandwidth
        self.hub = site.node == vpn.hub if marks_hub else vpn.hub
        self.attributes: Mapping[str, str] = {**vpn.attributes, **site.attributes}

    def __getattr__(self, name: str) -> object:
        return getattr(self._vpn, name)


def sites_table(instance: Instance, outcomes: Outcomes) -> Grid:
    """Return the user's table of VPN sites, each with the status, the worst delay and the reason of its VPN."""
    columns = [column for column in instance.columns if column.section == "vpns"]
    marks_hub = any(column.field == "hub" and column.yes for column in columns)
    rows = []
    of_sites = []
    for vpn in instance.vpns:
        rows += [_SiteRow(vpn, site, marks_hub) for site in vpn.sites]
        of_sites += [outcomes.of(demands_of(vpn, instance.link_model))] * len(vpn.sites)
    given = {column.field for column in columns}
    identity = {
        "vpn" if field == "id" else field: [_text(getattr(row, field)) for row in rows]
        for field in ("id", "model", "hub", "node", "bandwidth")
        if field not in given and not (field in ("model", "hub") and columns)
    }
    return joined(own_columns(instance, "vpns", rows), filled(identity), _results(of_sites, {}))


def _text(value: str | Number | None) -> str:
    return value if isinstance(value, str) else "" if value is None else plain(value)
