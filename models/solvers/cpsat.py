"""A program on CP-SAT, which works in exact integers. Every number in the program must be whole."""

import time
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model_helper as sat

from planner.models.program import Answer, Floats, Job

_FAR = 2**62


def solve(job: Job, on_stop: Callable[[Callable[[], None]], None]) -> Answer:
    """Solve `job`. `on_stop` is given the function that interrupts it."""
    model, solver, parameters = _model(job), sat.SolveWrapper(), sat.SatParameters()
    parameters.max_time_in_seconds = max(0.0, job.deadline - time.time())
    parameters.max_deterministic_time = job.effort
    parameters.absolute_gap_limit, parameters.relative_gap_limit = job.gap, job.relative_gap
    parameters.num_workers, parameters.random_seed = job.threads, job.seed % 2**31
    parameters.catch_sigint_signal = False
    # Flow models live on their LP relaxation, which by default leaves out the rows that are Boolean.
    parameters.linearization_level = 2
    # The presolve of OR-Tools 9.15 sums some coefficients in 32 bits, and then proves false bounds.
    activity = np.bincount(job.matrix.row, np.abs(job.matrix.coefficient) * job.matrix.upper[job.matrix.column])
    parameters.cp_model_presolve = bool(activity.max(initial=0) < 2**31)
    solver.set_parameters(parameters)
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


def _model(job: Job) -> sat.CpModelProto:
    matrix, model = job.matrix, sat.CpModelProto()
    for domain in zip(_whole(matrix.lower), _whole(matrix.upper), strict=True):
        model.variables.add().domain.extend(domain)
    columns, coefficients = matrix.column.tolist(), _whole(matrix.coefficient)
    domains = zip(_whole(matrix.row_lower), _whole(matrix.row_upper), strict=True)
    for (start, end), domain in zip(pairwise(matrix.row_ends()), domains, strict=True):
        linear = model.constraints.add().linear
        linear.vars.extend(columns[start:end])
        linear.coeffs.extend(coefficients[start:end])
        linear.domain.extend(domain)
    if len(priced := np.flatnonzero(matrix.cost)):
        model.objective.vars.extend(priced.tolist())
        model.objective.coeffs.extend(_whole(matrix.cost[priced]))
    if job.hint is not None:
        model.solution_hint.vars.extend(range(len(job.hint)))
        model.solution_hint.values.extend(_whole(job.hint))
    return model


def _whole(values: Floats) -> list[int]:
    whole: list[int] = values.clip(-_FAR, _FAR).astype(np.int64).tolist()
    return whole
