"""The objectives that `solve` takes, by name."""

from planner.engine.objectives.base import RoutingObjective
from planner.engine.objectives.fit import Fit
from planner.engine.objectives.max_admitted import MaxAdmitted
from planner.engine.objectives.min_cost import MinCost
from planner.engine.objectives.min_overload import MinOverload
from planner.engine.objectives.min_utilization import MinUtilization

_OBJECTIVES: tuple[type[RoutingObjective], ...] = (Fit, MaxAdmitted, MinCost, MinUtilization, MinOverload)


def objective_named(name: str) -> type[RoutingObjective]:
    """Return the class of an objective that is among the `OBJECTIVES` of the options."""
    return next(objective for objective in _OBJECTIVES if objective.name == name)
