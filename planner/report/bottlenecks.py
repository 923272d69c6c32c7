"""Bottlenecks in an engineer's words."""

from collections.abc import Iterator, Mapping, Sequence

from rich.console import RenderableType

from planner.problem.constraints import relaxed
from planner.problem.instance import Instance
from planner.problem.numbers import Number, ratio
from planner.problem.plan import Bottleneck, Metric, Packing, Plan
from planner.report.certificates import metric_weights
from planner.report.terminal import line, table
from planner.report.text import amount, counted, percent, some

_MOST_WEIGHTS = 12


def show_bottlenecks(instance: Instance, plan: Plan, most: int) -> Iterator[RenderableType]:
    """The weights of a metric certificate, and the first few bottlenecks."""
    if isinstance(plan.certificate, Metric):
        yield from _weights(instance, plan.certificate)
    shown = plan.bottlenecks[:most]
    if any(one.give_up for one in shown):
        for number, one in enumerate(shown, 1):
            yield line("")
            yield from _shortage(instance, one, number, isinstance(plan.certificate, Packing))
    elif shown:
        yield line("")
        yield line("The cuts that will fill first:" if plan.status == "feasible" else "The tightest cuts:", "bold")
        yield _headroom(instance, shown)
    if len(plan.bottlenecks) > most:
        yield line(f"... and {len(plan.bottlenecks) - most:,} more; planner diagnose shows them.")


def _shortage(instance: Instance, one: Bottleneck, number: int, unpackable: bool) -> Iterator[RenderableType]:
    unit, sizes = instance.unit, {demand.id: demand.bandwidth or 0 for demand in relaxed(instance).demands}
    inside, way = set(one.nodes), "and" if instance.link_model == "undirected" else "toward"
    rest = [node.id for node in instance.nodes if node.id not in inside]
    yield line(f"Bottleneck {number}: {{{some(one.nodes, 6)}}} {way} {{{some(rest, 6)}}}", "bold")
    joined = f"{counted(len(one.links), 'link')} ({some(one.links, 6)})" if one.links else "no link"
    yield line(
        f"  Joined by {joined}, holding {amount(one.capacity, unit)}. The demands need {amount(one.demand, unit)}."
    )
    yield line(f"  Largest across: {_sized(one.largest, sizes)}.")
    remedy = "Widen a link, since they do not pack" if unpackable else f"Add at least {amount(one.missing, unit)}"
    yield line(f"  {remedy}, or give up {counted(len(one.give_up), 'demand')}: {_sized(one.give_up, sizes)}.")


def _sized(names: Sequence[str], sizes: Mapping[str, Number]) -> str:
    return some([f"{name} ({amount(sizes[name])})" for name in names], 5)


def _headroom(instance: Instance, cuts: Sequence[Bottleneck]) -> RenderableType:
    unit = f" ({instance.unit})" if instance.unit else ""
    header = [
        "Around" if instance.link_model == "undirected" else "Out of",
        "Links",
        f"Demand{unit}",
        "Capacity",
        "Headroom",
        "Used",
    ]
    rows = [
        (
            some(one.nodes, 3),
            some(one.links, 3),
            *map(amount, (one.demand, one.capacity, -one.missing)),
            percent(ratio(one.demand, one.capacity)),
        )
        for one in cuts
    ]
    return table(header, rows, numbers_from=2)


def _weights(instance: Instance, metric: Metric) -> Iterator[RenderableType]:
    weights = metric_weights(instance, metric)
    yield line("")
    yield line(
        "Count the load on each of these links times its weight. Even on their lightest routes, the demands add up "
        "to more than the capacities do."
    )
    joint = "-" if instance.link_model == "undirected" else ">"
    rows = [
        (at.link.id, f"{at.source} {joint} {at.target}", amount(at.capacity), amount(weight)) for at, weight in weights
    ]
    yield table(["Link", "Between", "Capacity", "Weight"], rows[:_MOST_WEIGHTS], numbers_from=2)
    if len(rows) > _MOST_WEIGHTS:
        yield line(f"... and {len(rows) - _MOST_WEIGHTS:,} more, all in the plan file.")
