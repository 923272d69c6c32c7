"""The menus as a path formulation. It proves something only if they are complete."""

from collections.abc import Mapping
from itertools import chain

import numpy as np

from planner.graph.compiled import Floats
from planner.graph.goal import Goal
from planner.models.backend import Solving, deadline_of, prepare
from planner.models.path_flow import PathFlow
from planner.models.program import Answer, Job
from planner.qos.menus import Choice, Menus
from planner.qos.shapes import Shape
from planner.search.run import Run


def candidates_of(menus: Menus, goal: Goal) -> list[list[tuple[int, ...]]]:
    return [[tuple(chain.from_iterable(shape)) for shape in menus.known[at]] for at in goal.members.tolist()]


def solve_menus(
    menus: Menus, model: PathFlow, run: Run, solver: str, start: Choice | None, homes: Mapping[int, Shape] | None = None
) -> tuple[Choice | None, Answer]:
    """Solve a model of `candidates_of` the menus, with their other resources. With `homes`, leave the fewest of those.

    The answer has no bound, and is never infeasible, unless that can be trusted.
    """
    prepare()
    listed = [(at, shape) for at in model.free.tolist() for shape in menus.known[at]]
    uses = [
        (number, resource - menus.channels)
        for number, (at, shape) in enumerate(listed)
        for resource in menus.known[at][shape]
        if resource >= menus.channels
    ]
    numbers, resources = np.array(uses, np.int64).reshape(-1, 2).T
    model.program.terms(model.program.rows(len(menus.limits), upper=menus.limits)[resources], model.taken[numbers], 1)
    matrix, model.complete = model.program.matrix(), menus.complete and not menus.arrays.rounded
    hint: Floats | None = None
    if start is not None:
        hint = model.hint(menus.to_routes(start))
        hint[model.taken] = [start[at] == shape for at, shape in listed]
    job = Job(
        matrix,
        solver,
        deadline_of(run.clock),
        relative_gap=0.9 * run.options.gap,
        hint=hint,
        threads=run.options.workers,
        seed=run.options.seed,
    )
    if homes is not None:
        cost = np.zeros(len(matrix.cost))
        cost[model.taken] = [homes.get(at, shape) != shape for at, shape in listed]
        job = job._replace(matrix=matrix._replace(cost=cost), relative_gap=0)
    elif model.goal.name == "fit":
        job = job._replace(gap=1e18)
    answer = Solving(job._replace(relative_gap=0) if model.goal.name == "max-admitted" else job).wait(run.clock)
    choice: Choice | None = None
    if answer.values is not None:
        taken = dict(
            pair for pair, value in zip(listed, answer.values[model.taken].tolist(), strict=True) if value > 0.5
        )
        choice = [taken.get(at) for at in range(len(menus.known))]
    return choice, answer if model.trusted(matrix) else Answer("stopped" if answer.status == "stopped" else "failed")
