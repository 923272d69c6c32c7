"""``cpsat`` and ``mip`` under periods and failures: all scenarios as one model."""

from functools import partial

from planner.algorithms.exact import IN_DOUBT, hold_model_limit, solve_with
from planner.engine.run import Run
from planner.engine.scenarios.solution import ScenarioIncumbent, ScenarioObjective
from planner.models.formulations.scenarios import ScenarioModel, scenario_model_size
from planner.models.solvers.proofs import EXACT_SOLVER
from planner.problem.errors import InputError


def solve_scenarios_exactly(incumbent: ScenarioIncumbent, run: Run) -> str | None:
    """Give the incumbent what the run's solver finds. Returns why it stopped, unless it closed the gap.

    Where a floating-point solver ends with nothing to show, CP-SAT decides in its place.

    Raises:
        InputError: If the model would be too large, or if the path formulation is asked for.
    """
    model_for = partial(formulate_scenarios, incumbent.objective, run)
    stopped = solve_with(incumbent, model_for, run, run.options.solver)
    return solve_with(incumbent, model_for, run, EXACT_SOLVER) if stopped == IN_DOUBT else stopped


def formulate_scenarios(objective: ScenarioObjective, run: Run, *, exact: bool) -> ScenarioModel:
    """Return the model of all scenarios. It is unfinished if the run's clock has stopped."""
    if run.options.formulation == "path":
        raise InputError("periods, shared backups and --survive have no path formulation. Use --formulation arc.")
    hold_model_limit(scenario_model_size(objective), "arc", "Use --method auto.")
    return ScenarioModel(objective, run.clock, exact=exact)
