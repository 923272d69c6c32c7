"""A plan: routes, rejections, and the certificate that says why not everything fits."""

from typing import Literal

from msgspec import Struct, field

from planner.problem.additions import Addition as Addition
from planner.problem.additions import Purchase as Purchase
from planner.problem.bound_proofs import BoundProof
from planner.problem.certificates import Certificate as Certificate
from planner.problem.certificates import Cut as Cut
from planner.problem.certificates import Diversity as Diversity
from planner.problem.certificates import Metric as Metric
from planner.problem.certificates import NoRoute as NoRoute
from planner.problem.certificates import Packing as Packing
from planner.problem.certificates import Proof as Proof
from planner.problem.certificates import Search as Search
from planner.problem.certificates import Unsteered as Unsteered
from planner.problem.igp import Igp as Igp
from planner.problem.igp import LinkLoad as LinkLoad
from planner.problem.igp import Violation as Violation
from planner.problem.instance import LinkModel
from planner.problem.numbers import Number, exactly
from planner.problem.optics import Optics
from planner.problem.request import Request
from planner.problem.routes import Backup as Backup
from planner.problem.routes import Exposure as Exposure
from planner.problem.routes import FailureKind
from planner.problem.routes import Recovery as Recovery
from planner.problem.routes import Route as Route
from planner.problem.years import Fill as Fill
from planner.problem.years import Year as Year

Status = Literal["feasible", "infeasible", "unknown"]


class Changes(Struct, frozen=True):
    """How a plan differs from the old plan that it was made from.

    Attributes:
        added: The demands that have a route, and had none.
        removed: The demands that had a route and have none, by their ids in the old plan.
        moved: The demands whose route or backup is another.
        order: `moved` in an order in which each new route fits before its old one is broken. None if no such
            order was found.
    """

    added: tuple[str, ...]
    removed: tuple[str, ...]
    moved: tuple[str, ...]
    order: tuple[str, ...] | None


class Rejection(Struct, frozen=True, omit_defaults=True, gc=False):
    """A demand that the plan leaves out.

    Attributes:
        demand: The demand's id.
        reason: Why, in words. The checker does not examine them.
        parts: Advice: into how many equal parts the demand could be split to fit. Nor is this examined.

    >>> Rejection("video", "no path leads from 'A' to 'B'").demand
    'video'
    """

    demand: str
    reason: str = ""
    parts: int | None = None


class Forced(Struct, frozen=True, omit_defaults=True):
    """A demand whose every route takes the links of a bottleneck.

    Attributes:
        demand: The demand's id.
        crossings: How many of those links every route takes at least, together with its backup.
        constraint: A field of the demand without which it could avoid them all. None claims nothing.
        needs: If that is ``max_delay`` or ``max_hops``, a value of it under which the demand can.
    """

    demand: str
    crossings: int = 1
    constraint: str | None = None
    needs: Number | None = None


class Bottleneck(Struct, frozen=True):
    """Links that some demands cannot avoid: those of a cut, or those that the demands' constraints force them over.

    Attributes:
        nodes: The nodes on one side of the cut. Empty if there are `forced` demands.
        links: The ids of the links.
        demand: What must cross them: for `forced` demands, Σ bandwidth × crossings.
        capacity: What they hold.
        largest: The demands that put most on them, the largest first. A backup is named ``ID (backup)``.
        give_up: As few demands as must go for the rest to get across.
        forced: The demands that their constraints lead over the links. Empty for a cut.
        sources: With `forced` on duplex links, the node that the short direction of each link leaves.
        failure, period: As for a `Cut`.
    """

    nodes: tuple[str, ...]
    links: tuple[str, ...]
    demand: Number
    capacity: Number
    largest: tuple[str, ...] = ()
    give_up: tuple[str, ...] = ()
    forced: tuple[Forced, ...] = ()
    sources: tuple[str, ...] = ()
    failure: str | None = None
    period: str | None = None

    @property
    def missing(self) -> Number:
        """How much capacity the links lack. Below zero, that is their headroom."""
        with exactly():
            return self.demand - self.capacity


class Overlap(Struct, frozen=True):
    """Two demands that cannot be fully diverse, with the routes that were found to share least.

    An element is written as ``link:NAME``, ``node:NAME`` or ``srlg:NAME``.

    Attributes:
        routes: A route for each of the two, in the empty network. They are an offer, and no part of the plan's routes.
        shared: The elements that those share, and may not.
        unavoidable: Those of them that any two routes share. If that is all of them, no overlap is less.
    """

    routes: tuple[Route, Route]
    shared: tuple[str, ...]
    unavoidable: tuple[str, ...] = ()


class Tier(Struct, frozen=True):
    """What is admitted of one priority.

    Attributes:
        priority: The demands' priority.
        value: How much of it the plan admits.
        bound: The most that the best plan could admit of it.
    """

    priority: int
    value: Number
    bound: Number


class Objective(Struct, frozen=True):
    """How good the plan is.

    Attributes:
        name: What was optimized, such as ``min-cost``.
        value: What the plan achieves. Under ``fit``, the number of its routes.
        bound: No plan is better than this. Under ``fit``, the number of routes that all demands need.
        optimal: Whether `value` meets `bound`.
        gap: The difference between the two, as a share of the larger.
        admit: What ``max-admitted`` counts: ``bandwidth``, ``demands`` or ``value``.
        tiers: Under ``max-admitted`` with several priorities, the figures of each, the highest first.
        proof: The multipliers from which `check` works out a bound.
        certified_bound: The bound that follows from `proof`, where a search has shown more. None if `proof` shows
            all of `bound`, or if there is no proof.
    """

    name: str
    value: Number | None = None
    bound: Number | None = None
    optimal: bool = False
    gap: float | None = None
    admit: str | None = None
    tiers: tuple[Tier, ...] = ()
    proof: BoundProof | None = None
    certified_bound: Number | None = None


