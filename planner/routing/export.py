"""The model of an instance as a file, for any other solver."""

from collections.abc import Iterable
from pathlib import Path

from planner.algorithms.exact import formulate
from planner.engine.objectives.registry import objective_named
from planner.engine.options import settle_options
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.formats.files import PathLike, write_files
from planner.formats.writing import by_ending
from planner.models.solvers.export import MODEL_WRITERS
from planner.problem.conditions import conditions_for
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.scope import require_routable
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
) -> None:
    """Write the mixed-integer program of an instance, with all its constraints.

    The program minimizes the objective in the instance's units: under ``fit`` the total load, and under
    ``max-admitted`` what is left out.

    Args:
        instance: The network and the demands.
        path: A file whose name ends in ``.mps`` or ``.lp``.
        formulation: ``arc``, which is exact, or ``path``, which has only some routes of each demand.

    The other arguments are those of `solve`.

    Raises:
        InputError: If the instance or an argument is bad, or the model would be too large.
    """
    writer = by_ending(MODEL_WRITERS, path)
    options = settle_options(method="mip", objective=objective, admit=admit, formulation=formulation)
    unfolding = Unfolding(conditions_for(_COMMAND, max_utilization, down).applied_to(instance))
    run = Run(options, Clock(options.time_limit))
    with unfolding.locating_faults():
        require_routable(unfolding.instance, _COMMAND)
        problem = prepare_problem(unfolding.instance, run, None, generous=False)
        minimized = objective_named(objective).of(problem, options)
    if minimized.may_reject and problem.tiers.any():
        raise InputError("strict priorities take one model each, so no file can hold them. Remove the priorities.")
    model = formulate(RoutingIncumbent(minimized, 0, run.clock), run, exact=False)
    matrix = model.program.matrix()
    in_own_units = matrix.cost * float(minimized.unit) / model.in_model_units(1)
    write_files({Path(path): writer(matrix._replace(cost=in_own_units))})
