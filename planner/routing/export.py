"""The model of an instance as a file, for any other solver."""

from pathlib import Path

import numpy as np

from planner.algorithms.exact import formulate
from planner.engine.aim import Aim
from planner.engine.board import Board
from planner.engine.options import settle_options
from planner.engine.run import Run
from planner.formats.files import PathLike, write_files
from planner.formats.writing import by_ending
from planner.graph.arrays import to_arrays
from planner.models.solvers.export import MODEL_WRITERS
from planner.problem.constraints import is_constrained
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.scope import require_routable
from planner.runtime.clock import Clock


def write_model(
    instance: Instance, path: PathLike, *, objective: str = "fit", admit: str | None = None, formulation: str = "arc"
) -> None:
    """Write the MIP as ``.mps`` or ``.lp``.

    It minimizes the objective in the instance's units: under ``fit`` the total load, and under ``max-admitted``
    what is left out.
    """
    writer = by_ending(MODEL_WRITERS, path)
    options = settle_options(method="mip", objective=objective, admit=admit, formulation=formulation)
    require_routable(instance)
    if is_constrained(instance):
        raise InputError("a model is exported only for bandwidth alone. Remove the constraints.")
    arrays = to_arrays(instance, proportional=objective == "min-utilization")
    if objective == "max-admitted" and arrays.tiers.any():
        raise InputError("strict priorities take one model each, so no file can hold them. Remove the priorities.")
    aim, clock = Aim(arrays, objective, options.admit), Clock(options.time_limit)
    model = formulate(Board(aim.goal(np.arange(len(instance.demands))), 0, clock), Run(options, clock), exact=False)
    matrix = model.program.matrix()
    write_files({Path(path): writer(matrix._replace(cost=matrix.cost * float(aim.unit) / model.in_objective_units(1)))})