class Scale(Struct, frozen=True):
    """How far all demands can grow.

    Attributes:
        value: The plan's routes fit with all demands times this. None is unlimited.
        bound: No routes fit above this. None is unlimited.
    """

    value: Number | None
    bound: Number | None


class Stats(Struct, frozen=True, kw_only=True):
    """What the run took and what it measured. A figure that does not apply is None.

    Attributes:
        seconds: How long the run took.
        decided_seconds: How long it took to learn whether everything fits.
        stopped: Why the search ended early, such as ``time-limit`` or ``interrupted``.
        engine: The algorithm that found the answer.
        seed: The seed of all random choices.
        sweeps: How many rounds of negotiation there were.
        repairs: How many steps of large-neighbourhood search there were.
        routes: How many routes a backtracking search tried.
        backtracks: How often it went back.
        jumps: How often it jumped back over several demands.
        solutions: How many solutions it counted.
        tightness: The total load as a share of the total capacity.
        min_required_tightness: The same if every demand took a path of the fewest hops.
        bandwidth_connectivity: The share of (pair of nodes, bandwidth of a demand) that the residual capacity joins.
        periods: How many periods were planned for, since no other period dominates them.
        cost_at_peaks: The cost of the cheapest expansion that was found for every demand at its own peak at once.
        explicit_peak: Beside a plan of `igp`, the lowest peak utilization that `solve` found with explicit routes.
        explicit_bound: The bound that `solve` gave for that.
    """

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
    periods: int | None = None
    cost_at_peaks: Number | None = None
    explicit_peak: Number | None = None
    explicit_bound: Number | None = None


class Plan(Struct, frozen=True, kw_only=True):
    """The planner's answer. `check` confirms it, and `write_plan` saves it.

    Attributes:
        status: Whether everything fits, with any `additions`: ``feasible``, ``infeasible`` or ``unknown``.
        method: The method that was asked for.
        link_model: The link model that the plan was made for.
        objective: What was optimized, with its value and bound.
        changes: After replanning, how the plan differs from the old one.
        optics: What a plan of `rwa` was made under.
        horizon: How many slots a timed plan has.
        request: The question that a plan of `reserve` answers.
        preempted: The ids of the bookings that give way to that request.
        max_scale: How far all demands can grow, if that was asked.
        headroom: The highest utilization that any link may have. None is 1. The capacities in `certificate` and
            `bottlenecks` are this share of the true ones.
        additions: The capacity to buy. None unless the plan is of `expand`.
        routes: A route for each demand, or lightpath, that is placed.
        rejected: The others, each with a reason.
        certificate: The proof that an infeasible plan carries.
        bottlenecks: Where capacity is short, the worst first; or if everything fits, where it will be first.
        stats: What the run took and measured.
        down: The links, nodes and risk groups that are out of service. A name may say which it is, as ``link:NAME``,
            ``node:NAME`` or ``srlg:NAME``.
        overlaps: The least that demands must share which cannot be fully diverse.
        protect: The protection that each demand was given which names none.
        shared: Whether every backup was taken as shared.
        survive: The kinds of single failure under which the plan holds.
        restore_priority: The least priority that is restored in those. None is 0.
        recovery: The new routes in each of those failures. One that needs none is left out.
        exposed: The demands that are to be restored, but that no capacity could save from some failure.
        growth: The share by which all traffic grows in a year. Year 0 is today.
        last_year: The last year that was asked about.
        years: The years of an expansion under `growth` that are met, from year 0. If that is all of them, the rest of
            the plan is their total, for the traffic of the last. Otherwise it speaks of the first year that is not met.
        fills: From `diagnose` under `growth`, the year in which each tight cut fills. Each is listed with nothing down,
            and next in its worst failure, if a failure changes it.
        igp: The terms of a plan under IGP routing. Its `routes` are then only those of the demands that are steered.
        metrics: The new metric of each link whose metric changes, by the link's id. It holds in both directions.
        loads: Under IGP routing, the load of each link in each period.
        violations: Under IGP routing, the demands whose constraints are broken, each once.

    >>> from planner import read, solve
    >>> plan = solve(read("example:triangle"))
    >>> plan.status, plan.rejected
    ('feasible', ())
    """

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
    down: tuple[str, ...] = ()
    overlaps: tuple[Overlap, ...] = ()
    protect: FailureKind | None = None
    shared: bool = False
    survive: tuple[FailureKind, ...] = ()
    restore_priority: int | None = None
    recovery: tuple[Recovery, ...] = ()
    exposed: tuple[Exposure, ...] = ()
    growth: Number | None = None
    last_year: int | None = None
    years: tuple[Year, ...] = ()
    fills: tuple[Fill, ...] = ()
    igp: Igp | None = None
    metrics: dict[str, int] | None = None
    loads: tuple[LinkLoad, ...] = ()
    violations: tuple[Violation, ...] = ()

    @property
    def follows_igp(self) -> bool:
        """Whether this is a plan under IGP routing. One that was made elsewhere may only have lists or metrics."""
        return self.igp is not None or self.metrics is not None or any(route.segments for route in self.routes)
