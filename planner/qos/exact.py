"""The menus as a path formulation. It proves something only if they are complete."""

from collections.abc import Callable, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from planner.engine.goal import Goal
from planner.engine.proven import Proven
from planner.engine.run import Run
from planner.models.formulations.path_flow import PathFlow
from planner.models.program import Job
from planner.models.solvers.backend import Solving, deadline_of, prepare
from planner.models.solvers.proofs import EXACT_SOLVER, needs_exact_solver, proven_by
from planner.qos.menus import Choice, Menus
from planner.qos.shapes import Shape
from planner.runtime.compiled import Floats


class Solved(NamedTuple):
    """A solver's choice, if it made one, and what it has proven. `in_doubt` asks for CP-SAT in its place.

    With `has_no_solution`, no choice among the menus fits the arrays. That proves nothing if those are rounded.
    """

    choice: Choice | None
    proven: Proven
    in_doubt: bool
    has_no_solution: bool


def candidates_of(menus: Menus, goal: Goal) -> list[list[tuple[int, ...]]]:
    return [[tuple(chain.from_iterable(shape)) for shape in menus.known[at]] for at in goal.members.tolist()]


def solve_menus(
    menus: Menus,
    formulate: Callable[[bool], PathFlow],
    run: Run,
    solver: str,
    start: Choice | None,
    homes: Mapping[int, Shape] | None = None,
) -> Solved:
    """Solve a model of `candidates_of` the menus, with their other resources. With `homes`, leave the fewest of those.

    `formulate` builds the model, in whole numbers if it is told to be exact.
    """
    solved = _solve(menus, formulate(solver == EXACT_SOLVER), run, solver, start, homes)
    if solved.in_doubt and menus.complete and not run.clock.stopped():
        return _solve(menus, formulate(True), run, EXACT_SOLVER, start, homes)
    return solved


def _solve(
    menus: Menus, model: PathFlow, run: Run, solver: str, start: Choice | None, homes: Mapping[int, Shape] | None
) -> Solved:
    prepare()
    listed = [(at, shape) for at in model.free.tolist() for shape in menus.known[at]]
    uses = [
        (number, resource - menus.arcs)
        for number, (at, shape) in enumerate(listed)
        for resource in menus.known[at][shape]
        if resource >= menus.arcs
    ]
    numbers, resources = np.array(uses, np.int64).reshape(-1, 2).T
    model.program.terms(model.program.rows(len(menus.limits), upper=menus.limits)[resources], model.taken[numbers], 1)
    matrix, model.complete = model.program.matrix(), menus.complete and not menus.arrays.rounded
    hint: Floats | None = None
    if start is not None:
        hint = model.hint(menus.to_routes(start))
        hint[model.taken] = [start[at] == shape for at, shape in listed]
    job = Job(matrix, solver, deadline_of(run.clock), hint=hint, threads=run.options.workers, seed=run.options.seed)
    if homes is not None:
        cost = np.zeros(len(matrix.cost))
        cost[model.taken] = [homes.get(at, shape) != shape for at, shape in listed]
        job = job._replace(matrix=matrix._replace(cost=cost))
    elif model.goal.name == "fit":
        job = job._replace(gap=1e18)
    elif model.goal.name != "max-admitted":
        job = job._replace(relative_gap=0.9 * run.options.gap)
    answer = Solving(job).wait(run.clock)
    choice: Choice | None = None
    if answer.values is not None:
        values = answer.values[model.taken].tolist()
        taken = dict(pair for pair, value in zip(listed, values, strict=True) if value > 0.5)
        choice = [taken.get(at) for at in range(len(menus.known))]
    proven = proven_by(job, answer) if homes is not None and model.complete else model.proven(job, answer)
    # A floating-point solution may pass a capacity by the solver's tolerance.
    overloads = choice is not None and not model.goal.may_overload and bool((menus.rooms(choice) < 0).any())
    in_doubt = needs_exact_solver(job, answer) or (overloads and solver != EXACT_SOLVER)
    return Solved(choice, proven, in_doubt, has_no_solution=solver == EXACT_SOLVER and answer.status == "infeasible")
