"""A program on HiGHS or SCIP, through MathOpt. Both work in floating point, so callers check what they return."""

import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import numpy as np
from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, parameters_pb2, result_pb2
from ortools.math_opt.core.python import solver
from ortools.util.python.pybind_solve_interrupter import PySolveInterrupter
from pybind11_abseil.status import StatusNotOk

from planner.models.program import Answer, Job

_NO_SOLUTION = (result_pb2.TERMINATION_REASON_INFEASIBLE, result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED)
_AT_A_LIMIT = (result_pb2.TERMINATION_REASON_FEASIBLE, result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND)
_A_YEAR = 3e7


def solve(job: Job, on_stop: Callable[[Callable[[], None]], None], incumbents: Path) -> Answer:
    """Solve `job`. HiGHS cannot be interrupted, only killed, so it writes each solution to `incumbents`."""
    model, start, interrupter = _model(job), model_parameters_pb2.ModelSolveParametersProto(), PySolveInterrupter()
    if job.hint is not None:
        hint = start.solution_hints.add().variable_values
        hint.ids.extend(range(len(job.hint)))
        hint.values.extend(job.hint.tolist())
    on_stop(interrupter.interrupt)
    kind = parameters_pb2.SOLVER_TYPE_GSCIP if job.solver == "scip" else parameters_pb2.SOLVER_TYPE_HIGHS
    setup, callbacks = parameters_pb2.SolverInitializerProto(), callback_pb2.CallbackRegistrationProto()
    try:
        result = solver.solve(
            model, kind, setup, _parameters(job, incumbents), start, None, callbacks, None, interrupter
        )
    except StatusNotOk:
        return Answer("stopped" if time.time() >= job.deadline or job.effort < np.inf else "failed")
    reason = result.termination.reason
    if reason in _NO_SOLUTION:
        return Answer("infeasible")
    if reason != result_pb2.TERMINATION_REASON_OPTIMAL and reason not in _AT_A_LIMIT:
        return Answer("failed")
    values = duals = None
    for solution in result.solutions[:1]:
        if solution.HasField("primal_solution"):
            values = np.array(solution.primal_solution.variable_values.values)
        if solution.HasField("dual_solution"):
            duals = np.array(solution.dual_solution.dual_values.values)
    bound = result.termination.objective_bounds.dual_bound
    return Answer("stopped" if reason in _AT_A_LIMIT else "solved", values, bound, duals)


def _model(job: Job) -> model_pb2.ModelProto:
    matrix, model = job.matrix, model_pb2.ModelProto()
    model.variables.ids.extend(range(len(matrix.lower)))
    model.variables.lower_bounds.extend(matrix.lower.tolist())
    model.variables.upper_bounds.extend(matrix.upper.tolist())
    model.variables.integers.extend(matrix.whole.tolist())
    model.linear_constraints.ids.extend(range(len(matrix.row_lower)))
    model.linear_constraints.lower_bounds.extend(matrix.row_lower.tolist())
    model.linear_constraints.upper_bounds.extend(matrix.row_upper.tolist())
    model.linear_constraint_matrix.row_ids.extend(matrix.row.tolist())
    model.linear_constraint_matrix.column_ids.extend(matrix.column.tolist())
    model.linear_constraint_matrix.coefficients.extend(matrix.coefficient.tolist())
    priced = np.flatnonzero(matrix.cost)
    model.objective.linear_coefficients.ids.extend(priced.tolist())
    model.objective.linear_coefficients.values.extend(matrix.cost[priced].tolist())
    return model


def _parameters(job: Job, incumbents: Path) -> parameters_pb2.SolveParametersProto:
    parameters = parameters_pb2.SolveParametersProto(random_seed=job.seed % 2**31)
    parameters.time_limit.FromTimedelta(
        timedelta(seconds=max(0.001, min(job.deadline - time.time(), job.effort, _A_YEAR)))
    )
    if job.matrix.whole.any():
        parameters.absolute_gap_tolerance, parameters.relative_gap_tolerance = job.gap, job.relative_gap
        if job.solver == "highs":
            parameters.highs.bool_options["mip_improving_solution_report_sparse"] = False
            parameters.highs.string_options["mip_improving_solution_file"] = str(incumbents)
    return parameters
