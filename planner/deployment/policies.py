"""What `deploy` returns."""

from typing import Literal

from msgspec import Struct

from planner.problem.numbers import Number
from planner.problem.routes import Segment


class HopList(Struct, frozen=True, gc=False):
    """One path, hop by hop.

    Attributes:
        nodes: The ids of its nodes, both ends included.
        links: The ids of the links between them.
        share: How much of the demand takes it, to twelve digits.
    """

    nodes: tuple[str, ...]
    links: tuple[str, ...]
    share: Number = 1


class Candidate(Struct, frozen=True, gc=False):
    """One candidate path of a policy.

    Attributes:
        role: ``primary`` or ``backup``.
        segments: Its segment list. It is empty if hop lists were asked for.
        too_long: Whether that list has more than the most segments allowed.
        paths: The one path of an explicit route. Under IGP routing, if hop lists were asked for, the equal-cost paths
            with the largest shares.
        path_count: How many paths there are to list, which may be more than `paths` holds.
    """

    role: Literal["primary", "backup"]
    segments: tuple[Segment, ...] = ()
    too_long: bool = False
    paths: tuple[HopList, ...] = ()
    path_count: int = 0


class Policy(Struct, frozen=True, gc=False):
    """How a head-end sends one demand, in one direction.

    Attributes:
        demand: The demand's id. Others are named ``ID (part 2)``, ``VPN/A-B`` and ``ID (back)``.
        source, target: The ids of its head-end and its endpoint.
        bandwidth: Its highest bandwidth in the periods that are written.
        color: Its number among all of the instance's demands from `source` to `target`, from 1.
        candidates: The primary path, and any backup.
        periods: The periods in which it holds, if the demand is sent otherwise in another that is written.
    """

    demand: str
    source: str
    target: str
    bandwidth: Number
    color: int
    candidates: tuple[Candidate, ...]
    periods: tuple[str, ...] = ()


class MetricChange(Struct, frozen=True):
    """A new metric on one direction of a link.

    Attributes:
        link: The link's id.
        source, target: The node at which it is set, and the other end.
        old, new: The metric before and after.
    """

    link: str
    source: str
    target: str
    old: Number
    new: int


class Omission(Struct, frozen=True):
    """A demand that is not written, or not for every period.

    Attributes:
        demand: Its id.
        source, target: The ids of its ends.
        reason: Why not.
    """

    demand: str
    source: str
    target: str
    reason: str


class Deployment(Struct, frozen=True):
    """A plan as routers take it.

    Attributes:
        policies: The lists of each demand.
        metrics: The metrics that change.
        left_out: The demands that cannot be written. One that only follows the IGP needs no list, and is not here.
        max_segments: The limit that the lists were held against.
        notes: What must be known before it is applied, such as lists that are too long, and placeholders.
        text: The configuration, or else the lists as CSV.
    """

    policies: tuple[Policy, ...]
    metrics: tuple[MetricChange, ...]
    left_out: tuple[Omission, ...]
    max_segments: int
    notes: tuple[str, ...] = ()
    text: str = ""
