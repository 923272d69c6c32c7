"""The short account of a plan that `solve` and `diagnose` print."""

import heapq
from collections.abc import Iterator, Sequence
from operator import attrgetter

from rich.console import RenderableType

from planner.problem.instance import Instance
from planner.problem.loads import Usage, plan_usage
from planner.problem.numbers import exactly, ratio
from planner.problem.phrases import counted
from planner.problem.plan import Plan, Search
from planner.problem.services import all_demands
from planner.report.bottlenecks import show_bottlenecks
from planner.report.certificates import can_capacity_help, explain
from planner.report.changes import show_changes
from planner.report.growth import describe_growth, show_fills
from planner.report.objective import describe_objective, wording_of
from planner.report.overlaps import show_overlaps
from planner.report.scenarios import describe_scenarios, exposed_of, show_exposed, warn_of_exposure, worst_cases
from planner.report.services import describe_services, rejections_by_service, share_routed
from planner.report.tables import between, more_rows, with_unit
from planner.report.terminal import line, table
from planner.report.text import amount, percent

_ROWS = 5
_BOTTLENECKS = 2  # in the summary of `solve`
_NEARLY_FULL = 0.9  # the peak utilization from which a summary may point to the balanced plan
_FAR_FULLER = 0.15  # how far that peak must be above the tightness
_LINK_MODELS = {
    "undirected": "both directions share a link's capacity",
    "duplex": "each direction has a link's full capacity",
    "directed": "a link leads from its source to its target only",
}
_USE_AUTO = "Use --method auto."
_UNDECIDED = {
    "time-limit": ("the time limit was reached", "Raise --time-limit, or see what the reasons point to."),
    "interrupted": ("the search was interrupted", "Run it again and let it finish."),
    "incomplete": ("this method ran out of routes to try", _USE_AUTO),
    "memory": ("FCRAIN reached its memory limit", _USE_AUTO),
    "solver-failed": ("the solver gave up, or ran out of memory,", _USE_AUTO),
    "bug": (
        "the checker refused the planner's answer",
        "This is a bug. Report it, and try another --method or --seed.",
    ),
    "precision": ("the answer hangs on more digits than the search holds", "Round the numbers to 12 digits."),
}


def describe_instance(instance: Instance, link_model_is_assumed: bool) -> Iterator[RenderableType]:
    """Yield the instance's size and link model."""
    nodes = counted(len(instance.nodes), "node")
    links = counted(len(instance.links), "link")
    sizes = [nodes, links]
    if instance.demands or not instance.vpns:
        sizes.append(counted(len(instance.demands), "demand"))
    if instance.vpns:
        sizes.append(counted(len(instance.vpns), "VPN"))
    yield line(f"{instance.name or 'Instance'}: {', '.join(sizes)}")
    assumed = " (assumed; see --link-model)" if link_model_is_assumed else ""
    yield line(f"Link model: {instance.link_model}{assumed}, so {_LINK_MODELS[instance.link_model]}.")


def summarize(
    instance: Instance, plan: Plan, *, link_model_is_assumed: bool, check_command: str | None
) -> Iterator[RenderableType]:
    """Yield the verdict, what was placed, the busiest links, the rejections, and what to do next."""
    verdict, remedy = verdict_of(instance, plan)
    exposed = exposed_of(instance, plan)
    yield verdict
    yield from warn_of_exposure(exposed)
    yield from (line(text, "bold") for text in describe_objective(instance, plan))
    yield from describe_instance(instance, link_model_is_assumed)
    yield line(_placed(instance, plan))
    yield from map(line, describe_services(instance, plan))
    yield from map(line, describe_scenarios(instance, plan))
    yield from map(line, describe_growth(plan))
    yield from map(line, _figures(plan))
    if plan.certificate is not None:
        yield from show_bottlenecks(instance, plan, _BOTTLENECKS)
    yield from show_overlaps(plan)
    if plan.changes is not None:
        yield from show_changes(plan.changes)
    yield from show_fills(instance, plan)
    loads = plan_usage(instance, plan)
    yield from _busiest(instance, loads)
    yield from map(line, _advice_on_balance(plan, loads))
    yield from show_exposed(instance, exposed)
    yield from show_rejections(plan, instance)
    yield line("")
    yield next_step(remedy, check_command)


def show_diagnosis(
    instance: Instance, plan: Plan, *, link_model_is_assumed: bool, check_command: str | None
) -> Iterator[RenderableType]:
    """Yield the verdict and all bottlenecks."""
    verdict, remedy = verdict_of(instance, plan)
    exposed = exposed_of(instance, plan)
    yield verdict
    yield from warn_of_exposure(exposed)
    yield from describe_instance(instance, link_model_is_assumed)
    yield from map(line, describe_services(instance, plan))
    yield from map(line, describe_scenarios(instance, plan))
    yield from map(line, describe_growth(plan))
    if plan.status != "feasible" or not plan.fills:
        yield from show_bottlenecks(instance, plan, len(plan.bottlenecks))
    yield from show_fills(instance, plan)
    yield from show_overlaps(plan)
    yield from show_exposed(instance, exposed)
    yield line("")
    if plan.certificate is not None and can_capacity_help(instance, plan):
        remedy += " planner expand finds the cheapest additions."
    yield next_step(remedy, check_command)


