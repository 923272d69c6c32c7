"""The multipliers of a design's relaxation, as a plan states them."""

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from planner.engine.certified_bounds import by_link, rounded_cut_set, short_decimal
from planner.engine.problem import Problem
from planner.expansion.bounds.inequalities import Inequality
from planner.expansion.bounds.relaxation import Parts
from planner.problem.bound_proofs.design import DesignProof, Potentials
from planner.runtime.compiled import Floats, Ints

_DIGITS_OF_A_POTENTIAL = 7  # of the highest


def round_potentials(potentials: Floats) -> Decimal:
    """Round the potentials, in place, to whole numbers of a power of ten. Returns that."""
    highest = float(np.abs(potentials).max(initial=0)) or 1.0
    unit = Decimal(1).scaleb(math.ceil(math.log10(highest)) - _DIGITS_OF_A_POTENTIAL)
    potentials[:] = np.rint(potentials / float(unit)) * float(unit)
    return unit


def design_proof(
    problem: Problem, climbing: Ints, places: Sequence[Inequality | None], given: Parts, unit: Decimal
) -> DesignProof:
    """Return the proof with these multipliers, of which the potentials are whole numbers of `unit`."""
    instance = problem.instance
    nodes = [node.id for node in instance.nodes]
    cut_sets = tuple(
        rounded_cut_set(problem, np.flatnonzero(own.inside), own.missing, int(own.rounding.divisor), price)
        for own, price in zip(places, given.cut_sets.tolist(), strict=True)
        if own and price > 0
    )
    rows = np.rint(given.potentials.T / float(unit)).astype(np.int64).tolist()
    by_demand = {instance.demands[demand].id: tuple(row) for demand, row in zip(climbing.tolist(), rows, strict=True)}
    potentials = Potentials(tuple(nodes), short_decimal(float(unit)), by_demand) if by_demand else None
    return DesignProof(by_link(problem, given.prices, 10.0**problem.shift), potentials, cut_sets)
