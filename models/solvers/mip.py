"""A program on HiGHS, SCIP or GLOP, through MathOpt. All work in floating point, so callers check what they return."""

import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import numpy as np
from ortools.math_opt import callback_pb2, model_parameters_pb2, model_pb2, parameters_pb2, result_pb2, solution_pb2
from ortools.math_opt.core.python import solver
from ortools.util.python.pybind_solve_interrupter import PySolveInterrupter
from pybind11_abseil.status import StatusNotOk

from planner.models.program import Answer, Basis, Job

_SOLVERS = {
    "highs": parameters_pb2.SOLVER_TYPE_HIGHS,
    "scip": parameters_pb2.SOLVER_TYPE_GSCIP,
    "glop": parameters_pb2.SOLVER_TYPE_GLOP,
}
_NO_SOLUTION = (result_pb2.TERMINATION_REASON_INFEASIBLE, result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED)
_AT_A_LIMIT = (result_pb2.TERMINATION_REASON_FEASIBLE, result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND)
_SUB_MIP_HEURISTICS = ("mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost")
_SHORTEST_LIMIT = 0.001  # seconds
_LONGEST_LIMIT = 3e7  # seconds, about a year
_INT32_LIMIT = 2**31


def solve(job: Job, on_stop: Callable[[Callable[[], None]], None], incumbents: Path) -> Answer:
    """Return the answer of the job's solver. `on_stop` is given the function that interrupts SCIP or GLOP.

    HiGHS cannot be interrupted, only killed, so it writes each solution to the file `incumbents`.
    """
    model = _model(job)
    start = _start(job)
    interrupter = PySolveInterrupter()
    on_stop(interrupter.interrupt)
    try:
        result = solver.solve(
            model,
            _SOLVERS[job.solver],
            parameters_pb2.SolverInitializerProto(),
            _parameters(job, incumbents),
            start,
            None,  # no callback for messages
            callback_pb2.CallbackRegistrationProto(),
            None,  # and none for events
            interrupter,
        )
    except StatusNotOk:  # MathOpt may raise this when the time runs out, too.
        may_be_out_of_time = time.time() >= job.deadline or job.effort < np.inf
        return Answer("stopped" if may_be_out_of_time else "failed")
    return _answer(result)


def _answer(result: result_pb2.SolveResultProto) -> Answer:
    reason = result.termination.reason
    if reason in _NO_SOLUTION:
        return Answer("infeasible")
    if reason != result_pb2.TERMINATION_REASON_OPTIMAL and reason not in _AT_A_LIMIT:
        return Answer("failed")
    values = None
    duals = None
    basis = None
    if result.solutions:
        solution = result.solutions[0]
        if solution.HasField("primal_solution"):
            values = np.array(solution.primal_solution.variable_values.values)
        if solution.HasField("dual_solution"):
            duals = np.array(solution.dual_solution.dual_values.values)
        if solution.HasField("basis"):
            statuses = solution.basis.variable_status, solution.basis.constraint_status
            basis = Basis(*(np.array(own.values, np.int64) for own in statuses))
    bound = result.termination.objective_bounds.dual_bound
    return Answer("stopped" if reason in _AT_A_LIMIT else "solved", values, bound, duals, basis)


def _model(job: Job) -> model_pb2.ModelProto:
    matrix = job.matrix
    model = model_pb2.ModelProto()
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


def _start(job: Job) -> model_parameters_pb2.ModelSolveParametersProto:
    """Return the parameters that give the solver the job's hint or basis, if it has one."""
    parameters = model_parameters_pb2.ModelSolveParametersProto()
    if job.hint is not None:
        hint = parameters.solution_hints.add().variable_values
        hint.ids.extend(range(len(job.hint)))
        hint.values.extend(job.hint.tolist())
    if job.basis is not None:
        basis = parameters.initial_basis
        further_rows = [solution_pb2.BASIS_STATUS_BASIC] * (len(job.matrix.row_lower) - len(job.basis.rows))
        basis.variable_status.ids.extend(range(len(job.matrix.lower)))
        basis.variable_status.values.extend(job.basis.variables.tolist())
        basis.constraint_status.ids.extend(range(len(job.matrix.row_lower)))
        basis.constraint_status.values.extend(job.basis.rows.tolist() + further_rows)
        basis.basic_dual_feasibility = solution_pb2.SOLUTION_STATUS_UNDETERMINED
    return parameters


def _parameters(job: Job, incumbents: Path) -> parameters_pb2.SolveParametersProto:
    parameters = parameters_pb2.SolveParametersProto(random_seed=job.seed % _INT32_LIMIT)
    seconds = min(job.deadline - time.time(), job.effort, _LONGEST_LIMIT)
    parameters.time_limit.FromTimedelta(timedelta(seconds=max(_SHORTEST_LIMIT, seconds)))
    if job.solver == "glop":  # A basis stays dual feasible when rows are added, and presolve would drop it.
        parameters.lp_algorithm = parameters_pb2.LP_ALGORITHM_DUAL_SIMPLEX
        parameters.presolve = parameters_pb2.EMPHASIS_OFF
    if job.matrix.whole.any():
        parameters.absolute_gap_tolerance = job.gap
        parameters.relative_gap_tolerance = job.relative_gap
        if job.solver == "highs":
            parameters.highs.bool_options["mip_improving_solution_report_sparse"] = False
            parameters.highs.string_options["mip_improving_solution_file"] = str(incumbents)
        if job.solver == "highs" and job.is_for_a_bound:
            parameters.highs.double_options["mip_heuristic_effort"] = 0.0
            for heuristic in _SUB_MIP_HEURISTICS:
                parameters.highs.bool_options[heuristic] = False
    return parameters
