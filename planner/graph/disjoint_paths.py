"""A path and its backup: the cheapest pair that shares no risk, with both within the limits.

The first try is the cheapest path, and then the cheapest that avoids its risks. That can miss the best pair, or find
none at all (a trap). Suurballe's pair is tried next, and is also a lower bound. What is still open goes to branch and
bound: each path is the cheapest for itself, and where the two share a risk, one or the other must avoid it.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays, Graph
from planner.graph.constrained_paths import PathRequest, PathSearch, constrained_path
from planner.graph.paths import NO_PATH, Scratch, new_scratch
from planner.graph.risks import Risks, RiskSet, close_risk, collect_risks, new_risk_set
from planner.graph.suurballe import FirstPath, new_first_path, suurballe
from planner.runtime.compiled import Floats, Ints, Records, helper, ints
from planner.runtime.randomness import draw

MOST_SEARCHES = 60  # of a path, for one pair

_PRIMARY, _BACKUP = range(2)
_NONE = -1
_BEST, _BOUND = range(2)
_SAME_COST = 1 - 1e-12
_COPIES_A_UNIT_OF_WORK = 32

# A branch has a path for each side. It has found that of its `side` itself, and has the other from `partner`.
_BRANCH = np.dtype(
    [
        ("parent", np.int64),
        ("side", np.int64),
        ("risk", np.int64),  # that its side must avoid, beside those of the branches above it
        ("hops", np.int64),
        ("cost", np.float64),
        ("partner", np.int64),
        ("bound", np.float64),  # the cost of both paths; infinite once the branch is split
    ]
)
_MOST_BRANCHES = MOST_SEARCHES + 4


class PairRequest(NamedTuple):
    """What a pair must be like, and how hard to look for it."""

    path: PathRequest
    level: int  # of disjointness
    waypoints: Ints  # of the primary path
    most_searches: int
    tries_suurballe: bool


class PairSearch(NamedTuple):
    """The network's risks, and the workspace of one search at a time."""

    risks: Risks
    own_risks: RiskSet
    other_risks: RiskSet
    branches: Records
    paths: Ints  # a row for each branch, and a last one for a trial path
    open_cost: Floats  # by arc: its cost, or infinite where the path that is sought may not go
    pair_cost: Floats  # by arc: the same, for Suurballe's pair
    first_path: FirstPath
    scratch: Scratch
    costs: Floats  # that of the best pair, and a lower bound on it
    size: Ints  # one number: the arcs of the best pair


def new_pair_search(arrays: Arrays, risks: Risks, work: Ints) -> PairSearch:
    """Return a workspace that counts its work in `work`."""
    return PairSearch(
        risks=risks,
        own_risks=new_risk_set(risks),
        other_risks=new_risk_set(risks),
        branches=np.empty(_MOST_BRANCHES, _BRANCH),
        paths=np.empty((_MOST_BRANCHES + 1, arrays.node_count), np.int64),
        open_cost=np.empty(arrays.arc_count),
        pair_cost=np.empty(arrays.arc_count),
        first_path=new_first_path(arrays.node_count, len(arrays.instance.links)),
        scratch=new_scratch(arrays.graph)._replace(work=work),
        costs=np.zeros(2),
        size=ints(1),
    )


@helper
def pair_bound(pairs: PairSearch) -> float:
    """Return the last search's lower bound on the cost of a pair. It holds only if there were no waypoints."""
    bound: float = pairs.costs[_BOUND]
    return bound


