"""The prices that show as much of a solver's bound as prices can. A solver's own search leaves nothing to check."""

from planner.algorithms.exact import wait_for
from planner.algorithms.lagrangian_ascent import LagrangianAscent
from planner.algorithms.lns import LnsParameters
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.models.formulations.split_flow import SplitFlow, split_flow_size
from planner.models.program import Job
from planner.models.solvers.backend import deadline_of

_LP_SOLVER = "highs"


def certify_by_prices(incumbent: RoutingIncumbent, run: Run) -> None:
    """Certify a bound by Lagrangian ascent. If that falls short and time is left, take the split LP's duals."""
    objective = incumbent.objective
    if incumbent.certified and incumbent.is_certified:
        return
    ascent = LagrangianAscent(objective)
    ascent.certify(incumbent, run.clock)
    if incumbent.is_certified or run.clock.stopped() or split_flow_size(objective) > LnsParameters().most_for_lp:
        return
    model = SplitFlow(objective)
    answer = wait_for(Job(model.program.matrix(), _LP_SOLVER, deadline_of(run.clock)), run)
    prices = model.prices(answer)
    if answer.status == "solved" and prices is not None:
        ascent.take_lp_prices(prices)
        ascent.certify(incumbent, run.clock)
