"""The tables of the HTML page. Unlike those of the terminal, they hold every row."""

from collections.abc import Sequence
from typing import Any

from planner.problem.conditions import conditions_of
from planner.problem.constraints import LIMITS
from planner.problem.instance import Instance
from planner.problem.loads import plan_usage
from planner.problem.plan import Metric, Plan
from planner.problem.scenarios import bandwidth_in, has_scenarios
from planner.problem.survival import protection_of
from planner.problem.unfolding import unfolded
from planner.problem.upgrades import upgraded
from planner.report.certificates import metric_weights
from planner.report.conditions import capacity_heading, true_capacity
from planner.report.forced import NO_REGION, short_links
from planner.report.growth import factor_of, fills_table, total_heading
from planner.report.scenarios import exposed_of, worst_cases
from planner.report.services import hose_savings, rejections_by_service, service_outcomes
from planner.report.tables import between

Page = dict[str, Any]  # what the page's script finds under each name


def page_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> Page:
    """Return an entry of a page's ``tables``."""
    return {"title": title, "header": header, "rows": rows}


def plan_tables(instance: Instance, plan: Plan) -> list[Page]:
    """Return those of a plan's tables that have rows. The script makes the tables of demands and links by itself."""
    rejections = [list(row) for row in rejections_by_service(instance, plan)]
    tables = [
        *_years(plan),
        purchases(plan),
        page_table("When the cuts fill", *fills_table(instance, plan, len(instance.nodes) + len(instance.links))),
        single_points(instance, plan),
        _bottlenecks(instance, plan),
        _worst_cases(instance, plan),
        _services(instance, plan),
        page_table("Hoses", ["VPN", "Its tree holds", "A mesh would hold at least"], hose_savings(instance, plan)),
        _forced_demands(*unfolded(instance, plan)),
        proof_weights(instance, plan),
        page_table("Rejected", ["Demand", "Reason"], rejections),
    ]
    return [table for table in tables if table["rows"]]


def purchases(plan: Plan) -> Page:
    """Return the table of a plan's additions."""
    rows = [[addition.link, addition.capacity, addition.cost] for addition in plan.additions or ()]
    return page_table("What to buy in all" if plan.years else "What to buy", ["Link", "Add", "Cost"], rows)


def _years(plan: Plan) -> list[Page]:
    """Return the tables of the years, of what each buys, and of what each moves."""
    years: list[list[object]] = []
    additions: list[list[object]] = []
    for year in plan.years:
        figures = len(year.additions), year.cost, year.total, year.bound, len(year.moved)
        years.append([year.year, factor_of(plan, year.year), *figures])
        additions += [[year.year, addition.link, addition.capacity, addition.cost] for addition in year.additions]
    moves = [[year.year, demand] for year in plan.years for demand in year.moved]
    return [
        page_table("Years", ["Year", "Traffic ×", "Links", "Cost", total_heading(plan), "Bound", "Moved"], years),
        page_table("What to buy in which year", ["Year", "Link", "Add", "Cost"], additions),
        page_table("What moves in which year", ["Year", "Demand"], moves),
    ]


def single_points(instance: Instance, plan: Plan) -> Page:
    """Return the table of the failures that leave some demand with no route."""
    rows = [[failure, ", ".join(demands), lost] for failure, demands, lost in exposed_of(instance, plan).points]
    return page_table("Single points of failure", ["Failure", "Exposed", "Bandwidth"], rows)


def _worst_cases(instance: Instance, plan: Plan) -> Page:
    """Return the table of the loaded links, the fullest first, each in its worst failure and period."""
    loads = []
    if has_scenarios(protection_of(plan).applied_to(instance), plan.survive):
        loads = [entry for entry in plan_usage(upgraded(instance, plan), plan) if entry.load]
    loads.sort(key=lambda entry: entry.utilization, reverse=True)
    cases = worst_cases(instance, loads)
    rows = [
        [entry.link.id, between(instance, entry), *case, entry.load, entry.capacity]
        for entry, *case in zip(loads, *cases.values(), strict=True)
    ]
    return page_table("Worst utilization", ["Link", "Between", *cases, "Load", "Capacity"], rows)


def _bottlenecks(instance: Instance, plan: Plan) -> Page:
    cases = worst_cases(instance, plan.bottlenecks)
    rows = []
    for bottleneck, *case in zip(plan.bottlenecks, *cases.values(), strict=True):
        region = ", ".join(bottleneck.nodes) or NO_REGION
        links = ", ".join(short_links(bottleneck))
        to_add = true_capacity(max(0, bottleneck.missing), plan.headroom or 1)
        rows.append([region, links, *case, bottleneck.demand, bottleneck.capacity, to_add])
    return page_table("Bottlenecks", ["Around", "Links", *cases, "Demand", capacity_heading(plan), "To add"], rows)


def _services(instance: Instance, plan: Plan) -> Page:
    rows = []
    for service in service_outcomes(instance, plan) if plan.routes or plan.rejected else ():
        status = "placed" if service.reason is None else "rejected"
        rows.append([service.name, status, len(service.demands), service.bandwidth, service.reason])
    return page_table("Services", ["Service", "Status", "Demands", "Bandwidth", "Reason"], rows)


def _forced_demands(instance: Instance, plan: Plan) -> Page:
    """Return the table of the demands that cannot avoid a bottleneck, with the limits that would let them go round."""
    demands = {demand.id: demand for demand in instance.demands}
    rows = []
    for bottleneck in plan.bottlenecks:
        links = ", ".join(short_links(bottleneck))
        period = None if bottleneck.period is None else instance.periods.index(bottleneck.period)
        for forced in bottleneck.forced:
            demand = demands[forced.demand]
            limit = getattr(demand, forced.constraint) if forced.constraint in LIMITS else None
            rows.append([demand.id, bandwidth_in(demand, period), links, forced.constraint, limit, forced.needs])
    header = ["Demand", "Bandwidth", "Cannot avoid", "Because of", "Its limit", "Limit that frees it"]
    return page_table("Forced demands", header, rows)


def proof_weights(instance: Instance, plan: Plan) -> Page:
    """Return the table of the links that have a weight in a metric certificate.

    It is empty for an expansion, whose certificate counts all that could be bought, and not these capacities.
    """
    is_expansion = plan.additions is not None
    rows = []
    if isinstance(plan.certificate, Metric) and not is_expansion:
        for entry, weight in metric_weights(conditions_of(plan).applied_to(instance), plan.certificate):
            rows.append([entry.link.id, entry.source, entry.target, entry.capacity, weight])
    return page_table("Weights in the proof", ["Link", "From", "To", capacity_heading(plan), "Weight"], rows)