def cheapest_pair(
    graph: Graph,
    searches: tuple[PathSearch, PairSearch],
    cost: Floats,
    request: PairRequest,
    ceiling: float,
    random: Ints,
    route: Ints,
) -> int:
    """Put the cheapest pair that it finds in `route`, the primary first. Returns its arcs' number, or NO_PATH."""
    search, pairs = searches
    branches, costs = pairs.branches, pairs.costs
    costs[_BEST] = ceiling
    costs[_BOUND] = 0.0
    pairs.size[0] = NO_PATH
    is_symmetric = len(request.waypoints) == 0
    count = _open_root(searches, cost, request)
    spent = count
    given_up = search.bound[0] * 2 if count == 0 else np.inf  # the least bound of the branches that were not followed
    while True:
        number = _cheapest_branch(branches, count)
        least = np.inf if number == _NONE else branches[number]["bound"]
        costs[_BOUND] = max(costs[_BOUND], min(least, given_up, costs[_BEST]))
        if max(least, costs[_BOUND]) >= costs[_BEST] * _SAME_COST:
            break
        if spent >= request.most_searches:
            break
        is_root = branches[number]["parent"] == _NONE
        branches[number]["bound"] = np.inf
        _complete(searches, cost, request, number, route)
        spent += 1
        if is_root and request.tries_suurballe and least < costs[_BEST] * _SAME_COST:
            _try_suurballe(graph, searches, cost, request, route)
        if spent >= request.most_searches or costs[_BOUND] >= costs[_BEST] * _SAME_COST:
            break
        risk = _shared_risk(pairs, request, number, random)
        if risk == _NONE:
            given_up = min(given_up, least)
            continue
        # While the two paths are interchangeable, one branch covers both cases.
        for side in range(_BACKUP if is_root and is_symmetric else _PRIMARY, _BACKUP + 1):
            spent += 1
            if _open_branch(searches, cost, request, (number, side, risk), count):
                count += 1
            else:
                given_up = min(given_up, search.bound[0] + branches[branches[count]["partner"]]["cost"])
    size: int = pairs.size[0]
    return size


@helper
def _open_root(searches: tuple[PathSearch, PairSearch], cost: Floats, request: PairRequest) -> int:
    """Find the cheapest path for each side, as the first branches. Returns their number, or 0 if a side has none."""
    search, pairs = searches
    count = 2 if len(request.waypoints) else 1
    for side in range(count):
        branch = pairs.branches[side]
        hops = _find(search, cost, request, side, pairs.costs[_BEST] / (3 - count), pairs.paths[side])
        if hops == NO_PATH:
            return 0
        branch["parent"] = _NONE
        branch["side"] = side
        branch["hops"] = hops
        branch["cost"] = search.bound[0]
        branch["partner"] = count - 1 - side
        branch["bound"] = np.inf
    pairs.branches[0]["bound"] = pairs.branches[0]["cost"] + pairs.branches[count - 1]["cost"]
    return count


@helper
def _open_branch(
    searches: tuple[PathSearch, PairSearch],
    cost: Floats,
    request: PairRequest,
    split: tuple[int, int, int],
    number: int,
) -> bool:
    """Make branch `number` from a (parent, side, risk). Returns whether it may hold a better pair."""
    search, pairs = searches
    parent, side, risk = split
    branches = pairs.branches
    branch = branches[number]
    branch["parent"] = parent
    branch["side"] = side
    branch["risk"] = risk
    branch["partner"] = branches[parent]["partner"] if branches[parent]["side"] == side else parent
    _copy(cost, pairs.open_cost, search.work)
    above = number
    while branches[above]["parent"] != _NONE:
        if branches[above]["side"] == side:
            close_risk(pairs.risks, branches[above]["risk"], pairs.open_cost)
        above = branches[above]["parent"]
    partner_cost = branches[branch["partner"]]["cost"]
    ceiling = pairs.costs[_BEST] - partner_cost
    branch["hops"] = _find(search, pairs.open_cost, request, side, ceiling, pairs.paths[number])
    branch["cost"] = search.bound[0]
    branch["bound"] = branch["cost"] + partner_cost
    return bool(branch["hops"] != NO_PATH)


@helper
def _cheapest_branch(branches: Records, count: int) -> int:
    cheapest = _NONE
    least = np.inf
    for number in range(count):
        if branches[number]["bound"] < least:
            cheapest = number
            least = branches[number]["bound"]
    return cheapest


