"""What `expand` prints."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from planner.problem.growth import with_traffic_of, year_of
from planner.problem.instance import Instance
from planner.problem.phrases import counted
from planner.problem.plan import Addition, NoRoute, Plan, Purchase, Year
from planner.problem.upgrades import upgraded
from planner.report.certificates import Explanation, can_capacity_help, explain
from planner.report.changes import show_changes
from planner.report.growth import describe_growth, show_years
from planner.report.objective import describe_objective
from planner.report.overlaps import show_overlaps
from planner.report.scenarios import describe_scenarios, exposed_of, show_exposed, warn_of_exposure
from planner.report.services import describe_services
from planner.report.summary import describe_instance, next_step, why_undecided
from planner.report.tables import more_rows, with_unit
from planner.report.terminal import line, table
from planner.report.text import amount, brief

_ROWS = 20
_ROWS_A_YEAR = 8


def show_expansion(
    instance: Instance, plan: Plan, *, link_model_is_assumed: bool, check_command: str | None
) -> Iterator[RenderableType]:
    """Yield the verdict, the cost, any years, the dearest additions, and any changes from an old plan."""
    instance = with_traffic_of(instance, plan)
    verdict, remedy = _verdict(instance, plan)
    exposed = exposed_of(instance, plan)
    yield verdict
    yield from warn_of_exposure(exposed)
    yield from (line(text, "bold") for text in describe_objective(instance, plan))
    yield from describe_instance(instance, link_model_is_assumed)
    if plan.status == "feasible":
        yield from map(line, describe_services(instance, plan))
    yield from map(line, describe_scenarios(instance, plan))
    yield from map(line, describe_growth(plan))
    if plan.years:
        yield from show_years(plan)
        yield from _additions_by_year(instance, plan.years)
    elif plan.additions:
        yield from show_additions(instance, plan.additions)
    yield from show_overlaps(plan)
    yield from show_exposed(instance, exposed)
    if plan.changes is not None and not plan.years:
        yield from show_changes(plan.changes)
    yield line("")
    yield next_step(remedy, check_command)


def _verdict(instance: Instance, plan: Plan) -> tuple[RenderableType, str]:
    """Return the first line, and the remedy."""
    year = None if plan.growth is None else year_of(plan)
    if plan.status == "feasible":
        bought = f"additions on {counted(len(plan.additions), 'link')}" if plan.additions else "nothing added"
        until = "" if year is None else f" up to year {year}"
        return line(f"Everything fits{until} with {bought}.", "bold green"), ""
    when = "" if year is None else f" in year {year}"
    if plan.status == "infeasible":
        why, remedy = _obstacle(instance, plan)
        return line(
            f"Infeasible{when}: nothing that can be bought makes everything fit. {why}".strip(), "bold red"
        ), remedy
    why, remedy = why_undecided(plan)
    return line(f"Unknown{when}: {why} before an expansion was found or proven impossible.", "bold yellow"), remedy


def _obstacle(instance: Instance, plan: Plan) -> Explanation:
    """Return why no expansion exists, and the remedy."""
    proof = plan.certificate
    if proof is None:
        return Explanation("", "")
    explanation = explain(instance, plan, proof)
    if not can_capacity_help(instance, plan):
        return explanation
    why = explanation.why
    if isinstance(proof, NoRoute) and proof.failure is None:
        why = f"No path can carry demand {proof.demand}."
    return Explanation(f"With all bought that can be: {why}", "List further links or modules.")


def show_additions(instance: Instance, additions: Sequence[Addition]) -> Iterator[RenderableType]:
    """Yield the table of the dearest additions."""
    yield line("")
    yield table(_header(instance), _dearest(instance, additions, _ROWS), numbers_from=3)
    yield from more_rows(len(additions) - _ROWS)


def _additions_by_year(instance: Instance, years: Sequence[Year]) -> Iterator[RenderableType]:
    """Yield each year's dearest additions. What is installed includes those of the years before."""
    rows = []
    for year in years:
        rows += [(str(year.year), *row) for row in _dearest(instance, year.additions, _ROWS_A_YEAR)]
        instance = upgraded(instance, Plan(status="feasible", additions=year.additions))
    if rows:
        yield line("")
        yield table(["Year", *_header(instance)], rows, numbers_from=4)
        yield from more_rows(sum(len(year.additions) for year in years) - len(rows))


def _header(instance: Instance) -> list[str]:
    return ["Link", "Between", "Modules", with_unit("Installed", instance), "Add", "Cost"]


def _dearest(instance: Instance, additions: Sequence[Addition], most: int) -> list[tuple[str, ...]]:
    links = {link.id: link for link in instance.links}
    joint = ">" if instance.link_model == "directed" else "-"
    dearest_first = sorted(additions, key=lambda addition: addition.cost, reverse=True)
    rows: list[tuple[str, ...]] = []
    for addition in dearest_first[:most]:
        link = links[addition.link]
        modules = ", ".join(map(_modules, addition.modules)) or ("none more" if link.modules else "by the unit")
        figures = brief(link.capacity or 0), brief(addition.capacity, up=True), brief(addition.cost, up=True)
        rows.append((link.id, f"{link.source} {joint} {link.target}", modules, *figures))
    return rows


def _modules(purchase: Purchase) -> str:
    size = "unlimited" if purchase.capacity is None else amount(purchase.capacity)
    return f"{purchase.count} × {size}"
