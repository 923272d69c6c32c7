"""The links that carry a demand: with nothing down, and in each failure."""

from typing import Literal

from msgspec import Struct

from planner.problem.numbers import Number

FailureKind = Literal["link", "node", "srlg"]


class Backup(Struct, frozen=True, gc=False):
    """The second path of a protected demand. It carries the bandwidth too.

    Attributes:
        links: The ids of its links, from the demand's source to its target.
        nodes: The ids of the nodes that it passes, both ends included. May be empty.
    """

    links: tuple[str, ...]
    nodes: tuple[str, ...] = ()


class Segment(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    """One step of a segment list. It has one of its two fields, and begins where the step before it has ended.

    Attributes:
        node: A node segment leads to this node, over all shortest paths.
        link: An adjacency segment leads over this link, which must leave the node that has been reached.
    """

    node: str | None = None
    link: str | None = None


class Route(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    """The links that carry one demand, or one of its parts or lightpaths.

    Attributes:
        demand: The demand's id. That of a hose is its VPN's, and that of a VPN's circuit is ``VPN/A-B``.
        links: The ids of the links, from source to target. In a tree, each leads on from a node reached before. Those
            of a hose may come in any order.
        nodes: The ids of the nodes as they are reached, the source first. May be empty.
        start: The slot in which a timed demand begins to leave its source.
        duration: For how many slots it does.
        rates: Its rate in each of those slots, if that is not its bandwidth.
        wavelength: The wavelength on which a lightpath starts, counted from 0.
        wavelengths: The wavelength on each link, if it changes on the way.
        backup: The second path of a protected demand.
        segments: In a plan of `igp`, the segment list that steers the demand. It ends at the target, and `links` is
            empty. A demand with no list follows the IGP.
        period: The one period in which that list holds. None is every period.

    >>> route = Route("video", ("L1", "L2"), backup=Backup(("L3",)))
    >>> [way.links for way in route.ways]
    [('L1', 'L2'), ('L3',)]
    """

    demand: str
    links: tuple[str, ...]
    nodes: tuple[str, ...] = ()
    start: int | None = None
    duration: int | None = None
    rates: tuple[Number, ...] = ()
    wavelength: int | None = None
    wavelengths: tuple[int, ...] = ()
    backup: Backup | None = None
    segments: tuple[Segment, ...] = ()
    period: str | None = None

    @property
    def ways(self) -> tuple["Route | Backup", ...]:
        """The route, and its backup if it has one."""
        return (self,) if self.backup is None else (self, self.backup)


class Recovery(Struct, frozen=True):
    """The new routes of the demands that one failure cuts. Every other demand stays where it is.

    Attributes:
        kind: Whether a ``link``, a ``node`` or a risk group, ``srlg``, fails.
        element: Its name.
        routes: A route for each demand that is restored, with no backup of its own. For a demand whose backup the
            failure leaves whole, it is that backup. A part is named ``ID (part N)``.
    """

    kind: FailureKind
    element: str
    routes: tuple[Route, ...] = ()


class Exposure(Struct, frozen=True, gc=False):
    """A demand that no capacity could save from one failure, which is thus its single point of failure.

    The failure takes one of its ends, or leaves it no route that keeps its own constraints, or cuts it where it is
    pinned.

    Attributes:
        demand: The demand's id. A part is named ``ID (part N)``.
        kind: Whether a ``link``, a ``node`` or a risk group, ``srlg``, fails.
        element: Its name.
    """

    demand: str
    kind: FailureKind
    element: str
