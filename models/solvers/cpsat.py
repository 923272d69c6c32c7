"""A program on CP-SAT, which works in exact integers. Every number in the program must be whole."""

import time
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model_helper as sat

from planner.models.program import Answer, Floats, Job, Matrix

_INFINITY = 2**62  # what an infinite bound becomes
_INT32_LIMIT = 2**31
_LINEARIZE_ALL_ROWS = 2


def solve(job: Job, on_stop: Callable[[Callable[[], None]], None]) -> Answer:
    """Return CP-SAT's answer to `job`. `on_stop` is given the function that interrupts it."""
    model = _model(job)
    solver = sat.SolveWrapper()
    solver.set_parameters(_parameters(job))
    on_stop(solver.stop_search)
    response = solver.solve(model)
    if response.status == sat.INFEASIBLE:
        return Answer("infeasible")
    if response.status == sat.MODEL_INVALID:
        return Answer("failed")
    if response.status == sat.UNKNOWN:
        return Answer("stopped")
    bound = response.inner_objective_lower_bound if job.matrix.cost.any() else 0
    values = np.array(list(response.solution), np.float64)
    return Answer("solved" if response.status == sat.OPTIMAL else "stopped", values, bound)


def _parameters(job: Job) -> sat.SatParameters:
    parameters = sat.SatParameters()
    parameters.max_time_in_seconds = max(0.0, job.deadline - time.time())
    parameters.max_deterministic_time = job.effort
    parameters.absolute_gap_limit = job.gap
    parameters.relative_gap_limit = job.relative_gap
    parameters.num_workers = job.threads
    parameters.random_seed = job.seed % _INT32_LIMIT
    parameters.catch_sigint_signal = False
    # Flow models live on their LP relaxation, which by default leaves out the rows that are Boolean.
    parameters.linearization_level = _LINEARIZE_ALL_ROWS
    # The presolve of OR-Tools 9.15 sums some coefficients in 32 bits, and then proves false bounds.
    parameters.cp_model_presolve = _largest_activity(job.matrix) < _INT32_LIMIT
    return parameters


def _largest_activity(matrix: Matrix) -> float:
    """Return the largest sum over one row of each coefficient's size × its variable's upper bound."""
    term_sizes = np.abs(matrix.coefficient) * matrix.upper[matrix.column]
    return float(np.bincount(matrix.row, term_sizes).max(initial=0))


def _model(job: Job) -> sat.CpModelProto:
    matrix = job.matrix
    model = sat.CpModelProto()
    for domain in zip(_whole(matrix.lower), _whole(matrix.upper), strict=True):
        model.variables.add().domain.extend(domain)
    columns = matrix.column.tolist()
    coefficients = _whole(matrix.coefficient)
    domains = zip(_whole(matrix.row_lower), _whole(matrix.row_upper), strict=True)
    for (start, end), domain in zip(pairwise(matrix.row_ends()), domains, strict=True):
        linear = model.constraints.add().linear
        linear.vars.extend(columns[start:end])
        linear.coeffs.extend(coefficients[start:end])
        linear.domain.extend(domain)
    priced = np.flatnonzero(matrix.cost)
    if len(priced):
        model.objective.vars.extend(priced.tolist())
        model.objective.coeffs.extend(_whole(matrix.cost[priced]))
    if job.hint is not None:
        model.solution_hint.vars.extend(range(len(job.hint)))
        model.solution_hint.values.extend(_whole(job.hint))
    return model


def _whole(values: Floats) -> list[int]:
    whole: list[int] = values.clip(-_INFINITY, _INFINITY).astype(np.int64).tolist()
    return whole
