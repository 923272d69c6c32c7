"""After a search: the simplest proof that can be found, and the bottlenecks."""

from collections.abc import Iterable
from itertools import islice
from typing import TypeVar

import numpy as np

from planner.algorithms.certificates.metrics import SIMPLEST_FIRST, find_metric, lengths_of
from planner.algorithms.certificates.prover import Prover
from planner.algorithms.lagrangian_ascent import Ascent
from planner.checking.checker import is_confirmed
from planner.diagnosis.bottlenecks import describe_region, distinct_regions
from planner.engine.goal import Goal
from planner.graph.arrays import Arrays
from planner.problem.numbers import ratio
from planner.problem.plan import Bottleneck, Cut, Metric, NoRoute, Packing, Plan, Proof, Search
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints

T = TypeVar("T")

_ASCENT_SLICES = 300
_DEMANDS_READ = 400_000  # by all bottlenecks together, once here and once in the checker


def explain(
    arrays: Arrays, proof: Proof | None, room: Ints, clock: Clock, most: int, *, fits: bool
) -> tuple[Proof | None, tuple[Bottleneck, ...]]:
    """A proof at least as simple as `proof`, and up to `most` bottlenecks, the worst first.

    `room` is what the best plan leaves. If everything `fits`, the bottlenecks are the cuts that will fill first.
    """
    instance, prover = arrays.instance, Prover(arrays)
    prices = lengths_of(arrays, proof) if isinstance(proof, Metric) else None
    if prices is None and (fits or proof is None or isinstance(proof, Search)):
        prices = _best_prices(arrays, clock)
    most = min(most, 1 + _DEMANDS_READ // (len(instance.demands) + 1))
    packing = None
    if not (fits or isinstance(proof, Cut | NoRoute)):
        cut = _first(prover.cut(prices, room, 12), clock)
        packing = None if cut else proof if isinstance(proof, Packing) else _first(prover.packing(), clock)
    regions = list(islice(distinct_regions(arrays, prover.finder, prices, room, clock), most))
    found = [describe_region(instance, nodes) for nodes in regions]
    if isinstance(proof, Cut) and not any(one.demand > one.capacity for one in found):
        found = [describe_region(instance, proof.nodes)]
    if short := sorted((one for one in found if one.demand > one.capacity), key=lambda one: -one.missing):
        worst = Cut(short[0].nodes, short[0].demand, short[0].capacity)
        return proof if isinstance(proof, NoRoute) else worst, tuple(short)
    found.sort(key=lambda one: -ratio(one.demand, one.capacity))
    if fits or isinstance(proof, NoRoute):
        return proof, tuple(found) if fits else ()
    if packing and _holds(arrays, packing):
        return packing, (describe_region(instance, packing.nodes, unpackable=True),)
    metric = None if prices is None else _first(find_metric(arrays, prices, SIMPLEST_FIRST), clock)
    return metric if metric and _holds(arrays, metric) else proof, tuple(found)


def _best_prices(arrays: Arrays, clock: Clock) -> Floats:
    ascent = Ascent(Goal("min-utilization", arrays, np.arange(len(arrays.demands.source))))
    climbing = clock.until((clock.seconds() + clock.limit) / 2)
    for _ in range(_ASCENT_SLICES):
        if ascent.converged or climbing.stopped():
            break
        ascent.advance()
    return ascent.relaxation.prices


def _first(search: Iterable[T | None], clock: Clock) -> T | None:
    for found in search:
        if found or clock.stopped():
            return found
    return None


def _holds(arrays: Arrays, proof: Proof) -> bool:
    """What is proven of rounded numbers may not be true of the instance."""
    return not arrays.rounded or is_confirmed(arrays.instance, Plan(status="infeasible", certificate=proof))
