"""What `expand` prints."""

from collections.abc import Iterator

from rich.console import RenderableType

from planner.problem.instance import Instance
from planner.problem.phrases import counted
from planner.problem.plan import Addition, NoRoute, Plan, Purchase
from planner.report.certificates import Explanation, can_capacity_help, explain
from planner.report.changes import show_changes
from planner.report.objective import describe_objective
from planner.report.overlaps import show_overlaps
from planner.report.services import describe_services
from planner.report.summary import describe_instance, next_step, why_undecided
from planner.report.tables import more_rows, with_unit
from planner.report.terminal import line, table
from planner.report.text import amount, brief

_ROWS = 20


def show_expansion(
    instance: Instance, plan: Plan, *, link_model_is_assumed: bool, check_command: str | None
) -> Iterator[RenderableType]:
    """Yield the verdict, the cost, the dearest additions, and any changes from an old plan."""
    verdict, remedy = _verdict(instance, plan)
    yield verdict
    yield from (line(text, "bold") for text in describe_objective(instance, plan))
    yield from describe_instance(instance, link_model_is_assumed)
    if plan.status == "feasible":
        yield from map(line, describe_services(instance, plan))
    if plan.additions:
        yield from _additions(instance, plan.additions)
    yield from show_overlaps(plan)
    if plan.changes is not None:
        yield from show_changes(plan.changes)
    yield line("")
    yield next_step(remedy, check_command)


def _verdict(instance: Instance, plan: Plan) -> tuple[RenderableType, str]:
    """Return the first line, and the remedy."""
    if plan.status == "feasible":
        bought = f"additions on {counted(len(plan.additions), 'link')}" if plan.additions else "nothing added"
        return line(f"Everything fits with {bought}.", "bold green"), ""
    if plan.status == "infeasible":
        why, remedy = _obstacle(instance, plan)
        return line(f"Infeasible: nothing that can be bought makes everything fit. {why}".strip(), "bold red"), remedy
    why, remedy = why_undecided(plan)
    return line(f"Unknown: {why} before an expansion was found or proven impossible.", "bold yellow"), remedy


def _obstacle(instance: Instance, plan: Plan) -> Explanation:
    """Return why no expansion exists, and the remedy."""
    proof = plan.certificate
    if proof is None:
        return Explanation("", "")
    explanation = explain(instance, plan, proof)
    if not can_capacity_help(instance, plan):
        return explanation
    why = f"No path can carry demand {proof.demand}." if isinstance(proof, NoRoute) else explanation.why
    return Explanation(f"With all bought that can be: {why}", "List further links or modules.")


def _additions(instance: Instance, additions: tuple[Addition, ...]) -> Iterator[RenderableType]:
    links = {link.id: link for link in instance.links}
    joint = ">" if instance.link_model == "directed" else "-"
    dearest_first = sorted(additions, key=lambda addition: addition.cost, reverse=True)
    rows = []
    for addition in dearest_first[:_ROWS]:
        link = links[addition.link]
        modules = ", ".join(map(_modules, addition.modules)) or "by the unit"
        figures = amount(link.capacity or 0), brief(addition.capacity, up=True), brief(addition.cost, up=True)
        rows.append((link.id, f"{link.source} {joint} {link.target}", modules, *figures))
    yield line("")
    yield table(["Link", "Between", "Modules", with_unit("Installed", instance), "Add", "Cost"], rows, numbers_from=3)
    yield from more_rows(len(additions) - _ROWS)


def _modules(purchase: Purchase) -> str:
    size = "unlimited" if purchase.capacity is None else amount(purchase.capacity)
    return f"{purchase.count} × {size}"
