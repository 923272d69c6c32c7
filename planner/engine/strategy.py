"""The paper's names for FCRAIN's settings."""

import re
from typing import NamedTuple

from planner.problem.errors import InputError, quoted

ROUTE_ORDERS = ("LL", "SP", "WP", "MS")
LOWEST_LEVEL, SHORTEST, WIDEST, MINIMAL_SPLITTING = range(4)
DEMAND_ORDERS = ("HL", "NL", "N", "L", "D", "LF")
HIGHEST_LEVEL, FEWEST_LEVELS, FEWEST_NODES, FEWEST_LINKS, LOWEST_DENSITY, LARGEST_FIRST = range(6)

DEFAULT = "BI-BJ-LL-NL"
GREEDY = "basic-SP"


class Strategy(NamedTuple):
    """How FCRAIN searches."""

    forward_checking: bool
    conflict_detection: bool
    backjumping: bool
    route_order: int
    demand_order: int


_PLAIN_BACKTRACKING = Strategy(
    forward_checking=False,
    conflict_detection=False,
    backjumping=False,
    route_order=SHORTEST,
    demand_order=LARGEST_FIRST,
)


def canonical(name: str) -> str:
    """Return the usual spelling of a strategy's name. Raises InputError if there is no such strategy."""
    upper = name.strip().upper()
    if upper == GREEDY.upper():
        return GREEDY
    if re.fullmatch(rf"BT-SP|BI(-U|-BJ)?-({'|'.join(ROUTE_ORDERS)})-({'|'.join(DEMAND_ORDERS)})", upper):
        return upper
    raise InputError(
        f"strategy {quoted(name)} is unknown. Use {GREEDY}, BT-SP, or BI[-U|-BJ]-ROUTES-DEMANDS, with ROUTES "
        f"one of {', '.join(ROUTE_ORDERS)} and DEMANDS one of {', '.join(DEMAND_ORDERS)}: {DEFAULT}, say."
    )


def parse_strategy(name: str) -> Strategy:
    """Return the settings behind the canonical name of a complete strategy."""
    if name == "BT-SP":
        return _PLAIN_BACKTRACKING
    _, *analysis, routes, demands = name.split("-")
    return Strategy(
        forward_checking=True,
        conflict_detection=bool(analysis),
        backjumping=analysis == ["BJ"],
        route_order=ROUTE_ORDERS.index(routes),
        demand_order=DEMAND_ORDERS.index(demands),
    )
