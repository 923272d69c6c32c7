"""The proofs that the demands cannot all be placed."""

from typing import Literal

from msgspec import Struct

from planner.problem.numbers import Number


class Certificate(Struct, frozen=True, tag_field="kind"):
    """A proof that the demands cannot all be placed. Each kind is a subclass with fields of its own.

    >>> from planner import read, solve
    >>> solve(read("example:bottleneck")).certificate.kind
    'cut'
    """

    @property
    def kind(self) -> str:
        """``no-route``, ``cut``, ``metric``, ``packing``, ``diversity``, ``search`` or ``igp``."""
        return str(self.__struct_config__.tag)


class NoRoute(Certificate, frozen=True, tag="no-route", omit_defaults=True):
    """One demand has no route that keeps its own constraints, even in the empty network.

    Attributes:
        demand: The demand's id.
        failure: As for a `Cut`. The demand has routes in it, but none that is wide enough.
    """

    demand: str
    failure: str | None = None


class Cut(Certificate, frozen=True, tag="cut", omit_defaults=True):
    """More must cross a cut than its links hold: outward, unless links are undirected.

    Attributes:
        nodes: The nodes on one side of the cut.
        demand: What must cross. For timed demands, this and `capacity` are rate × slots.
        capacity: What the links across the cut hold.
        start: For timed demands, the first slot that is counted.
        end: The slot after the last that is counted.
        failure: The failure in which that holds, as ``link:NAME``, ``node:NAME`` or ``srlg:NAME``. Only the demands
            that must be carried in it count, each once.
        period: The period in which that holds.
    """

    nodes: tuple[str, ...]
    demand: Number
    capacity: Number
    start: int | None = None
    end: int | None = None
    failure: str | None = None
    period: str | None = None


class Metric(Certificate, frozen=True, tag="metric", omit_defaults=True):
    """Under `lengths`, Σ bandwidth × shortest distance exceeds Σ capacity × length.

    Attributes:
        lengths: Each link's length, by its id; 0 if it is left out. A duplex link may have a pair: from its source,
            then from its target.
        constrained: Whether a demand's distance is the least length of a route, with its backup, that keeps the
            demand's own constraints and takes no link narrower than the demand.
        failure, period: As for a `Cut`.
    """

    lengths: dict[str, Number | tuple[Number, Number]]
    constrained: bool = False
    failure: str | None = None
    period: str | None = None


class Packing(Certificate, frozen=True, tag="packing", omit_defaults=True):
    """The demands that cross a cut cannot be packed, unsplit, into its links.

    Attributes:
        nodes: The nodes on one side of the cut.
        failure, period: As for a `Cut`.
    """

    nodes: tuple[str, ...]
    failure: str | None = None
    period: str | None = None


class Diversity(Certificate, frozen=True, tag="diversity"):
    """Two demands may not share a link, a node or a risk group, but neither can avoid it.

    Attributes:
        demands: The ids of the two.
        by: Which of the three `element` is.
        element: Its name.
    """

    demands: tuple[str, str]
    by: Literal["link", "node", "srlg"]
    element: str


class Search(Certificate, frozen=True, tag="search", omit_defaults=True):
    """A complete search found nothing. The checker cannot confirm this.

    Attributes:
        method: The method that searched.
        at_any_capacity: Whether it found nothing with unlimited capacities either, so that the constraints are the
            obstacle.
    """

    method: str
    at_any_capacity: bool = False


class Unsteered(Certificate, frozen=True, tag="igp"):
    """With nothing steered, the given metrics overload a link or break a demand's constraints.

    The plan's `loads` and `violations` say where. Other metrics or routes may well fit.
    """


Proof = NoRoute | Cut | Metric | Packing | Diversity | Search | Unsteered
