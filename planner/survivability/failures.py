"""`failures`: what each single failure cuts, and what can be saved."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from threading import Event
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from planner.checking.checker import check, errors_in, optics_of
from planner.engine.in_service import in_service
from planner.engine.options import FAILURE_KINDS, TIME_LIMIT, require_one_of, settle_options
from planner.problem.conditions import Conditions, conditions_for
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Bottleneck, Plan, Route, Status
from planner.problem.records import Demand
from planner.problem.scope import require_routable
from planner.problem.unfolding import OF_PARTS, Unfolding, own_bandwidth
from planner.problem.upgrades import upgraded
from planner.problem.vpns import Hose
from planner.routing.solving import solve
from planner.runtime.executor import Executor
from planner.runtime.workers import MOST_WORKERS, cores
from planner.survivability.rerouting import reroute

_FATES = ("lost", "undecided", "stranded", "rerouted", "protected")  # the worst first
_BATCHES_A_WORKER = 6
_SHARE_FOR_THE_PLAN = 1 / 3  # of the time limit, if no plan is given
_SHARE_FOR_SEARCHING = 2 / 3  # of the time for a failure; the rest goes to setting up and checking
_LEAST_SECONDS = 0.05  # for a failure
_MOST_SECONDS = 5.0
_WORTH_PROCESSES = 20_000  # failures × routes; a smaller study does not repay the second that processes take to start


class Failure(Struct, frozen=True):
    """One link, node or shared-risk group is down, and the routes of the demands in `cut` with it.

    Each of those is `protected` by its backup, `rerouted` with all other routes left in place, `stranded` because
    the failed node is one of its ends, `lost`, or `undecided`. `status` says whether all but the stranded can be saved.
    Demands are lost only if it is proven that they cannot. Where they compete for capacity, the lost are those that
    the best rerouting found leaves out.

    A demand in parts is listed by the worst fate of a part, and the bandwidths count only the parts that are hit. A
    hose that loses a site is stranded if its other sites get a new tree. `lost_services` are those with a lost demand.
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


class Failures(Struct, frozen=True):
    """The failures, the worst first, under `plan`. A stop has left so many more `untried`.

    `status` is feasible if the plan carries every demand and all failures can be survived.
    """

    status: Status
    failures: tuple[Failure, ...]
    plan: Plan
    untried: int = 0


class _Case(NamedTuple):
    kind: str
    element: str
    links: frozenset[str]


@dataclass
class _Damage:
    """The routes that still carry traffic in a failure, and the demands that it cuts, by what becomes of them."""

    kept: list[Route] = field(default_factory=list)
    cut: list[str] = field(default_factory=list)
    stranded: list[str] = field(default_factory=list)
    protected: list[str] = field(default_factory=list)
    pinned: list[str] = field(default_factory=list)
    movable: list[Demand] = field(default_factory=list)


