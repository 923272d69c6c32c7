"""Hop limits, delay limits and filters in one form, for kernels: sums along a route that must stay within a limit."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import to_units
from planner.problem.constraints import FILTERS, bars, constraints_of
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.runtime.compiled import Floats

Kind = tuple[Sequence[Number], Sequence[Number | None]]  # what each link costs, and each demand's limit


class Budgets(NamedTuple):
    """A column for each kind. A filter is a cost of 1 on the links that it bars, with a limit of 0."""

    spend: Floats  # by link or arc
    limits: Floats  # by demand


def budgets_of(instance: Instance, *more: Kind, generous: bool = False) -> Budgets:
    """Whole units keep the kernels' sums exact. With too many digits, what links cost rounds up.

    If `generous` it rounds down, so that no route within the true limits is lost.
    """
    rounding = math.floor if generous else math.ceil
    links, demands = instance.links, instance.demands
    kinds = [
        *more,
        ([link.delay or 0 for link in links], [one.max_delay for one in demands]),
        ([1] * len(links), [one.max_hops for one in demands]),
    ]
    keys = [
        tuple(getattr(one, name) for name in FILTERS) if set(constraints_of(one)) & set(FILTERS) else None
        for one in demands
    ]
    for key, demand in dict(zip(keys, demands, strict=True)).items():
        if key is not None:
            kinds.append(
                ([int(bool(bars(demand, link))) for link in links], [0 if other == key else None for other in keys])
            )
    kinds = [kind for kind in kinds if kind[1].count(None) < len(demands)]
    budgets = Budgets(np.zeros((len(links), len(kinds))), np.zeros((len(demands), len(kinds))))
    for column, (spend, limits) in enumerate(kinds):
        budgets.spend[:, column], shift = to_units(spend, sum(map(math.ceil, spend)), 2**50, rounding)
        scale = Fraction(10) ** shift
        budgets.limits[:, column] = [
            np.inf if most is None else min(2**52, math.floor(Fraction(most) * scale)) for most in limits
        ]
    return budgets
