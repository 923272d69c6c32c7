"""`rwa`: from an instance to a checked wavelength plan."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from threading import Event

from planner.checking.checker import is_confirmed
from planner.engine.options import TIME_LIMIT, require_one_of, settle_options
from planner.engine.run import Run
from planner.graph.fibres import Plant
from planner.optical.assignment import Assignment
from planner.optical.dynamic import ALTERNATES, to_route
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.numbers import Number, to_amount
from planner.problem.optics import RWA_METHODS, Optics
from planner.problem.plan import NoRoute, Objective, Plan, Proof, Rejection, Search, Stats, Status
from planner.problem.records import to_count
from planner.problem.scope import require_optical
from planner.routing.finishing import checked
from planner.runtime.clock import Clock

_FINISHING_SECONDS = 4e-5  # a lightpath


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
) -> Plan:
    """A route and a wavelength for each lightpath: on the fewest wavelengths, or the most that fit `wavelengths`.

    A demand is ⌈bandwidth / `channel_rate`⌉ lightpaths, or with `all_pairs` each pair of nodes is one. `converters`
    names nodes, or is ``"all"``. Wavelengths count from 0, and those `set_aside` are not used. No route is longer than
    `reach` km. `itu_grid` is a spacing in GHz, for showing frequencies.

    `method` is ``auto``, ``ejection``, ``cpsat``, ``mip``, ``bi-rwa`` (over `alternates` routes), ``fr-ff``, ``fr-mu``,
    ``ar-mu`` or ``ar-ran``.

    >>> from planner import read
    >>> rwa(read("example:backbone"), all_pairs=True).objective.optimal
    True
    """
    require_one_of("method", method := method.lower().replace("/", "-"), RWA_METHODS)
    if alternates < 1:
        raise InputError(f"alternates is {alternates}. Use 1 or more.")
    options = settle_options(
        method=method if method in ("cpsat", "mip") else "auto", time_limit=time_limit, seed=seed, workers=workers
    )
    whole = Run(replace(options, method=method), Clock(time_limit, stop), None, on_progress)
    if isinstance(converters, str):
        converters = [node.id for node in instance.nodes] if converters == "all" else [converters]
    optics = Optics(
        None if wavelengths is None else to_count(wavelengths, "wavelengths"),
        to_amount(channel_rate, "the channel rate"),
        all_pairs,
        tuple(converters),
        tuple(sorted({to_count(colour, "a wavelength") for colour in set_aside})),
        None if reach is None else to_amount(reach, "the reach"),
        None if itu_grid is None else to_amount(itu_grid, "the grid"),
    )
    plant = Plant(require_optical(instance, optics), optics, generous=True)
    run = whole.until(max(time_limit / 2, time_limit - _FINISHING_SECONDS * len(plant.demand)))
    assignment = Assignment(plant, method, alternates, run)
    assignment.search()
    if (lights := plant.within_true_limits(assignment.lights)) != assignment.lights:
        # Rounding has kept the bounds true, but let a route past its limit. So search again, rounded the other way.
        strict = Assignment(Plant(plant.instance, optics), method, alternates, run)
        strict.search()
        assignment.lights = min(strict.lights, lights, key=lambda some: some.count(None))
    plan = _draft(plant, assignment, _proof(instance, plant, assignment, whole))
    stopped = None if assignment.value == assignment.bound else run.clock.stopped() or "incomplete"
    counts = assignment.counts
    stats = Stats(
        stopped=stopped, engine=assignment.engine, routes=counts.get("routes"), backtracks=counts.get("backtracks")
    )
    return checked(instance, plan, whole, None if plan.status == "unknown" else whole.clock.seconds(), stats)


def _proof(instance: Instance, plant: Plant, assignment: Assignment, run: Run) -> Proof | None:
    def has_no_route(lightpath: int) -> bool:
        return is_confirmed(instance, Plan(status="infeasible", optics=plant.optics, certificate=no_route(lightpath)))

    def no_route(lightpath: int) -> NoRoute:
        return NoRoute(plant.instance.demands[plant.demand[lightpath]].id)

    given = plant.optics.wavelengths
    if assignment.stranded.any():
        first = int(assignment.stranded.argmax())
        return no_route(first) if has_no_route(first) else Search("shortest paths")
    # `stranded` takes each limit alone, and a demand may have no route that keeps its filters as well as a limit.
    if given is None and None in assignment.lights and has_no_route(first := assignment.lights.index(None)):
        return no_route(first)
    if given is None or assignment.prover is None:
        return None
    found = assignment.bounds.certificate(run.clock.overtime(0.3)) if assignment.bounds.fewest > given else None
    return found or Search(assignment.prover)


def _draft(plant: Plant, assignment: Assignment, proof: Proof | None) -> Plan:
    routes, rejected = [], []
    for at, light, stranded in zip(plant.demand.tolist(), assignment.lights, assignment.stranded.tolist(), strict=True):
        demand = plant.instance.demands[at]
        if light:
            routes.append(to_route(plant, demand.id, demand.source, light))
        else:
            within = " within its limits" * bool(plant.spend.size)
            rejected.append(
                Rejection(
                    demand.id,
                    f"no path leads there{within}" if stranded else "no wavelength was found free all the way",
                )
            )
    value, bound = assignment.value, assignment.bound
    name = "min-wavelengths" if plant.optics.wavelengths is None else "max-lightpaths"
    objective = (
        Objective(name)
        if value is None
        else Objective(name, value, bound, value == bound, abs(value - bound) / max(value, bound, 1))
    )
    status: Status = "infeasible" if proof else "unknown" if rejected else "feasible"
    return Plan(
        status=status,
        objective=objective,
        optics=plant.optics,
        routes=tuple(routes),
        rejected=tuple(rejected),
        certificate=proof,
    )
