"""The incumbent of a search for routes."""

from planner.engine.incumbent import Incumbent
from planner.engine.objectives.base import RoutingObjective
from planner.graph.routes import Routes


class RoutingIncumbent(Incumbent[Routes]):
    """An incumbent whose objective is known to be one of routing, so that algorithms can ask it for more."""

    objective: RoutingObjective
