"""The choices that `solve` takes. Nothing here is slow to import, so the command line can list them."""

from collections.abc import Sequence
from dataclasses import dataclass

from planner.engine.strategy import DEFAULT, GREEDY, canonical
from planner.problem.errors import InputError, quoted
from planner.runtime.workers import cores, require_workers

METHODS = ("auto", "fcrain", "negotiate", "cpsat", "mip", "greedy")
EXACT_METHODS = ("cpsat", "mip")
SEARCH_METHODS = ("auto", "negotiate")
METHODS_WITHOUT_A_START = ("fcrain", "greedy")
EXPANSION_METHODS = ("auto", "negotiate", "mip")
RWA_OBJECTIVES = ("min-wavelengths", "max-lightpaths")
SCHEDULE_METHODS = ("auto", "negotiate", "cpsat", "mip", "greedy")
SCHEDULE_OBJECTIVES = ("fit", "max-admitted", "earliest-finish")
OBJECTIVES = ("fit", "max-admitted", "min-cost", "min-utilization", "min-overload")
DEFAULT_OBJECTIVE = "fit"
ADMIT = ("bandwidth", "demands", "value")
FORMULATIONS = ("auto", "arc", "path")
MIP_SOLVERS = ("highs", "scip")
CLUSTERS = ("serialization", "combination")
ROUTE_METHODS = ("shortest", "widest", "ll", "b-dijkstra", "abr", "vbr", "min-hop", "max-capacity")
BATCH_COMMANDS = ("solve", "diagnose", "expand", "schedule", "rwa", "failures", "igp")
FAILURE_KINDS = ("link", "node", "srlg")
ROUTINGS = ("explicit", "igp")
IGP_OPTIMIZATIONS = ("segments", "metrics")
MAX_SEGMENTS = 3
HIGHEST_LOADS = 40
TIME_LIMIT = 60.0
GAP = 0.001
BOTTLENECKS = 8

_DEFAULT_WORKERS = 4
_METHODS_THAT_ONLY_FIT = ("fcrain", "greedy")
_OBJECTIVE_OF_MAX_SCALE = "min-utilization"
_OBJECTIVE_OF_ADMIT = "max-admitted"


@dataclass(frozen=True)
class Options:
    """Choices that have been checked and agree with each other. `solver` is cpsat, highs or scip."""

    method: str
    objective: str
    admit: str
    gap: float
    max_scale: bool
    strategy: str
    count_solutions: bool
    formulation: str
    solver: str
    clusters: str
    time_limit: float
    seed: int
    workers: int


def settle_options(
    *,
    method: str = "auto",
    objective: str = "fit",
    admit: str | None = None,
    gap: float = GAP,
    max_scale: bool = False,
    strategy: str | None = None,
    count_solutions: bool = False,
    formulation: str = "auto",
    mip_solver: str | None = None,
    clusters: str = CLUSTERS[0],
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    methods: Sequence[str] = METHODS,
    objectives: Sequence[str] = OBJECTIVES,
) -> Options:
    """Check the arguments of `solve`, or of a command with other `methods` and `objectives`, and fill in the rest."""
    require_one_of("method", method, methods)
    require_one_of("objective", objective, objectives)
    require_one_of("admit", admit or ADMIT[0], ADMIT)
    require_one_of("formulation", formulation, FORMULATIONS)
    require_one_of("MIP solver", mip_solver or MIP_SOLVERS[0], MIP_SOLVERS)
    require_one_of("order of clusters", clusters, CLUSTERS)
    if not time_limit >= 0:
        raise InputError(f"the time limit is {time_limit}. Give zero or more seconds.")
    if not 0 <= gap <= 1:
        raise InputError(f"the gap is {gap}. Give a share from 0 to 1, such as 0.001 or 0.1%.")
    require_workers(workers)
    objective = _settled_objective(objective, admit, max_scale=max_scale)
    if strategy is not None or count_solutions:
        method, strategy = _settled_strategy(method, strategy, count_solutions=count_solutions)
    _require_use_for(method, objective, formulation, mip_solver)
    return Options(
        method=method,
        objective=objective,
        admit=admit or ADMIT[0],
        gap=gap,
        max_scale=max_scale,
        strategy=strategy or DEFAULT,
        count_solutions=count_solutions,
        formulation=formulation,
        solver="cpsat" if method == "cpsat" else mip_solver or MIP_SOLVERS[0],
        clusters=clusters,
        time_limit=time_limit,
        seed=int(seed),
        workers=workers or min(cores(), _DEFAULT_WORKERS),
    )


def _settled_objective(objective: str, admit: str | None, *, max_scale: bool) -> str:
    """Return the objective that is optimized. Refuses the flags that belong to another."""
    if max_scale:
        if objective not in (DEFAULT_OBJECTIVE, _OBJECTIVE_OF_MAX_SCALE):
            raise InputError(f"--max-scale minimizes the utilization, not {objective}. Leave --objective out.")
        objective = _OBJECTIVE_OF_MAX_SCALE
    if admit is not None and objective != _OBJECTIVE_OF_ADMIT:
        raise InputError(f"objective {objective} has no use for --admit. Add --objective {_OBJECTIVE_OF_ADMIT}.")
    return objective


def _settled_strategy(method: str, strategy: str | None, *, count_solutions: bool) -> tuple[str, str]:
    """Return the method that a strategy or a count of solutions selects, and the strategy's usual spelling."""
    if method not in ("auto", "fcrain"):
        raise InputError(f"method {method} has no strategies and cannot count solutions. Use fcrain.")
    strategy = canonical(DEFAULT if strategy is None else strategy)
    if strategy != GREEDY:
        return "fcrain", strategy
    if count_solutions:
        raise InputError(f"{GREEDY} never backtracks, so it cannot count solutions. Use {DEFAULT}.")
    return "greedy", strategy


def _require_use_for(method: str, objective: str, formulation: str, mip_solver: str | None) -> None:
    """Refuse the choices that the method would ignore."""
    if not has_objective(method, objective):
        raise InputError(f"method {method} has no objective {objective}, only fit. Use auto, negotiate, cpsat or mip.")
    if formulation != "auto" and method not in EXACT_METHODS:
        raise InputError(f"method {method} has no formulations. Use --method cpsat or mip.")
    if mip_solver is not None and method != "mip":
        raise InputError(f"method {method} has no choice of MIP solver. Use --method mip.")


def require_one_of(name: str, value: str, known: Sequence[str]) -> None:
    """Refuse a choice that is not among those `known`."""
    if value not in known:
        raise InputError(f"{name} {quoted(value)} is unknown. Use {', '.join(known)}.")


def refuse_under_igp(**arguments: object) -> None:
    """Refuse the first of these arguments that is given, since it needs explicit routes."""
    for name, value in arguments.items():
        if value is not None and value is not False and value != ():
            raise InputError(f"--{name.replace('_', '-')} needs explicit routes. Leave out that or --routing igp.")


def is_maximized(objective: str) -> bool:
    """Return whether a larger value of the objective is the better one."""
    return objective in ("fit", "max-admitted", "max-lightpaths")


def has_objective(method: str, objective: str) -> bool:
    """Return whether a method of `solve` or `schedule` takes an objective of that command."""
    return objective == DEFAULT_OBJECTIVE or method not in _METHODS_THAT_ONLY_FIT


def rwa_objective(wavelengths: int | None) -> str:
    """Return the objective of `rwa`, which depends on whether the number of wavelengths is given."""
    return "min-wavelengths" if wavelengths is None else "max-lightpaths"