def failures(
    instance: Instance,
    plan: Plan | None = None,
    *,
    kinds: Sequence[str] = FAILURE_KINDS,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
    max_utilization: Number | float | None = None,
    down: Iterable[str] = (),
) -> Failures:
    """Try every single failure on a plan, and reroute what it cuts.

    A rerouted demand keeps its constraints, except for protection and disjointness. A pinned demand is never rerouted.

    Args:
        instance: The network and the demands.
        plan: A plan of `solve`, or one of `expand` with what it buys. By default that of `solve`.
        kinds: Any of ``link``, ``node`` and ``srlg``.
        time_limit: In seconds, for all failures together.
        scheduler: The address of a Dask scheduler. By default the workers are local processes.

    The other arguments are those of `solve`.

    Returns:
        The failures, the worst first.

    Raises:
        InputError: If an argument is bad, or the plan is false, overloads a link, or has times or wavelengths.

    >>> from planner import read
    >>> len(failures(read("example:triangle"), kinds=["link"], workers=1).failures)
    3
    """
    for kind in kinds:
        require_one_of("kind of failure", kind, FAILURE_KINDS)
    settle_options(time_limit=time_limit, seed=seed, workers=workers)
    conditions = conditions_for("failures", max_utilization, down)
    if plan is None:
        instance = conditions.applied_to(instance)
        _require_routable(instance)
        plan_seconds = time_limit * _SHARE_FOR_THE_PLAN
        plan = solve(instance, time_limit=plan_seconds, seed=seed, workers=workers, stop=stop, on_progress=on_progress)
        plan = conditions.recorded_in(plan)
        status_before = plan.status
        time_limit -= plan.stats.seconds or 0
    else:
        instance = _network_under(instance, plan, conditions)
        status_before = _confirmed_status(instance, plan)
    cases = [case for case in _cases(instance) if case.kind in kinds]
    if workers is None:
        workers = 1 if len(cases) * len(plan.routes) < _WORTH_PROCESSES else min(cores(), MOST_WORKERS)
    seconds = _SHARE_FOR_SEARCHING * time_limit * workers / max(1, len(cases))
    seconds = min(max(seconds, _LEAST_SECONDS), _MOST_SECONDS)
    count = min(len(cases), _BATCHES_A_WORKER * workers)
    batches = [cases[first::count] for first in range(count)]
    executor = Executor(workers, scheduler, stop)
    unfolding = Unfolding(instance)
    work = partial(_try_all, unfolding, unfolding.unfolded(plan).routes, seconds, seed)
    found = [failure for batch in executor.results(work, batches, on_progress) for failure in batch]
    with exactly():
        found.sort(key=_rank)
    untried = len(cases) - len(found)
    statuses = {status_before, *(failure.status for failure in found)}
    status = _status(is_refuted="infeasible" in statuses, is_open="unknown" in statuses or untried > 0)
    return executor.finish(Failures(status, tuple(found), plan, untried))


def _require_routable(instance: Instance) -> None:
    unfolding = Unfolding(instance)
    with unfolding.locating_faults():
        require_routable(unfolding.instance, "failures")


def _network_under(instance: Instance, plan: Plan, conditions: Conditions) -> Instance:
    """Return the network in service. Refuses a plan that is false, or whose routes it could not carry at all times."""
    if optics_of(plan):
        raise InputError("the plan has wavelengths, which failures cannot reroute. Give a plan of planner solve.")
    if plan.request or plan.horizon is not None or any(route.start is not None for route in plan.routes):
        raise InputError("the plan has times, which failures cannot reroute. Give a plan of planner solve.")
    _require_routable(instance if plan.additions is None else upgraded(instance, plan))
    if errors := errors_in(instance, plan):
        raise InputError(f"the plan cannot be tried on this instance. {errors[0]}")
    network = in_service(instance, plan, conditions)
    overloaded = next((entry.link for entry in usage(network, plan.routes) if entry.residual < 0), None)
    if overloaded is None:
        return network
    if conditions.share != 1:
        raise InputError(
            f"the plan fills link {quoted(overloaded.id)} beyond --max-utilization before any failure. "
            "Give a plan that was made with that limit, or raise it."
        )
    raise InputError(
        f"the plan overloads link {quoted(overloaded.id)} before any failure. "
        "Give a plan within capacity, such as one of --objective max-admitted."
    )


def _confirmed_status(instance: Instance, plan: Plan) -> Status:
    """Return whether all demands fit before any failure, as far as the checker confirms it of a plan that was given."""
    if not plan.rejected and (plan.routes or plan.status != "infeasible"):
        return "feasible"
    if plan.certificate is None:
        return "unknown"
    verdict = check(instance, Plan(status="infeasible", additions=plan.additions, certificate=plan.certificate))
    return "infeasible" if verdict.valid and not verdict.unconfirmed else "unknown"


def _status(*, is_refuted: bool, is_open: bool) -> Status:
    if is_refuted:
        return "infeasible"
    return "unknown" if is_open else "feasible"


def _rank(failure: Failure) -> tuple[Number, int, int, Number, str, str]:
    """Return the key that sorts the worst failure first."""
    return (
        -failure.lost_bandwidth,
        -len(failure.lost),
        -len(failure.undecided),
        -failure.cut_bandwidth,
        failure.kind,
        failure.element,
    )


