"""From an instance to the problem that the algorithms search."""

from planner.algorithms.survey import OVERTIME_FOR_THE_SURVEY, surveyed
from planner.engine.objectives.registry import objective_named
from planner.engine.old_plans import OldPlan, with_old_plan
from planner.engine.problem import Problem, to_problem
from planner.engine.run import Run
from planner.graph.arrays import to_arrays
from planner.problem.instance import Instance


def prepare_problem(instance: Instance, run: Run, old: OldPlan | None, *, generous: bool) -> Problem:
    """Return the surveyed problem. Numbers with too many digits round against the demands, unless it is `generous`."""
    objective = objective_named(run.options.objective)
    problem = to_problem(to_arrays(instance, generous=generous, proportional=objective.is_min_max))
    if old is not None:
        problem = with_old_plan(problem, old, objective.is_wide_enough)
    return surveyed(problem, run.clock.overtime(OVERTIME_FOR_THE_SURVEY))
