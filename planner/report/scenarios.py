"""What a plan holds under, what that saves, and which demands it cannot save."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace
from rich.console import RenderableType

from planner.problem.elements import NOUNS, Element
from planner.problem.instance import Instance
from planner.problem.loads import Usage, plan_usage, usage
from planner.problem.numbers import Number, exactly, ratio
from planner.problem.phrases import counted
from planner.problem.plan import Bottleneck, LinkLoad, Plan, Violation
from planner.problem.scenarios import at_peaks, is_shared
from planner.problem.services import all_demands
from planner.problem.survival import protection_of, restoration_of
from planner.problem.unfolding import Unfolding, own_bandwidth, unfolded
from planner.report.tables import more_rows, with_unit
from planner.report.terminal import line, table
from planner.report.text import amount, brief, percent, some

_ROWS = 10
_MOST_IN_A_CELL = 4


class SinglePoint(NamedTuple):
    """A single point of failure, the demands that are exposed to it, and their bandwidth."""

    failure: str
    demands: list[str]
    bandwidth: Number


class Exposed(NamedTuple):
    """The single `points` of failure, the worst first, and how many demands are exposed there or at their ends."""

    points: list[SinglePoint]
    at_points: int
    at_own_nodes: int


def describe_scenarios(instance: Instance, plan: Plan) -> Iterator[str]:
    """Yield the backups, failures and periods that a plan is made for, and what sharing and periods save."""
    protected = protection_of(plan).applied_to(instance)
    shared = sum(map(is_shared, all_demands(protected)))
    if plan.protect is not None:
        yield f"Each demand that names no protection gets a backup against the failure of a {NOUNS[plan.protect]}."
    if shared:
        saving = _saved_by_sharing(protected, plan) if plan.routes else ""
        yield f"The backups of {counted(shared, 'demand')} are shared.{saving}"
    if plan.survive:
        yield from _restoration(protected, plan)
    if instance.periods:
        saving = _saved_by_periods(protected, plan) if plan.routes else ""
        yield f"{_periods(instance, plan)}{saving}"


def exposed_of(instance: Instance, plan: Plan) -> Exposed:
    """Return a plan's exposed demands by what they are exposed to. A demand in parts counts once."""
    if not plan.exposed:
        return Exposed([], 0, 0)
    unfolding = Unfolding(instance)
    pieces = {demand.id: demand for demand in unfolding.instance.demands}
    at_own_nodes = set()
    lost: dict[Element, dict[str, Number]] = defaultdict(lambda: defaultdict(int))
    with exactly():
        for exposure in plan.exposed:
            piece, name = pieces[exposure.demand], unfolding.whole_of(exposure.demand)
            if exposure.kind == "node" and exposure.element in (piece.source, piece.target, *piece.targets):
                at_own_nodes.add(name)
            else:
                # Under IGP routing a way back is a demand of its own, with its own bandwidth.
                bandwidth = (piece.bandwidth or 0) if plan.follows_igp else own_bandwidth(piece)
                lost[Element(exposure.kind, exposure.element)][name] += bandwidth
        points = [SinglePoint(failure_name(str(at)), list(own), sum(own.values())) for at, own in lost.items()]
    points.sort(key=lambda point: point.bandwidth, reverse=True)
    return Exposed(points, len({name for own in lost.values() for name in own}), len(at_own_nodes))


def warn_of_exposure(exposed: Exposed) -> Iterator[RenderableType]:
    """Yield the line that goes with the verdict, if some demands have a single point of failure."""
    if exposed.points:
        demands = f"{counted(exposed.at_points, 'demand')} {'is' if exposed.at_points == 1 else 'are'}"
        points = f"{counted(len(exposed.points), 'single point')} of failure"
        yield line(f"{demands} exposed to {points}, which no capacity can mend.", "bold yellow")


def show_exposed(instance: Instance, exposed: Exposed) -> Iterator[RenderableType]:
    """Yield the worst single points of failure with their demands, and how many demands fail with their own nodes."""
    if exposed.points:
        rows = [
            (point.failure, some(point.demands, _MOST_IN_A_CELL), amount(point.bandwidth))
            for point in exposed.points[:_ROWS]
        ]
        yield line("")
        yield table(["Single point of failure", "Exposed", with_unit("Bandwidth", instance)], rows, numbers_from=2)
        yield from more_rows(len(exposed.points) - _ROWS)
    if exposed.at_own_nodes:
        yield line("")
        yield line(f"Exposed at a node of their own, as in any plan: {counted(exposed.at_own_nodes, 'demand')}.")