def _cases(instance: Instance) -> Iterator[_Case]:
    """Yield each single failure, with the links that it takes down."""
    links_down: dict[tuple[str, str], set[str]] = defaultdict(set)
    links_down.update({("node", node.id): set() for node in instance.nodes})
    for link in instance.links:
        links_down["link", link.id].add(link.id)
        links_down["node", link.source].add(link.id)
        links_down["node", link.target].add(link.id)
        for group in link.srlgs:
            links_down["srlg", group].add(link.id)
    return (_Case(kind, element, frozenset(links)) for (kind, element), links in links_down.items())


def _try_all(
    unfolding: Unfolding, routes: Sequence[Route], seconds: float, seed: int, cases: Sequence[_Case], stop: Event
) -> list[Failure]:
    found = (_try(unfolding.instance, routes, case, seconds, seed, stop) for case in cases if not stop.is_set())
    return [_folded(failure, unfolding) for failure in found]


def _folded(failure: Failure, unfolding: Unfolding) -> Failure:
    """Return the failure with each demand under its own id, and only under the worst fate of its parts."""
    fates: dict[str, str] = {}
    for fate in _FATES:
        for name in getattr(failure, fate):
            fates.setdefault(unfolding.whole_of(name), fate)
    lists = {fate: tuple(name for name, own in fates.items() if own == fate) for fate in _FATES}
    return replace(failure, cut=tuple(dict.fromkeys(map(unfolding.whole_of, failure.cut))), **lists)


def _try(instance: Instance, routes: Sequence[Route], case: _Case, seconds: float, seed: int, stop: Event) -> Failure:
    """Return what one failure does to the routes, once the demands that it cuts are rerouted where they can be."""
    demands = {demand.id: demand for demand in instance.demands}
    damage = _damage_of(case, routes, demands)
    rerouting = reroute(instance, damage.kept, damage.movable, case.links, seconds, seed, stop)
    lost = (*damage.pinned, *rerouting.lost)
    services = dict.fromkeys(demands[name].service for name in lost)
    with exactly():
        cut_bandwidth = sum(own_bandwidth(demands[name]) for name in damage.cut)
        lost_bandwidth = sum(own_bandwidth(demands[name]) for name in lost)
    return Failure(
        kind=case.kind,
        element=case.element,
        status=_status(is_refuted=bool(lost), is_open=bool(rerouting.undecided)),
        cut_bandwidth=cut_bandwidth,
        lost_bandwidth=lost_bandwidth,
        cut=tuple(damage.cut),
        protected=tuple(damage.protected),
        rerouted=rerouting.rerouted,
        lost=lost,
        stranded=tuple(damage.stranded),
        bottleneck=rerouting.bottleneck,
        undecided=rerouting.undecided,
        lost_services=tuple(service for service in services if service and not service.endswith(OF_PARTS)),
    )


def _damage_of(case: _Case, routes: Sequence[Route], demands: Mapping[str, Demand]) -> _Damage:
    damage = _Damage()
    for route in routes:
        if case.links.isdisjoint(route.links):
            damage.kept.append(route)
            continue
        demand = demands[route.demand]
        damage.cut.append(demand.id)
        if case.kind == "node" and case.element in (demand.source, demand.target, *demand.targets):
            damage.stranded.append(demand.id)
            if isinstance(demand, Hose) and not demand.pinned:
                damage.movable += _without_site(demand, case.element)
        elif route.backup and case.links.isdisjoint(route.backup.links):
            damage.protected.append(demand.id)
            damage.kept.append(Route(demand.id, route.backup.links, route.backup.nodes))
        elif demand.pinned:
            damage.pinned.append(demand.id)
        else:
            damage.movable.append(demand)
    return damage


def _without_site(hose: Hose, node: str) -> list[Hose]:
    """Return the hose over its other sites, or nothing if only one is left."""
    sites = {site: bandwidth for site, bandwidth in hose.sites.items() if site != node}
    source, *others = sites
    if not others:
        return []
    return [replace(hose, source=source, target=others[0], targets=tuple(others), site_bandwidths=(*sites.values(),))]
