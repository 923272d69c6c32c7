"""The bounds of a schedule that the checker can confirm, and their proofs."""

import math
from bisect import bisect_left
from fractions import Fraction
from itertools import accumulate
from operator import mul

import numpy as np
from msgspec.structs import replace

from planner.algorithms.certificates.cuts import crosses
from planner.engine.certified_bounds import by_link
from planner.engine.incumbent import Certified
from planner.problem.bound_proofs.slots import SlotPrices
from planner.problem.plan import Cut
from planner.runtime.compiled import Ints
from planner.scheduling.batch import Batch
from planner.scheduling.fitting import Fitting
from planner.scheduling.shortage import Shortage
from planner.scheduling.weight_left_out import WeightLeftOut


def prices_of_cut(batch: Batch, cut: Cut, deadline: int | None = None) -> SlotPrices:
    """Return a price of 1 on each arc of a cut, in the slots in which it is short."""
    arrays = batch.arrays
    inside = np.isin([node.id for node in batch.instance.nodes], cut.nodes)
    is_cut = crosses(arrays, inside, arrays.graph.tail, arrays.graph.head)
    return SlotPrices(by_link(arrays, is_cut.astype(np.float64)), cut.start or 0, cut.end or 0, deadline=deadline)


def least_left_out(fitting: Fitting, objective: WeightLeftOut) -> Certified:
    """Bound each tier by its stranded demands. If there is only one, a cut bounds it too."""
    batch = fitting.batch
    stranded = sorted(fitting.stranded)
    bounds = objective.by_tier(np.array(stranded, np.int64))
    proof = SlotPrices()
    if isinstance(fitting.proof, Cut) and len(bounds) == 1:
        relieving = _least_to_relieve(batch, fitting.proof, objective.weight)
        # The checker has the true weights, which need not add up to a whole number of rounded units.
        bounds[0] = max(bounds[0], math.floor(relieving) if objective.is_rounded else math.ceil(relieving))
        proof = prices_of_cut(batch, fitting.proof)
    names = tuple(batch.instance.demands[position].id for position in stranded)
    return Certified(objective.encode(bounds), lambda: replace(proof, stranded=names))


def _least_to_relieve(batch: Batch, cut: Cut, weight: Ints) -> Fraction:
    """Return the least weight whose going makes up what a cut lacks, if demands could go in part.

    At any price for a unit of relief, that is at least the price of all that is missing, less what each demand is
    cheaper than that. Floats only choose the price, which is that of the last demand that a knapsack would take.
    """
    bandwidth = batch.arrays.demands.bandwidth
    slots = Shortage(batch, batch.table.deadline).slots_across(cut)
    crossing = np.flatnonzero(slots * (bandwidth > 0))
    rough_reliefs = slots[crossing] * bandwidth[crossing].astype(float)
    order = crossing[(weight[crossing] / rough_reliefs).argsort()]
    reliefs = list(map(mul, slots[order].tolist(), bandwidth[order].tolist()))
    weights = weight[order].tolist()
    missing = (Fraction(cut.demand) - Fraction(cut.capacity)) * Fraction(10) ** batch.arrays.shift
    last = bisect_left(list(accumulate(reliefs)), missing)
    cheaper_by = sum(
        max(0, weights[last] * relief - own_weight * reliefs[last])
        for relief, own_weight in zip(reliefs, weights, strict=True)
    )
    least: Fraction = (weights[last] * missing - cheaper_by) / reliefs[last]
    return least
