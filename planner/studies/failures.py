"""`failures`: what each single failure cuts, and what can be saved."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from threading import Event
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from planner.checking.checker import check
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.loads import one_way, residual, usage
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Bottleneck, Plan, Route, Status
from planner.problem.records import Demand
from planner.search.options import FAILURE_KINDS, TIME_LIMIT, cores, require_one_of
from planner.solving import solve
from planner.studies.executor import Executor

_BATCHES_A_WORKER = 6


class Failure(Struct, frozen=True):
    """One link, node or shared-risk group is down, and the routes of the demands in `cut` with it.

    Each of those is `protected` by its backup, `rerouted` with all other routes left in place, `lost`, or `stranded`
    because the failed node is one of its ends. `status` says whether all but the stranded can be saved.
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


class Failures(Struct, frozen=True):
    """The failures, the worst first, under `plan`. `status` is feasible if all can be survived."""

    status: Status
    failures: tuple[Failure, ...]
    plan: Plan


class _Case(NamedTuple):
    kind: str
    element: str
    links: frozenset[str]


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
) -> Failures:
    """Try every single failure of the `kinds` ``link``, ``node`` and ``srlg`` on `plan`, or else on that of `solve`.

    A rerouted demand keeps its constraints, except for protection and disjointness. The cases share the time limit.

    >>> from planner import read
    >>> len(failures(read("example:triangle"), kinds=["link"], workers=1).failures)
    3
    """
    for kind in kinds:
        require_one_of("kind of failure", kind, FAILURE_KINDS)
    if plan is None:
        plan = solve(
            instance, time_limit=time_limit / 3, seed=seed, workers=workers, stop=stop, on_progress=on_progress
        )
    elif plan.optics or plan.horizon is not None or plan.additions or not (result := check(instance, plan)):
        fault = (
            "It must be one of solve."
            if plan.optics or plan.horizon is not None or plan.additions
            else result.errors[0]
        )
        raise InputError(f"the plan cannot be tried on this instance. {fault}")
    cases = [case for case in _cases(instance) if case.kind in kinds]
    # Processes take a second or two to start, which a small study does not repay.
    workers = workers or (1 if len(cases) * len(plan.routes) < 20_000 else cores())
    seconds = max(0.05, (time_limit - (plan.stats.seconds or 0)) * workers / max(1, len(cases)) / 1.5)
    batches = [cases[at :: _BATCHES_A_WORKER * workers] for at in range(min(len(cases), _BATCHES_A_WORKER * workers))]
    work = partial(_try_all, instance, plan.routes, min(seconds, 5.0), seed)
    found = [one for batch in Executor(workers, scheduler, stop).results(work, batches, on_progress) for one in batch]
    found.sort(key=lambda one: (-one.lost_bandwidth, -len(one.lost), -one.cut_bandwidth, one.kind, one.element))
    statuses = {plan.status, *(one.status for one in found), "feasible" if len(found) == len(cases) else "unknown"}
    return Failures(
        "infeasible" if "infeasible" in statuses else "unknown" if "unknown" in statuses else "feasible",
        tuple(found),
        plan,
    )


def _cases(instance: Instance) -> Iterator[_Case]:
    groups: dict[tuple[str, str], set[str]] = defaultdict(set, {("node", node.id): set() for node in instance.nodes})
    for link in instance.links:
        for key in (
            ("link", link.id),
            ("node", link.source),
            ("node", link.target),
            *(("srlg", name) for name in link.srlgs),
        ):
            groups[key].add(link.id)
    return (_Case(*key, frozenset(links)) for key, links in groups.items())


def _try_all(
    instance: Instance, routes: Sequence[Route], seconds: float, seed: int, cases: Sequence[_Case]
) -> list[Failure]:
    return [_try(instance, routes, case, seconds, seed) for case in cases]


def _try(instance: Instance, routes: Sequence[Route], case: _Case, seconds: float, seed: int) -> Failure:
    demands, kept = {demand.id: demand for demand in instance.demands}, []
    cut, protected, stranded, waiting = list[str](), list[str](), list[str](), list[Demand]()
    for route in routes:
        demand = demands[route.demand]
        if case.links.isdisjoint(route.links):
            kept.append(route)
            continue
        cut.append(demand.id)
        if case.kind == "node" and case.element in (demand.source, demand.target, *demand.targets):
            stranded.append(demand.id)
        elif route.backup and case.links.isdisjoint(route.backup.links):
            protected.append(demand.id)
            kept.append(Route(demand.id, route.backup.links, route.backup.nodes))
        else:
            waiting.append(demand)
    plan = Plan(status="feasible")
    if waiting:
        plan = solve(_what_is_left(instance, kept, waiting, case.links), time_limit=seconds, seed=seed, workers=1)
    if instance.link_model == "duplex" and plan.rejected and any(link.max_connections for link in instance.links):
        plan = replace(plan, status="unknown")  # Halved connections prove nothing.
    lost = [entry.demand for entry in plan.rejected]
    with exactly():
        sizes = [sum(demands[name].bandwidth or 0 for name in names) for names in (cut, lost)]
    bottleneck = plan.bottlenecks[0] if plan.bottlenecks and plan.bottlenecks[0].give_up else None
    lists = tuple(cut), tuple(protected), tuple(route.demand for route in plan.routes), tuple(lost), tuple(stranded)
    return Failure(case.kind, case.element, plan.status, sizes[0], sizes[1], *lists, bottleneck)


def _what_is_left(
    instance: Instance, kept: Sequence[Route], waiting: Sequence[Demand], down: frozenset[str]
) -> Instance:
    """Failed links stay, with nothing to give, so that constraints and bottlenecks can still name them."""
    network = residual(instance, kept, down)
    demands = [replace(one, protection=None, disjoint_from=()) for one in waiting]
    # What needs no bandwidth would pass a link that has none.
    demands = [one if one.bandwidth else replace(one, avoid_links=(*one.avoid_links, *sorted(down))) for one in demands]
    left = replace(instance, network=network, demands=demands)
    return one_way(left, usage(instance, kept), down) if instance.link_model == "duplex" else left
