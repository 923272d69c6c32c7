"""The kernel of `cut_search.py`: it tightens one region by moving single nodes in or out.

A hose needs the smaller of its sums inside and outside a region, so what a node adds depends on its hoses' other sites.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import group_by
from planner.graph.uneven import Uneven
from planner.runtime.compiled import Floats, Ints, helper, ints, kernel

TOWARD, FROM = range(2)
TINY_CAPACITY = 1e-13

_SOME_NEED = 0.5  # needs are whole numbers, so anything less is a rounding error
_TIGHTER = 1 + 1e-12
_TABU_STEPS = 3
_PATIENCE = 8  # steps with no gain
_MOST_STEPS_A_NODE = 4
_NEED, _CAPACITY = range(2)
_NO_NODE = -1


class Ties(NamedTuple):
    """For each node, the nodes that it shares demands or arcs with."""

    first: Ints
    other: Ints
    need: Floats  # two columns: toward the other node, and from it
    capacity: Floats


class Hoses(NamedTuple):
    """The sites of all hoses, and for each node those that are at it."""

    uneven: Uneven
    hose_of_site: Ints
    total: Ints  # by demand: the bandwidth of all its sites
    inside: Ints  # and of those in the region
    first_at: Ints  # by node: where its sites begin in `site`
    site: Ints


class Region(NamedTuple):
    """The state of one search."""

    inside: Ints
    gain: Floats  # by node: what joining adds to the cut's need, and to its capacity
    total: Floats  # the cut's need, and its capacity
    free_at: Ints  # by node: the step from which it may move again
    best: Ints  # `inside`, as it was at the tightest
    hoses: Hoses


def to_hoses(uneven: Uneven, node_count: int) -> Hoses:
    """Return the hoses of some demands, with no site in the region."""
    total = ints(len(uneven.forth))
    np.add.at(total, uneven.hose_of_site, uneven.site_bandwidth)
    return Hoses(uneven, uneven.hose_of_site, total, ints(len(total)), *group_by(uneven.site_node, node_count))


@helper
def tightness_of(need: float, capacity: float) -> float:
    """Return need / capacity, which is 0 if nothing must cross."""
    return need / (max(capacity, 0.0) + TINY_CAPACITY) if need > _SOME_NEED else 0.0


@kernel
def tighten(ties: Ties, region: Region, order: Ints, is_inward: bool) -> float:
    """Put the tightest region found in ``region.best``, and return its tightness.

    If `is_inward`, the order takes nodes out of the whole network, and otherwise it adds them to an empty region.
    """
    _reset(ties, region, is_inward)
    best = _take_tightest_prefix(ties, region, order)
    _remember(region)
    last_gain = 0
    for step in range(1, _MOST_STEPS_A_NODE * len(region.inside)):
        node, tightness = _best_move(region, step)
        if node == _NO_NODE or step > last_gain + _PATIENCE + 1:
            break
        _move(ties, region, node)
        region.free_at[node] = step + _TABU_STEPS + 1
        if tightness > best * _TIGHTER:
            best = tightness
            last_gain = step
            _remember(region)
    return best


@helper
def _reset(ties: Ties, region: Region, is_whole: bool) -> None:
    """Make the region the whole network, or else empty."""
    way = FROM if is_whole else TOWARD
    sign = -1 if is_whole else 1
    region.total[_NEED] = 0.0
    region.total[_CAPACITY] = 0.0
    for node in range(len(region.inside)):
        region.inside[node] = is_whole
        region.free_at[node] = 0
        need = 0.0
        capacity = 0.0
        for tie in range(ties.first[node], ties.first[node + 1]):
            need += ties.need[tie, way]
            capacity += ties.capacity[tie, way]
        region.gain[node, _NEED] = sign * need
        region.gain[node, _CAPACITY] = sign * capacity
    hoses = region.hoses
    for hose in range(len(hoses.total)):
        hoses.inside[hose] = hoses.total[hose] if is_whole else 0
        _count_hose(region, hose, 1)


@helper
def _count_hose(region: Region, hose: int, sign: int) -> None:
    """Add to the gain of each site's node what it changes of a hose's need. With a `sign` of -1, take that off."""
    hoses, uneven = region.hoses, region.hoses.uneven
    total = hoses.total[hose]
    for site in range(uneven.first_site[hose], uneven.first_site[hose + 1]):
        node, bandwidth = uneven.site_node[site], uneven.site_bandwidth[site]
        without = hoses.inside[hose] - region.inside[node] * bandwidth
        joined = without + bandwidth
        region.gain[node, _NEED] += sign * (min(joined, total - joined) - min(without, total - without))


@helper
def _take_tightest_prefix(ties: Ties, region: Region, order: Ints) -> float:
    """Move as many of the first nodes of `order` as makes the tightest cut. Returns its tightness."""
    best = 0.0
    kept = 0
    for rank in range(len(order)):
        _move(ties, region, order[rank])
        tightness = tightness_of(region.total[_NEED], region.total[_CAPACITY])
        if tightness > best:
            best = tightness
            kept = rank + 1
    for rank in range(kept, len(order)):
        _move(ties, region, order[rank])
    return best


@helper
def _best_move(region: Region, step: int) -> tuple[int, float]:
    """Return the node that is free at this step and whose move makes the tightest cut, and that tightness."""
    chosen = _NO_NODE
    best = 0.0
    for node in range(len(region.inside)):
        sign = 1 - 2 * region.inside[node]
        need = region.total[_NEED] + sign * region.gain[node, _NEED]
        tightness = tightness_of(need, region.total[_CAPACITY] + sign * region.gain[node, _CAPACITY])
        if tightness > best and region.free_at[node] <= step:
            chosen = node
            best = tightness
    return chosen, best


@helper
def _move(ties: Ties, region: Region, node: int) -> None:
    """Move a node to the other side."""
    sign = 1 - 2 * region.inside[node]
    region.total[_NEED] += sign * region.gain[node, _NEED]
    region.total[_CAPACITY] += sign * region.gain[node, _CAPACITY]
    hoses = region.hoses
    sites = hoses.site[hoses.first_at[node] : hoses.first_at[node + 1]]
    for site in sites:
        _count_hose(region, hoses.hose_of_site[site], -1)
    region.inside[node] += sign
    for site in sites:
        hoses.inside[hoses.hose_of_site[site]] += sign * hoses.uneven.site_bandwidth[site]
        _count_hose(region, hoses.hose_of_site[site], 1)
    for tie in range(ties.first[node], ties.first[node + 1]):
        other = ties.other[tie]
        region.gain[other, _NEED] -= sign * (ties.need[tie, TOWARD] + ties.need[tie, FROM])
        region.gain[other, _CAPACITY] -= sign * (ties.capacity[tie, TOWARD] + ties.capacity[tie, FROM])


@helper
def _remember(region: Region) -> None:
    for node in range(len(region.inside)):
        region.best[node] = region.inside[node]
