"""A plan: routes, rejections, and the certificate that says why not everything fits."""

from typing import Literal

from msgspec import Struct, field

from planner.problem.instance import LinkModel
from planner.problem.numbers import Number, exactly
from planner.problem.optics import Optics
from planner.problem.request import Request

Status = Literal["feasible", "infeasible", "unknown"]


class Backup(Struct, frozen=True, gc=False):
    """The second path of a protected demand. It carries the bandwidth too."""

    links: tuple[str, ...]
    nodes: tuple[str, ...] = ()


class Changes(Struct, frozen=True):
    """The demands that differ from an old plan. `order` moves each before it breaks its old route, if any does."""

    added: tuple[str, ...]
    removed: tuple[str, ...]
    moved: tuple[str, ...]
    order: tuple[str, ...] | None


class Route(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    """The links that carry a demand, and the nodes that they pass, from its source to its target.

    In a tree, each link leads on from a node reached before, and `nodes` lists them as they are reached.
    A timed demand leaves its source for `duration` slots from `start` on: at its bandwidth, or at `rates`.
    A lightpath starts on `wavelength`, and if it changes on the way, has `wavelengths`, one for each link.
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

    @property
    def ways(self) -> tuple["Route | Backup", ...]:
        """The route, and its backup if it has one."""
        return (self,) if self.backup is None else (self, self.backup)


class Rejection(Struct, frozen=True, gc=False):
    """A demand that the plan leaves out, and why."""

    demand: str
    reason: str = ""


class Certificate(Struct, frozen=True, tag_field="kind"):
    """A proof that the demands cannot all be placed. Its other fields depend on `kind`."""

    @property
    def kind(self) -> str:
        return str(self.__struct_config__.tag)


class NoRoute(Certificate, frozen=True, tag="no-route"):
    """No path can carry `demand`, even in the empty network."""

    demand: str


class Cut(Certificate, frozen=True, tag="cut", omit_defaults=True):
    """More must cross the border of `nodes` than its links hold: outward, unless links are undirected.

    For timed demands this is so in the slots from `start` up to `end`, and both figures are rate × slots.
    """

    nodes: tuple[str, ...]
    demand: Number
    capacity: Number
    start: int | None = None
    end: int | None = None


class Metric(Certificate, frozen=True, tag="metric", omit_defaults=True):
    """Under `lengths`, Σ bandwidth × shortest distance exceeds Σ capacity × length.

    A duplex link has a pair of lengths: from its source, then from its target. A link left out has length 0.
    If it is `constrained`, a demand's distance is over the routes that keep its own constraints.
    """

    lengths: dict[str, Number | tuple[Number, Number]]
    constrained: bool = False


class Packing(Certificate, frozen=True, tag="packing"):
    """The demands that cross the border of `nodes` cannot be packed, unsplit, into its links."""

    nodes: tuple[str, ...]


class Diversity(Certificate, frozen=True, tag="diversity"):
    """Two `demands` may not share `element`, which is a link, a node or a risk group, but neither can avoid it."""

    demands: tuple[str, str]
    by: Literal["link", "node", "srlg"]
    element: str


class Search(Certificate, frozen=True, tag="search", omit_defaults=True):
    """A complete search by `method` found nothing. The checker cannot confirm this.

    With `at_any_capacity`, it found nothing with unlimited capacities either, so the constraints are the obstacle.
    """

    method: str
    at_any_capacity: bool = False


Proof = NoRoute | Cut | Metric | Packing | Diversity | Search


class Forced(Struct, frozen=True, omit_defaults=True):
    """A demand whose every route takes the links of a bottleneck, at least `crossings` times with its backup.

    `constraint` is the demand's field without which it could avoid them all. If that is ``max_delay`` or ``max_hops``,
    `needs` is a value of it under which the demand can.
    """

    demand: str
    crossings: int = 1
    constraint: str | None = None
    needs: Number | None = None


class Bottleneck(Struct, frozen=True):
    """A region whose border `links` hold `capacity`, while `demand` must cross them.

    `largest` are the largest demands that cross, and `give_up` as few as must go for the rest to get across.

    Where the demands' constraints and not the topology lead them over `links`, there is no region and `nodes` is empty.
    `forced` then lists the demands that cannot avoid the links. On duplex links, `sources` has the node from which
    each link is short.
    """

    nodes: tuple[str, ...]
    links: tuple[str, ...]
    demand: Number
    capacity: Number
    largest: tuple[str, ...] = ()
    give_up: tuple[str, ...] = ()
    forced: tuple[Forced, ...] = ()
    sources: tuple[str, ...] = ()

    @property
    def missing(self) -> Number:
        """How much the border lacks. Below zero, that is its headroom."""
        with exactly():
            return self.demand - self.capacity


class Purchase(Struct, frozen=True):
    """So many modules of one size. A `capacity` of None is an unlimited module."""

    capacity: Number | None
    count: int


class Addition(Struct, frozen=True):
    """Capacity to buy on a link, and its cost with any set-up."""

    link: str
    capacity: Number
    cost: Number
    modules: tuple[Purchase, ...] = ()


class Tier(Struct, frozen=True):
    """What is admitted of one priority, and the most that the best plan could admit of it."""

    priority: int
    value: Number
    bound: Number


class Objective(Struct, frozen=True):
    """How good the plan is. No plan is better than `bound`, and the plan is `optimal` if it meets that.

    Under ``fit``, `value` counts the demands placed and `bound` all demands. Under ``max-admitted``, `admit` says
    what is counted, and `tiers` has the priorities, the highest first, if there are several.
    """

    name: str
    value: Number | None = None
    bound: Number | None = None
    optimal: bool = False
    gap: float | None = None
    admit: str | None = None
    tiers: tuple[Tier, ...] = ()


class Scale(Struct, frozen=True):
    """The plan's routes fit with all demands times `value`, and no routes do above `bound`. None is unlimited."""

    value: Number | None
    bound: Number | None


class Stats(Struct, frozen=True, kw_only=True):
    """What the run took and what it measured. A figure that does not apply is None."""

    seconds: float | None = None
    decided_seconds: float | None = None
    stopped: str | None = None
    engine: str | None = None
    seed: int | None = None
    sweeps: int | None = None
    repairs: int | None = None
    routes: int | None = None
    backtracks: int | None = None
    jumps: int | None = None
    solutions: int | None = None
    tightness: float | None = None
    min_required_tightness: float | None = None
    bandwidth_connectivity: float | None = None


class Plan(Struct, frozen=True, kw_only=True):
    """The planner's answer. `status` says whether everything fits: with the `additions`, if it has any."""

    status: Status
    method: str = ""
    link_model: LinkModel | None = None
    objective: Objective | None = None
    changes: Changes | None = None
    optics: Optics | None = None
    horizon: int | None = None
    request: Request | None = None
    preempted: tuple[str, ...] = ()
    max_scale: Scale | None = None
    headroom: Number | None = None
    additions: tuple[Addition, ...] | None = None
    routes: tuple[Route, ...] = ()
    rejected: tuple[Rejection, ...] = ()
    certificate: Proof | None = None
    bottlenecks: tuple[Bottleneck, ...] = ()
    stats: Stats = field(default_factory=Stats)
