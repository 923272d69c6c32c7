"""What the route generators work with. All of it serves one thread."""

from typing import NamedTuple

from planner.engine.resources import CountedTables
from planner.engine.route_rules import RouteRules
from planner.graph.arrays import Demands, Graph
from planner.graph.astar import AStar
from planner.graph.constrained_paths import PathSearch
from planner.graph.disjoint_paths import PairSearch
from planner.graph.paths import Scratch
from planner.graph.trees import Tree
from planner.runtime.compiled import Floats, Ints, Records
from planner.runtime.linking import UNLINKED, Link


class RouteGenerator(NamedTuple):
    """What every search needs. The route that is found is left in ``scratch.path``."""

    graph: Graph
    demands: Demands
    astar: AStar
    scratch: Scratch


class Links(NamedTuple):
    """The compiled generators, as far as the problem needs them."""

    route: Link = UNLINKED
    bound: Link = UNLINKED
    pair: Link = UNLINKED
    tree: Link = UNLINKED
    hose_route: Link = UNLINKED
    hose_bound: Link = UNLINKED
    two_way_costs: Link = UNLINKED
    weigh: Link = UNLINKED


class UnevenSpace(NamedTuple):
    """The sizes of uneven demands and their workspace, which `uneven_routes.py` packs and unpacks.

    Each array that a kernel is passed adds to the time that it takes to compile, so those of one length are stacked.
    """

    by_demand: Ints
    by_site: Ints
    by_node: Ints
    by_arc: Floats
    distance: Floats
    tree: Records
    amounts: Ints  # of one route
    opposite: int
    count_weight: int


class ConstrainedSearch(NamedTuple):
    """The constraints, and the workspace of the generators that keep them."""

    rules: RouteRules
    counted: CountedTables
    paths: PathSearch
    pairs: PairSearch
    tree: Tree
    uneven: UnevenSpace
    cost: Floats  # by arc: what it costs the demand that is being routed; for a hose, whatever its load
    trial: Ints  # a route
    move_penalty: float
    is_strict: bool
    pair_searches: int
    bound: Floats  # one number: the result of a linked bound
    links: Links
