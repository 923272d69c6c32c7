"""The model of an instance as a file, for any other solver."""

import math
from collections.abc import Iterable
from pathlib import Path

from planner.algorithms.exact import formulate
from planner.algorithms.scenarios.exact import formulate_scenarios
from planner.algorithms.scenarios.preparation import problem_at_peaks, scenarios_of
from planner.engine.objectives.base import RoutingObjective
from planner.engine.objectives.registry import objective_named
from planner.engine.options import Options, settle_options
from planner.engine.problem import Problem
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.scenarios.solution import ScenarioObjective
from planner.formats.files import PathLike, write_files
from planner.formats.writing import by_ending
from planner.models.formulations.routing import RoutingModel
from planner.models.formulations.scenarios import ScenarioModel
from planner.models.solvers.export import MODEL_WRITERS
from planner.problem.conditions import conditions_for
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.scenarios import has_scenarios
from planner.problem.scope import require_routable
from planner.problem.survival import Restoration, survival_for
from planner.problem.unfolding import Unfolding
from planner.routing.preparation import prepare_problem
from planner.runtime.clock import Clock

_COMMAND = "--export-model"


def write_model(
    instance: Instance,
    path: PathLike,
    *,
    objective: str = "fit",
    admit: str | None = None,
    formulation: str = "arc",
    max_utilization: Number | float | None = None,
    down: Iterable[str] = (),
    protect: str | None = None,
    shared: bool = False,
    survive: Iterable[str] = (),
    restore_priority: int | None = None,
) -> None:
    """Write the mixed-integer program of an instance, with all its constraints.

    The program minimizes the objective in the instance's units: under ``fit`` the total load, and under
    ``max-admitted`` what is left out. Under periods and failures, a link's load is that of its worst scenario.

    Args:
        instance: The network and the demands.
        path: A file whose name ends in ``.mps`` or ``.lp``.
        formulation: ``arc``, which is exact, or ``path``, which has only some routes of each demand. Periods,
            shared backups and `survive` need ``arc``.

    The other arguments are those of `solve`.

    Raises:
        InputError: If the instance or an argument is bad, or the model would be too large.
    """
    writer = by_ending(MODEL_WRITERS, path)
    options = settle_options(method="mip", objective=objective, admit=admit, formulation=formulation)
    protection, restoration = survival_for(protect, shared, survive, restore_priority)
    unfolding = Unfolding(protection.applied_to(conditions_for(_COMMAND, max_utilization, down).applied_to(instance)))
    run = Run(options, Clock(options.time_limit))
    with unfolding.locating_faults():
        require_routable(unfolding.instance, _COMMAND)
        if has_scenarios(unfolding.instance, restoration.kinds):
            model: RoutingModel | ScenarioModel = _scenario_model(unfolding.instance, restoration, options)
        else:
            minimized = _objective(prepare_problem(unfolding.instance, run, None, generous=False), options)
            model = formulate(RoutingIncumbent(minimized, 0, run.clock), run, exact=False)
    matrix = model.program.matrix()
    in_own_units = matrix.cost * float(model.objective.unit) / model.in_model_units(1)
    write_files({Path(path): writer(matrix._replace(cost=in_own_units))})


def _scenario_model(instance: Instance, restoration: Restoration, options: Options) -> ScenarioModel:
    run = Run(options, Clock(math.inf))  # A model that a clock has cut short would lack some failures.
    is_min_max = objective_named(options.objective).is_min_max
    problem = problem_at_peaks(instance, generous=False, proportional=is_min_max)
    scenarios = scenarios_of(problem, restoration, run.clock, generous=False)
    return formulate_scenarios(ScenarioObjective(scenarios, _objective(scenarios.problem, options)), run, exact=False)


def _objective(problem: Problem, options: Options) -> RoutingObjective:
    objective = objective_named(options.objective).of(problem, options)
    if objective.may_reject and problem.tiers.any():
        raise InputError("strict priorities take one model each, so no file can hold them. Remove the priorities.")
    return objective
