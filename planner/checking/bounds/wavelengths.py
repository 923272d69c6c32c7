"""The bounds on wavelengths and on lightpaths that follow from prices of the fibres.

A lightpath pays at least the price of its cheapest path, and all together pay no more than the free wavelengths are
worth. Continuity plays no part, so that holds with any converters.

Each instance here is *counted*: its bandwidths are numbers of lightpaths, and its capacities are free wavelengths.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from operator import itemgetter

from planner.checking.bounds.cheapest_paths import cheapest_paths
from planner.checking.claims import Unconfirmed
from planner.checking.metrics import lengths_of
from planner.checking.network import Pool, arcs_by_start, arcs_of
from planner.problem.bound_proofs import BoundProof
from planner.problem.bound_proofs.wavelengths import FibrePrices
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Demand


def fewest_wavelengths(
    counted: Instance, demands: Sequence[Demand], set_aside: Sequence[int], proof: BoundProof
) -> Fraction:
    """Return the fewest wavelengths that are worth what `demands` must pay. Each of those must have a path."""
    prices = _prices_of(counted, proof)
    to_pay = Fraction(sum(price * count for price, count in _lightpath_prices(counted, demands, prices)))
    if not to_pay:
        return Fraction(0)
    whole, lost = _worth_of_wavelengths(counted, set_aside, prices)
    wavelengths = math.ceil(to_pay / whole)
    for wavelength in sorted(lost):
        if wavelength < wavelengths:
            to_pay += Fraction(lost[wavelength])
            wavelengths = math.ceil(to_pay / whole)
    return Fraction(wavelengths)


def most_lightpaths(counted: Instance, demands: Sequence[Demand], proof: BoundProof) -> Fraction:
    """Return how many lightpaths of `demands` the worth of the free wavelengths pays for, the cheapest first."""
    prices = _prices_of(counted, proof)
    free = {arc.pool: arc.capacity for arc in arcs_of(counted)}
    left = sum(prices[pool] * count for pool, count in free.items())
    lightpaths: Number = 0
    for price, count in sorted(_lightpath_prices(counted, demands, prices), key=itemgetter(0)):
        if price * count > left:
            return Fraction(lightpaths) + Fraction(left) // Fraction(price)
        left -= price * count
        lightpaths += count
    return Fraction(lightpaths)


def _prices_of(counted: Instance, proof: BoundProof) -> Mapping[Pool, Number]:
    if not isinstance(proof, FibrePrices):
        raise Unconfirmed("it says nothing of wavelengths.")
    return lengths_of(counted, proof.prices)


def _lightpath_prices(
    counted: Instance, demands: Sequence[Demand], prices: Mapping[Pool, Number]
) -> Iterator[tuple[Number, Number]]:
    """Yield the price of each demand's cheapest path and its number of lightpaths, unless it has no path."""
    leaving = {node: [arc for arc in arcs if arc.capacity] for node, arcs in arcs_by_start(counted).items()}
    for demand, price in cheapest_paths(leaving, demands, prices):
        yield price, demand.bandwidth or 0


def _worth_of_wavelengths(
    counted: Instance, set_aside: Sequence[int], prices: Mapping[Pool, Number]
) -> tuple[Fraction, Mapping[int, Number]]:
    """Return what a wavelength is worth if it is free on all fibres, and how much less each other one is worth."""
    whole: Number = 0
    lost: dict[int, Number] = defaultdict(int)
    for pool, link in {arc.pool: arc.link for arc in arcs_of(counted)}.items():
        fibres = 1 if link.fibres is None else link.fibres
        whole += prices[pool] * fibres
        for wavelength, times in Counter(link.lit).items():
            lost[wavelength] += prices[pool] * min(times, fibres)
    return Fraction(whole), lost | dict.fromkeys(set_aside, whole)