@helper
def _complete(
    searches: tuple[PathSearch, PairSearch], cost: Floats, request: PairRequest, number: int, route: Ints
) -> None:
    """Give a branch's own path the cheapest partner that avoids its risks, and keep the pair if it is the best."""
    search, pairs = searches
    branch = pairs.branches[number]
    own = pairs.paths[number][: branch["hops"]]
    _collect(pairs, request, own, pairs.own_risks)
    _copy(cost, pairs.open_cost, search.work)
    for at in range(pairs.own_risks.size[0]):
        close_risk(pairs.risks, pairs.own_risks.members[at], pairs.open_cost)
    trial = pairs.paths[_MOST_BRANCHES]
    ceiling = pairs.costs[_BEST] - branch["cost"]
    hops = _find(search, pairs.open_cost, request, _BACKUP - branch["side"], ceiling, trial)
    if hops == NO_PATH:
        return
    pairs.costs[_BEST] = branch["cost"] + search.bound[0]
    pairs.size[0] = len(own) + hops
    own_start = 0 if branch["side"] == _PRIMARY else hops
    trial_start = len(own) if branch["side"] == _PRIMARY else 0
    for hop in range(len(own)):
        route[own_start + hop] = own[hop]
    for hop in range(hops):
        route[trial_start + hop] = trial[hop]


@helper
def _try_suurballe(
    graph: Graph, searches: tuple[PathSearch, PairSearch], cost: Floats, request: PairRequest, route: Ints
) -> None:
    """Raise the bound to the cost of Suurballe's pair, and complete a path within that pair's arcs."""
    search, pairs = searches
    ends = request.path.source, request.path.target
    least = suurballe(graph, pairs.risks, cost, ends, pairs.first_path, pairs.scratch, pairs.pair_cost)
    pairs.costs[_BOUND] = max(pairs.costs[_BOUND], min(least, pairs.costs[_BEST]))
    if least >= pairs.costs[_BEST] * _SAME_COST:
        return
    spare = _MOST_BRANCHES - 1
    branch = pairs.branches[spare]
    branch["side"] = _PRIMARY
    branch["hops"] = _find(search, pairs.pair_cost, request, _PRIMARY, pairs.costs[_BEST], pairs.paths[spare])
    branch["cost"] = search.bound[0]
    if branch["hops"] != NO_PATH:
        _complete(searches, cost, request, spare, route)


@helper
def _shared_risk(pairs: PairSearch, request: PairRequest, number: int, random: Ints) -> int:
    """Return a random one of the risks that a branch's two paths share, or _NONE."""
    partner = pairs.branches[number]["partner"]
    _collect(pairs, request, pairs.paths[number][: pairs.branches[number]["hops"]], pairs.own_risks)
    _collect(pairs, request, pairs.paths[partner][: pairs.branches[partner]["hops"]], pairs.other_risks)
    chosen = _NONE
    shared = 0
    for at in range(pairs.own_risks.size[0]):
        risk = pairs.own_risks.members[at]
        if pairs.other_risks.holds[risk]:
            shared += 1
            if draw(random) * shared < 1:
                chosen = risk
    return chosen


@helper
def _collect(pairs: PairSearch, request: PairRequest, path: Ints, found: RiskSet) -> None:
    """Make `found` the risks of a path. Its two ends are none, since its partner has them too."""
    first_node = len(pairs.first_path.is_taken)
    ends = first_node + request.path.source, first_node + request.path.target
    collect_risks(pairs.risks, path, request.level, ends, found)


@helper
def _find(search: PathSearch, cost: Floats, request: PairRequest, side: int, ceiling: float, path: Ints) -> int:
    waypoints = request.waypoints[: len(request.waypoints) if side == _PRIMARY else 0]
    return constrained_path(search, cost, request.path, waypoints, ceiling, path)


@helper
def _copy(source: Floats, target: Floats, work: Ints) -> None:
    for at in range(len(source)):
        target[at] = source[at]
    work[0] += len(source) // _COPIES_A_UNIT_OF_WORK
