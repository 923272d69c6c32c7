"""The methods that `compare` takes: which command they go to, and the options that each name stands for."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from planner.engine.options import (
    DEFAULT_OBJECTIVE,
    METHODS,
    OBJECTIVES,
    RWA_OBJECTIVES,
    SCHEDULE_METHODS,
    SCHEDULE_OBJECTIVES,
    has_objective,
    require_one_of,
    rwa_objective,
    settle_options,
)
from planner.engine.strategy import canonical
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.optics import POLICIES, RWA_METHODS
from planner.problem.scenarios import has_scenarios
from planner.problem.scope import require_option
from planner.problem.survival import Survival
from planner.problem.timing import is_timed

Arguments = dict[str, Any]  # keyword arguments of `solve`, `schedule` or `rwa`

_VARIANTS = {
    "scip": {"method": "mip", "mip_solver": "scip"},
    "highs": {"method": "mip", "mip_solver": "highs"},
    "mip-path": {"method": "mip", "formulation": "path"},
    "cpsat-path": {"method": "cpsat", "formulation": "path"},
}
_METHODS_WITHOUT_SCENARIOS = ("fcrain",)
_RWA_ONLY_METHODS = set(RWA_METHODS) - set(METHODS)


def needs_rwa(instances: Collection[Instance], methods: Sequence[str] | None, objective: str) -> bool:
    """Return whether a method or the objective is one of `rwa`'s own, or else no link has a capacity."""
    if any(_rwa_name(method) in _RWA_ONLY_METHODS for method in methods or ()):
        return True
    if objective in RWA_OBJECTIVES:
        return True
    return objective == DEFAULT_OBJECTIVE and all(map(_has_no_capacities, instances))


def needs_schedule(instances: Collection[Instance], objective: str) -> bool:
    """Return whether `solve` lacks the objective, or some instance is timed."""
    return objective not in OBJECTIVES or any(map(is_timed, instances))


def default_methods(instances: Collection[Instance], objective: str, survival: Survival) -> list[str]:
    """Return the methods of `solve` that have the objective, without any that could only refuse every instance."""
    methods = [method for method in METHODS if has_objective(method, objective)]
    is_shared = survival.protection.shared
    if all(is_shared or has_scenarios(instance, survival.restoration.kinds) for instance in instances):
        return [method for method in methods if method not in _METHODS_WITHOUT_SCENARIOS]
    return methods


def survival_arguments(command: str, survival: Survival) -> Arguments:
    """Return the arguments that ask a command about failures. Any that it cannot honour are refused."""
    (protect, shared), (survive, least_priority) = survival
    given = {"protect": protect, "shared": shared, "survive": survive}
    arguments: Arguments = {name: value for name, value in given.items() if value}
    for name in arguments:
        require_option(command, f"--{name}")
    if least_priority:
        arguments["restore_priority"] = least_priority
    return arguments


def solve_arguments(methods: Sequence[str], shared: Mapping[str, Any]) -> dict[str, Arguments]:
    """Return the arguments of `solve` by method, each with the `shared` ones. Any that it would refuse are refused."""
    by_method = {method: {**_options_named_by(method), **shared} for method in methods}
    for arguments in by_method.values():
        settle_options(**arguments)
    return by_method


def schedule_arguments(methods: Sequence[str] | None, shared: Mapping[str, Any]) -> dict[str, Arguments]:
    """Return the arguments of `schedule` by method, as `solve_arguments` does."""
    objective = shared["objective"]
    if methods is None:
        methods = [method for method in SCHEDULE_METHODS if has_objective(method, objective)]
    by_method = {method: {**_options_named_by(method), **shared} for method in methods}
    for arguments in by_method.values():
        require_one_of("objective", objective, SCHEDULE_OBJECTIVES)
        if arguments.get("method") not in SCHEDULE_METHODS or "formulation" in arguments:
            raise InputError(f"only {', '.join(SCHEDULE_METHODS)} and scip take timed demands. Choose among those.")
        settle_options(**arguments, methods=SCHEDULE_METHODS, objectives=SCHEDULE_OBJECTIVES)
    return by_method


def rwa_arguments(methods: Sequence[str] | None, objective: str, shared: Mapping[str, Any]) -> dict[str, Arguments]:
    """Return the arguments of `rwa` by method. It takes no objective, so `objective` is only checked."""
    if objective not in (DEFAULT_OBJECTIVE, rwa_objective(shared.get("wavelengths"))):
        raise InputError(
            f"these lightpaths have no objective {objective}. Leave it out: --wavelengths asks for the most."
        )
    for method in methods or ():
        require_one_of("method", _rwa_name(method), RWA_METHODS)
    if methods is None:
        methods = ["auto", *POLICIES]
    return {method: {"method": method, **shared} for method in methods}


def _options_named_by(method: str) -> Arguments:
    """Return the options that the name of a method, of a variant or of one of FCRAIN's strategies stands for."""
    name = method.strip().lower()
    if name in _VARIANTS:
        return _VARIANTS[name]
    if name in METHODS:
        return {"method": name}
    try:
        return {"strategy": canonical(method)}
    except InputError:
        known = ", ".join([*METHODS, *_VARIANTS])
        raise InputError(f"method {quoted(method)} is unknown. Use {known}, or a strategy like BI-LL-NL.") from None


def _rwa_name(method: str) -> str:
    """Return a method's name as `RWA_METHODS` spells it."""
    return method.lower().replace("/", "-")


def _has_no_capacities(instance: Instance) -> bool:
    return bool(instance.links) and all(link.capacity is None for link in instance.links)
