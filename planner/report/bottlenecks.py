"""Bottlenecks in an engineer's words."""

from collections.abc import Iterator, Mapping, Sequence

from msgspec.structs import replace
from rich.console import RenderableType

from planner.problem.conditions import conditions_of, down_links
from planner.problem.cut_sets import crossing
from planner.problem.instance import Instance
from planner.problem.numbers import Number, ratio
from planner.problem.phrases import counted
from planner.problem.plan import Bottleneck, Metric, Packing, Plan
from planner.problem.scenarios import in_period, scenario_named
from planner.problem.unfolding import unfolded
from planner.report.certificates import metric_weights
from planner.report.conditions import capacity_heading, to_add, usable
from planner.report.forced import NO_REGION, describe_forced, short_links
from planner.report.scenarios import worst_cases
from planner.report.tables import between, more_rows, with_unit
from planner.report.terminal import line, table
from planner.report.text import amount, percent, some
from planner.report.wording import down_in, not_on, sentence, when_of

_MOST_WEIGHTS = 12
_MOST_NAMES = 6  # of nodes or links, in a sentence
_MOST_DEMANDS = 5
_MOST_IN_A_CELL = 3
_BACKUP = " (backup)"


def show_bottlenecks(instance: Instance, plan: Plan, most: int) -> Iterator[RenderableType]:
    """Yield the weights of a metric certificate, and the first `most` bottlenecks."""
    instance, plan = unfolded(instance, plan)
    capacity = capacity_heading(plan)
    if isinstance(plan.certificate, Metric):
        yield from _weights(conditions_of(plan).applied_to(instance), plan.certificate, capacity)
    shown = plan.bottlenecks[:most]
    for number, bottleneck in enumerate(filter(_is_short, shown), 1):
        then = _as_in_its_period(instance, bottleneck)
        if bottleneck.forced:
            heading, *details = describe_forced(then, bottleneck, plan.headroom or 1)
        else:
            heading, *details = _describe_cut(then, plan, bottleneck)
        yield line("")
        yield line(f"Bottleneck {number}: {', '.join(filter(None, [heading, when_of(bottleneck)]))}", "bold")
        yield from map(line, details)
    tight = [bottleneck for bottleneck in shown if not _is_short(bottleneck)]
    if tight:
        yield line("")
        yield line("The cuts that will fill first:" if plan.status == "feasible" else "The tightest cuts:", "bold")
        yield _headroom_table(instance, tight, capacity)
    yield from more_rows(len(plan.bottlenecks) - most, "; planner diagnose shows them")


def _is_short(bottleneck: Bottleneck) -> bool:
    return bool(bottleneck.give_up) or bool(bottleneck.forced and bottleneck.missing > 0)


def _as_in_its_period(instance: Instance, bottleneck: Bottleneck) -> Instance:
    """Return the instance with only the demands that a bottleneck names, each with its bandwidth of that period."""
    period = scenario_named(instance, None, bottleneck.period).period
    names = {*bottleneck.largest, *bottleneck.give_up, *(entry.demand for entry in bottleneck.forced)}
    names |= set(map(_owner_of_backup, names))
    return replace(instance, demands=[in_period(demand, period) for demand in instance.demands if demand.id in names])


def _owner_of_backup(name: str) -> str:
    return name.rstrip("'").removesuffix(_BACKUP)


def _describe_cut(instance: Instance, plan: Plan, cut: Bottleneck) -> Iterator[str]:
    """Yield a heading, and the lines below it."""
    unit = instance.unit
    share = plan.headroom or 1
    inside = set(cut.nodes)
    outside = [node.id for node in instance.nodes if node.id not in inside]
    way = "and" if instance.link_model == "undirected" else "toward"
    yield f"{{{some(cut.nodes, _MOST_NAMES)}}} {way} {{{some(outside, _MOST_NAMES)}}}"
    down_then = down_in(instance, cut)
    down = down_links(instance, plan.down) | down_then
    names = [f"{link} is down" if link in down else link for link in cut.links]
    links = f"{counted(len(names), 'link')} ({some(names, _MOST_NAMES)})" if names else "no link"
    need = amount(cut.demand, unit)
    yield f"  Joined by {links}, holding {usable(cut.capacity, share, unit)}. The demands need {need}."
    bandwidths = {demand.id: demand.bandwidth or 0 for demand in [*instance.demands, *crossing(instance, inside)]}
    yield f"  Largest across: {_with_bandwidths(cut.largest, bandwidths)}."
    if isinstance(plan.certificate, Packing) or cut.missing <= 0:
        remedy = f"Widen a link{' that is up' if down_then.intersection(cut.links) else ''}, since they do not pack"
    else:
        remedy = f"Add at least {to_add(cut.missing, share, unit)}{not_on(cut.links, down_then)}"
    yield f"  {remedy}, or give up {counted(len(cut.give_up), 'demand')}: {_with_bandwidths(cut.give_up, bandwidths)}."


def _with_bandwidths(names: Sequence[str], bandwidths: Mapping[str, Number]) -> str:
    """Return the first few names with their bandwidths. A backup is named after its demand."""
    labels = []
    for name in names:
        demand = name if name in bandwidths else _owner_of_backup(name)
        labels.append(f"{name} ({amount(bandwidths[demand])})")
    return some(labels, _MOST_DEMANDS)


def _headroom_table(instance: Instance, bottlenecks: Sequence[Bottleneck], capacity: str) -> RenderableType:
    region = "Around" if instance.link_model == "undirected" else "Out of"
    cases = worst_cases(instance, bottlenecks)
    header = [region, "Links", *cases, with_unit("Demand", instance), capacity, "Headroom", "Used"]
    rows = [
        (
            some(bottleneck.nodes, _MOST_IN_A_CELL) or NO_REGION,
            some(short_links(bottleneck), _MOST_IN_A_CELL),
            *(cells[row] for cells in cases.values()),
            amount(bottleneck.demand),
            amount(bottleneck.capacity),
            amount(-bottleneck.missing),
            percent(ratio(bottleneck.demand, bottleneck.capacity)),
        )
        for row, bottleneck in enumerate(bottlenecks)
    ]
    return table(header, rows, numbers_from=2 + len(cases))


def _weights(instance: Instance, metric: Metric, capacity: str) -> Iterator[RenderableType]:
    routes = "the lightest routes that keep their own constraints" if metric.constrained else "their lightest routes"
    yield line("")
    count = sentence(when_of(metric), "count the load on each of these links times its weight.")
    yield line(f"{count} Even on {routes}, the demands add up to more than the capacities do.")
    weights = metric_weights(instance, metric)
    rows = [
        (entry.link.id, between(instance, entry), amount(entry.capacity), amount(weight))
        for entry, weight in weights[:_MOST_WEIGHTS]
    ]
    yield table(["Link", "Between", capacity, "Weight"], rows, numbers_from=2)
    yield from more_rows(len(weights) - _MOST_WEIGHTS)
