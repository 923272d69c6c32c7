"""What a study of failures finds."""

from msgspec import Struct

from planner.problem.numbers import Number
from planner.problem.plan import Bottleneck, Plan, Status

MULTIPLE = "multiple"  # the kind of a failure of several elements at once


class Failure(Struct, frozen=True):
    """A link, a node or a shared-risk group is down, or several are, and the routes of the demands in `cut` with it.

    Each of those is `protected` by its backup, `rerouted` with all other routes left in place, `stranded` because
    a failed node is one of its ends, `unrestored` because it is best effort, `lost`, or `undecided`. `status` says
    whether all but the stranded and the unrestored can be saved. Demands are lost only if it is proven that they
    cannot. Where they compete for capacity, the lost are those that the best rerouting found leaves out. The `exposed`
    are those of the lost that no capacity could save.

    A demand in parts is listed by the worst fate of a part, and the bandwidths count only the parts that are hit, each
    at its peak. A hose that loses a site is stranded if its other sites get a new tree, or if the plan's recovery
    covers the failure. `lost_services` are those with a lost demand.

    `elements` has all that is down, each as ``KIND:NAME``. If that is more than one, `kind` is ``multiple`` and
    `element` joins them with a plus.
    """

    kind: str
    element: str
    status: Status
    cut_bandwidth: Number
    lost_bandwidth: Number
    cut: tuple[str, ...] = ()
    protected: tuple[str, ...] = ()
    rerouted: tuple[str, ...] = ()
    lost: tuple[str, ...] = ()
    stranded: tuple[str, ...] = ()
    bottleneck: Bottleneck | None = None
    undecided: tuple[str, ...] = ()
    lost_services: tuple[str, ...] = ()
    exposed: tuple[str, ...] = ()
    unrestored: tuple[str, ...] = ()
    elements: tuple[str, ...] = ()


class WorstLoad(Struct, frozen=True):
    """The highest load of a link, with nothing down or in any failure that was tried.

    Attributes:
        link: The link's id.
        source, target: Its ends. On a duplex link, those of the busier direction.
        load: What it carries then, with the dedicated backups that it holds. Lost traffic loads no link.
        capacity: Its true capacity, with any additions.
        utilization: The load as a share of that.
        failure: The failure that causes it, as ``KIND:NAME``, or several joined with a plus. None if no failure adds to
            the load.
        period: The period in which it occurs, if the instance has periods.
    """

    link: str
    source: str
    target: str
    load: Number
    capacity: Number
    utilization: float
    failure: str | None = None
    period: str | None = None


class Availability(Struct, frozen=True):
    """The share of time in which all demands of a service are carried, if links fail independently.

    Attributes:
        service: Its name, or the id of a demand that is of no service.
        at_least, at_most: The true share lies between these. They differ by what was not tried, or not decided.
        least_downtime, most_downtime: The same, as the minutes of a year in which the service is down.
    """

    service: str
    at_least: float
    at_most: float
    least_downtime: float
    most_downtime: float


class Failures(Struct, frozen=True):
    """The failures of a plan.

    Attributes:
        status: It is feasible if the plan carries every demand, and all failures were tried and can be survived.
        failures: Those that were tried, the worst first.
        plan: The plan that they were tried on.
        untried: How many more there are, which a stop or the time limit has left.
        links: The worst load of each link, the fullest first.
        services: The availability of each service, the lowest first. Empty unless some link has an `availability`.
        untried_pairs: How many of the `untried` are double failures.
        restore_priority: The least priority that was to be restored.
        survive: What to pass to `expand` so that single failures lose only exposed demands. Empty if they lose no
            others, and the plan leaves none out.
        unroutable: The demands that the plan leaves out, and that no capacity could give a route with nothing down.
    """

    status: Status
    failures: tuple[Failure, ...]
    plan: Plan
    untried: int = 0
    links: tuple[WorstLoad, ...] = ()
    services: tuple[Availability, ...] = ()
    untried_pairs: int = 0
    restore_priority: int = 0
    survive: tuple[str, ...] = ()
    unroutable: tuple[str, ...] = ()


def status_of(*, is_refuted: bool, is_open: bool) -> Status:
    """Return infeasible if anything is refuted, and else unknown if anything is open."""
    if is_refuted:
        return "infeasible"
    return "unknown" if is_open else "feasible"