def show_rejections(plan: Plan, instance: Instance | None = None) -> Iterator[RenderableType]:
    """Yield the first few rejected demands, and why. Each service of `instance` is shown as one."""
    rows = [(entry.demand, entry.reason) for entry in plan.rejected]
    if instance is not None:
        rows = rejections_by_service(instance, plan)
    if rows:
        yield line("")
        yield table(["Rejected", "Reason"], rows[:_ROWS])
        yield from more_rows(len(rows) - _ROWS)


def next_step(remedy: str, check_command: str | None) -> RenderableType:
    """Return the last line of a report."""
    keep = f"Confirm it with {check_command}" if check_command else "Save the plan with --output plan.json."
    return line(f"Next: {remedy} {keep}" if remedy else f"Next: {keep}")


def verdict_of(instance: Instance, plan: Plan) -> tuple[RenderableType, str]:
    """Return the first line, and the remedy."""
    if plan.certificate is not None:
        why, remedy = explain(instance, plan, plan.certificate)
        if isinstance(plan.certificate, Search) and plan.changes is not None:
            remedy += " If demands are pinned, it may be enough to let them move."
        return line(f"Infeasible: not everything can fit. {why}", "bold red"), remedy
    if plan.status == "feasible":
        return line("Feasible: every demand has a route within capacity.", "bold green"), ""
    why, remedy = why_undecided(plan)
    return line(f"Unknown: {why} before everything fitted or was proven not to.", "bold yellow"), remedy


def why_undecided(plan: Plan) -> tuple[str, str]:
    """Return what ended the search for an undecided plan, and what might decide it."""
    why, remedy = _UNDECIDED.get(plan.stats.stopped or "", ("the search ended", ""))
    if remedy == _USE_AUTO and plan.method == "auto":
        remedy = "Try another --seed, or fewer constraints."
    return why, remedy


def _placed(instance: Instance, plan: Plan) -> str:
    left_out = {entry.demand for entry in plan.rejected}
    demands = all_demands(instance)
    with exactly():
        total = sum(demand.bandwidth or 0 for demand in demands)
        placed = total - sum(demand.bandwidth or 0 for demand in demands if demand.id in left_out)
    share = f" ({percent(ratio(placed, total))} of the bandwidth)" if left_out and total else ""
    verb = "Placed" if left_out or plan.status == "feasible" else "Routed"
    return f"{verb} {share_routed(instance, plan)}{share} by {plan.method} in {plan.stats.seconds:.3f} s."


def _figures(plan: Plan) -> Iterator[str]:
    stats = plan.stats
    measures = {
        "tightness": stats.tightness,
        "min-required tightness": stats.min_required_tightness,
        "bandwidth connectivity": stats.bandwidth_connectivity,
    }
    known = ", ".join(f"{name} {percent(value)}" for name, value in measures.items() if value is not None)
    if known:
        yield f"{known.capitalize()}."
    if plan.method == "fcrain" and stats.routes is not None:
        counts = {"route": stats.routes, "backtrack": stats.backtracks, "jump": stats.jumps}
        yield f"Search: {', '.join(counted(count or 0, noun) for noun, count in counts.items())}."
    if stats.solutions is not None:
        at_least = "at least " if stats.stopped else ""
        yield f"Solutions: {at_least}{stats.solutions:,}."


def _busiest(instance: Instance, loads: Sequence[Usage]) -> Iterator[RenderableType]:
    loaded = (entry for entry in loads if entry.load)
    busiest = heapq.nlargest(_ROWS, loaded, key=attrgetter("utilization"))
    cases = worst_cases(instance, busiest)
    rows = []
    for entry, *case in zip(busiest, *cases.values(), strict=True):
        figures = amount(entry.load), amount(entry.capacity), percent(entry.utilization)
        rows.append((entry.link.id, between(instance, entry), *case, *figures))
    if rows:
        header = ["Busiest links", "Between", *cases, with_unit("Load", instance), "Capacity", "Used"]
        yield line("")
        yield table(header, rows, numbers_from=2 + len(cases))


def _advice_on_balance(plan: Plan, loads: Sequence[Usage]) -> Iterator[str]:
    """Yield a pointer to the balanced plan, if nothing asked for balance and some link is far fuller than the rest."""
    if plan.status != "feasible" or plan.headroom is not None or not wording_of(plan).takes_any_fit:
        return
    peak = max((entry.utilization for entry in loads), default=0)
    tightness = plan.stats.tightness
    if tightness is None:
        with exactly():
            tightness = ratio(sum(entry.load for entry in loads), sum(entry.capacity for entry in loads))
    if peak >= _NEARLY_FULL and peak - tightness >= _FAR_FULLER:
        yield (
            f"The busiest link is {percent(peak)} full, but the network only {percent(tightness)}, since any plan that "
            "fits will do. For the best balance use --objective min-utilization, or set a limit with --max-utilization."
        )
