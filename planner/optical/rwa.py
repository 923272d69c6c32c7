"""`rwa`: from an instance to a checked wavelength plan."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from threading import Event

from planner.checking.checker import is_confirmed
from planner.engine.certified_bounds import with_proof
from planner.engine.checked_plans import checked
from planner.engine.incumbent import Certified
from planner.engine.options import EXACT_METHODS, TIME_LIMIT, Options, require_one_of, settle_options
from planner.engine.run import Run
from planner.engine.runner import INCOMPLETE
from planner.graph.fibres import FibreNetwork
from planner.optical.naming import named_route
from planner.optical.policies import ALTERNATES, require_alternates
from planner.optical.search import OVERTIME_SECONDS, WavelengthSearch
from planner.problem.bound_proofs.wavelengths import FibrePrices
from planner.problem.conditions import conditions_for
from planner.problem.instance import Instance
from planner.problem.numbers import Number, to_amount
from planner.problem.optics import RWA_METHODS, Optics
from planner.problem.plan import NoRoute, Objective, Plan, Proof, Rejection, Search, Stats, Status
from planner.problem.records import to_count
from planner.problem.scope import require_optical
from planner.runtime.clock import Clock

_FINISHING_SECONDS = 4e-5  # kept back for naming and checking each lightpath
_LEAST_SEARCH_SHARE = 0.5  # of the time limit


def rwa(
    instance: Instance,
    *,
    method: str = "auto",
    wavelengths: int | None = None,
    channel_rate: Number | float = 1,
    all_pairs: bool = False,
    converters: Iterable[str] = (),
    set_aside: Iterable[int] = (),
    reach: Number | float | None = None,
    itu_grid: Number | float | None = None,
    alternates: int = ALTERNATES,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
    down: Iterable[str] = (),
) -> Plan:
    """Find a route and a wavelength for each lightpath: on the fewest wavelengths, or the most that fit.

    Args:
        instance: The network and its demands. Capacities play no part.
        method: ``auto``, ``ejection``, ``cpsat``, ``mip``, ``bi-rwa``, ``fr-ff``, ``fr-mu``, ``ar-mu`` or ``ar-ran``.
        wavelengths: How many a fibre has. With it the objective is ``max-lightpaths``, and else ``min-wavelengths``.
        channel_rate: The bandwidth of one lightpath. A demand is ⌈bandwidth / `channel_rate`⌉ lightpaths.
        all_pairs: Plan one lightpath for each pair of nodes, in place of the demands.
        converters: The nodes at which a lightpath may change its wavelength, or ``"all"``.
        set_aside: Wavelengths that may not be used. They count from 0.
        reach: The length of the longest route, in km.
        itu_grid: The spacing in GHz at which frequencies are shown: 12.5, 25, 50 or 100.
        alternates: How many routes ``bi-rwa`` tries on each wavelength.
        time_limit: The most seconds to search.
        seed: Decides the random choices. With one worker, a seed repeats exactly.
        workers: How many cores to use. By default all, up to four.
        stop: Set it, from another thread, to end the search with the best plan so far.
        on_progress: Is given a few words on the search, a few times a second.
        down: The names of links, nodes and risk groups that are out of service.

    Returns:
        A plan that has passed the checker, with a route for each lightpath placed and a bound on its objective. It is
        ``feasible`` if all are placed, ``infeasible`` if it is proven that they cannot be, and else ``unknown``.

    Raises:
        InputError: An argument is out of range, the instance has a field that `rwa` cannot honour, or it is too large
            for the method.

    >>> from planner import read
    >>> rwa(read("example:backbone"), all_pairs=True).objective.optimal
    True
    """
    options = _options(method, time_limit, seed, workers)
    require_alternates(alternates)
    run = Run(options, Clock(time_limit, stop), None, on_progress)
    conditions = conditions_for("rwa", None, down)
    instance = conditions.applied_to(instance)
    optics = Optics(
        wavelengths=None if wavelengths is None else to_count(wavelengths, "wavelengths"),
        channel_rate=to_amount(channel_rate, "the channel rate"),
        all_pairs=all_pairs,
        converters=_converter_names(instance, converters),
        set_aside=tuple(sorted({to_count(wavelength, "a wavelength") for wavelength in set_aside})),
        reach=None if reach is None else to_amount(reach, "the reach"),
        itu_grid=None if itu_grid is None else to_amount(itu_grid, "the grid"),
    )
    network = FibreNetwork(require_optical(instance, optics), optics, generous=True)
    finishing = _FINISHING_SECONDS * len(network.demand)
    searching = run.until(max(_LEAST_SEARCH_SHARE * time_limit, time_limit - finishing))
    search = WavelengthSearch(network, alternates, searching)
    search.run()
    search.enforce_true_limits()

    plan = _draft(search, _no_route_proof(instance, search) or _shortage_proof(search, run))
    stopped = None
    if not search.incumbent.is_closed:
        stopped = searching.clock.stopped() or INCOMPLETE
    stats = Stats(
        stopped=stopped,
        engine=search.incumbent.finder,
        routes=search.counts.get("routes"),
        backtracks=search.counts.get("backtracks"),
    )
    decided = None if plan.status == "unknown" else run.clock.seconds()
    return conditions.recorded_in(checked(instance, plan, run, decided, stats))


def _options(method: str, time_limit: float, seed: int, workers: int | None) -> Options:
    """Return the checked options. A method may be spelt as in the paper, like ``FR/FF``."""
    method = method.lower().replace("/", "-")
    require_one_of("method", method, RWA_METHODS)
    shared_method = method if method in EXACT_METHODS else "auto"
    options = settle_options(method=shared_method, time_limit=time_limit, seed=seed, workers=workers)
    return replace(options, method=method)


def _converter_names(instance: Instance, converters: Iterable[str]) -> tuple[str, ...]:
    if not isinstance(converters, str):
        return tuple(converters)
    if converters == "all":
        return tuple(node.id for node in instance.nodes)
    return (converters,)


def _no_route_proof(instance: Instance, search: WavelengthSearch) -> Proof | None:
    """Return the proof that some lightpath has no route, whatever the others do, if there is one."""
    network = search.requests.network
    stranded = search.requests.stranded

    def confirmed_for(lightpath: int) -> Proof | None:
        proof = NoRoute(network.instance.demands[network.demand[lightpath]].id)
        claim = Plan(status="infeasible", optics=network.optics, certificate=proof)
        return proof if is_confirmed(instance, claim) else None

    if stranded.any():
        return confirmed_for(int(stranded.argmax())) or Search("shortest paths")
    # `stranded` takes each limit alone, and a demand may have no route that keeps its filters as well as a limit.
    if network.optics.wavelengths is None and None in search.assignment:
        return confirmed_for(search.assignment.index(None))
    return None


def _shortage_proof(search: WavelengthSearch, run: Run) -> Proof | None:
    """Return the proof that the wavelengths which are given are too few, if that is proven."""
    incumbent = search.incumbent
    if not incumbent.cannot_fit:
        return None
    overtime = replace(run, clock=run.clock.overtime(OVERTIME_SECONDS))
    return search.bounds.certificate(overtime) or Search(incumbent.prover or run.options.method)


def _draft(search: WavelengthSearch, proof: Proof | None) -> Plan:
    """Return the plan of the search's best assignment, not yet checked."""
    network = search.requests.network
    no_path = "no path leads there within its limits" if network.spend.size else "no path leads there"
    routes = []
    rejected = []
    for number, lightpath in enumerate(search.assignment):
        demand = network.instance.demands[network.demand[number]]
        if lightpath:
            routes.append(named_route(network, demand.id, demand.source, lightpath))
        elif search.requests.stranded[number]:
            rejected.append(Rejection(demand.id, no_path))
        else:
            rejected.append(Rejection(demand.id, "no wavelength was found free all the way"))
    status: Status = "feasible"
    if proof:
        status = "infeasible"
    elif rejected:
        status = "unknown"
    return Plan(
        status=status,
        objective=_stated_objective(search),
        optics=network.optics,
        routes=tuple(routes),
        rejected=tuple(rejected),
        certificate=proof,
    )


def _stated_objective(search: WavelengthSearch) -> Objective:
    objective = search.objective
    value = objective.reported(search.value)
    bound = objective.reported(search.incumbent.bound)
    if value is None or bound is None:
        return Objective(objective.name)
    gap = abs(value - bound) / max(value, bound, 1)
    stated = Objective(objective.name, value, bound, value == bound, gap)
    if search.incumbent.bound <= objective.evident_bound:
        return stated
    certified = search.incumbent.certified or Certified(objective.evident_bound, lambda: FibrePrices({}))
    return with_proof(stated, certified, lambda shown: objective.reported(shown) or 0)
