"""What a search under scenarios starts from: an old plan, a warm start, or the routes that the instance carries."""

import copy
from contextlib import suppress

from planner.algorithms.fitting import MOVE_PENALTY
from planner.algorithms.scenarios.negotiation import ScenarioNegotiation
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.old_plans import OldPlan
from planner.engine.run import Run
from planner.engine.runner import run_slices
from planner.engine.scenarios.blocks import Blocks
from planner.engine.scenarios.naming import blocks_of_plan, blocks_of_routes
from planner.engine.scenarios.problem import ScenarioProblem
from planner.engine.scenarios.solution import Solution
from planner.problem.errors import InputError
from planner.problem.plan import Plan
from planner.runtime.clock import Clock


class Starts:
    """Makes the negotiations of one search. `earlier` are the blocks that they begin with, if there are any."""

    def __init__(self, scenarios: ScenarioProblem, run: Run, old: OldPlan | None) -> None:
        self.scenarios = scenarios
        self.is_replanning = old is not None
        self.earlier: Blocks | None = None
        instance, old_routes = scenarios.instance, scenarios.problem.old_routes
        if old is not None and old_routes is not None:
            self.earlier = blocks_of_routes(scenarios, old_routes, old.recovery)
        elif run.start is not None:
            self.earlier = blocks_of_plan(scenarios, run.start)
        elif instance.routes:
            carried = Plan(status="unknown", routes=tuple(instance.routes), recovery=tuple(instance.recovery))
            with suppress(InputError):  # The instance has been edited since, and the search does without them.
                self.earlier = blocks_of_plan(scenarios, carried)

    def over(self, scenarios: ScenarioProblem) -> "Starts":
        """Return the same starts for the same scenarios with other capacities."""
        other = copy.copy(self)
        other.scenarios = scenarios
        return other

    def negotiation(
        self, seed: int, terms: NegotiationTerms, move_penalty: float = MOVE_PENALTY
    ) -> ScenarioNegotiation:
        """Return a new negotiation. Only in a replanning does a move cost anything."""
        penalty = move_penalty if self.is_replanning else 0.0
        return ScenarioNegotiation(self.scenarios, seed, terms, self.earlier, penalty)

    def completed(self, terms: NegotiationTerms, clock: Clock, plan: Plan | None = None) -> Solution:
        """Return the earlier blocks, or those of a `plan`, with the shortest ways added that they lack.

        Loads play no part, so it may overload anything.
        """
        earlier = self.earlier if plan is None else blocks_of_plan(self.scenarios, plan)
        negotiation = ScenarioNegotiation(self.scenarios, 0, terms, earlier)
        run_slices(negotiation.place_blindly(), clock)
        return negotiation.solution()