def worst_cases(instance: Instance, loads: Sequence[Usage | Bottleneck | LinkLoad | Violation]) -> dict[str, list[str]]:
    """Return the columns that say in which failure and period each load occurs, by heading, if any applies."""
    columns = {}
    if any(entry.failure for entry in loads):
        columns["Worst failure"] = [failure_name(entry.failure) for entry in loads]
    if instance.periods:
        columns["Period"] = [entry.period or "" for entry in loads]
    return columns


def failure_name(failure: str | None) -> str:
    """Return a failure in words.

    >>> failure_name("srlg:duct 7"), failure_name(None)
    ('risk group duct 7', 'none')
    """
    if failure is None:
        return "none"
    kind, _, name = failure.partition(":")
    return f"{NOUNS[kind]} {name}"


def any_failure_of(kinds: Sequence[str]) -> str:
    """Return some kinds of single failure in words, such as ``any one link or node``."""
    *others, last = (NOUNS[kind] for kind in kinds)
    return f"any one {', '.join(others)} or {last}" if others else f"any one {last}"


def _restoration(instance: Instance, plan: Plan) -> Iterator[str]:
    planned = f"Planned for the failure of {any_failure_of(plan.survive)}"
    if plan.recovery:
        routes = sum(len(entry.routes) for entry in plan.recovery)
        planned += f", with {counted(routes, 'new route')} in {counted(len(plan.recovery), 'failure')}"
    yield f"{planned}."
    if "srlg" in plan.survive and not any(link.srlgs for link in instance.links):
        yield "No link is in a risk group, so none can fail."
    restoration = restoration_of(plan)
    best_effort = [demand for demand in all_demands(instance) if not restoration.restores(demand)]
    if best_effort:
        demands = counted(len(best_effort), "best-effort demand")
        backups = ", other than by a backup" if any(demand.protection for demand in best_effort) else ""
        yield f"Not restored{backups}: {demands}, of a priority below {restoration.least_priority}."


def _periods(instance: Instance, plan: Plan) -> str:
    planned = f"Planned for {counted(len(instance.periods), 'period')}"
    dominated = len(instance.periods) - (plan.stats.periods or len(instance.periods))
    if dominated <= 0:
        return f"{planned}."
    return f"{planned}, of which {dominated:,} {'is' if dominated == 1 else 'are'} dominated by another."


def _saved_by_sharing(protected: Instance, plan: Plan) -> str:
    demands = [replace(demand, shared=False) for demand in protected.demands]
    vpns = [replace(vpn, shared=False) for vpn in protected.vpns]
    dedicated = usage(replace(protected, demands=demands, vpns=vpns), plan.routes, plan.recovery)
    return _saved(protected, plan_usage(protected, plan), dedicated, "with the same backups dedicated")


def _saved_by_periods(protected: Instance, plan: Plan) -> str:
    at_its_peak = "for each demand's own peak"
    cost, at_peak = plan.objective and plan.objective.value, plan.stats.cost_at_peaks
    if isinstance(cost, Number) and at_peak is not None:
        return f" The cheapest expansion found {at_its_peak} costs {brief(at_peak)}, {_saving(cost, at_peak)}."
    instance, routed = unfolded(protected, plan)
    peaks = usage(at_peaks(instance), routed.routes, routed.recovery)
    return _saved(protected, plan_usage(protected, plan), peaks, f"with the same routes sized {at_its_peak}")


def _saved(instance: Instance, loads: Sequence[Usage], others: Sequence[Usage], otherwise: str) -> str:
    with exactly():
        held, more = (sum(entry.load for entry in entries) for entries in (loads, others))
    unit = f" {instance.unit}" if instance.unit else ""
    return (
        f" The links hold {brief(held)}{unit} in all, against {brief(more)}{unit} {otherwise}, {_saving(held, more)}."
    )


def _saving(ours: Number, theirs: Number) -> str:
    return f"so that saves {percent(1 - ratio(ours, theirs))}" if ours < theirs else "so no saving is shown"
