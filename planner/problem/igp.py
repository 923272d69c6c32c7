"""What instances and plans say about IGP routing: shortest paths with equal-cost splitting, and segment lists."""

from typing import Literal

from msgspec import Struct

from planner.problem.numbers import Number
from planner.problem.records import Link

HIGHEST_METRIC = 65_535


def metric_of(link: Link, *, is_backward: bool = False) -> Number:
    """Return a link's metric from its source, or from its target. Without one its cost serves, and then 1."""
    stated = link.reverse_metric if is_backward else None, link.metric, link.cost
    return next((metric for metric in stated if metric is not None), 1)


class SegmentLimits(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """What a network allows of segment routing. The options of `igp` take its place.

    Attributes:
        max_segments: The most segments in a list.
        max_changes: For each period but the first, the budget of changes into it. A change is a segment that a demand
            has in just one of that period and the one before. None is unlimited, and so are all if there are none.
        node_segments_only: Whether adjacency segments are ruled out.
    """

    max_segments: int | None = None
    max_changes: tuple[int | None, ...] = ()
    node_segments_only: bool = False


class Igp(Struct, frozen=True, omit_defaults=True):
    """The terms of a plan in which routers forward on shortest paths.

    Attributes:
        optimize: What was allowed to change. With None, nothing is steered and the metrics are those given.
        max_segments: The most segments in a list.
        max_changes: Under ``metrics``, the most links whose metric changes. Under ``segments``, the budget of changes
            into each period, or with fewer than two periods the most demands that are steered.
        node_segments_only: Whether adjacency segments are ruled out.
        symmetric: Whether a directed link whose metric changes has the same metric as the links opposite to it.
    """

    optimize: Literal["segments", "metrics"] | None = None
    max_segments: int | None = None
    max_changes: int | None = None
    node_segments_only: bool = False
    symmetric: bool = False


class Share(Struct, frozen=True, gc=False):
    """What one demand puts on a link."""

    demand: str
    load: Number


class LinkLoad(Struct, frozen=True, omit_defaults=True, gc=False):
    """The load of a link, or of one direction of a duplex link, in one period. Figures have twelve digits.

    Attributes:
        link: The link's id.
        source, target: Its ends, in the direction that is meant. An undirected link's load is that of both.
        load: The highest load, with nothing down or in any failure that the plan survives.
        utilization: That as a share of the capacity, with any that the plan buys.
        period: The period. None if the instance has none.
        failure: A failure in which the link has that load, as ``KIND:NAME``. None if it has it with nothing down.
        before: What `load` is under the given metrics with nothing steered. None unless the plan optimizes.
        largest: The demands that put most on it then, the largest first. Only some links have them listed.
    """

    link: str
    source: str
    target: str
    load: Number
    utilization: Number
    period: str | None = None
    failure: str | None = None
    before: Number | None = None
    largest: tuple[Share, ...] = ()


class Violation(Struct, frozen=True, omit_defaults=True, gc=False):
    """A demand of which some share takes a path that breaks one of its constraints. It is carried all the same.

    Attributes:
        demand: The demand's id.
        constraint: The field that is broken, such as ``max_delay`` or ``avoid_links``.
        period: A period in which it is broken.
        failure: The failure in which it is, as ``KIND:NAME``. None if it is broken with nothing down.
    """

    demand: str
    constraint: str
    period: str | None = None
    failure: str | None = None
