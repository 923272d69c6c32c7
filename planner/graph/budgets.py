"""Hop limits, delay limits and filters in one form, for kernels: sums along a route that must stay within a limit."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import to_units
from planner.problem.constraints import constrained_positions
from planner.problem.filters import LinkIndex
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.runtime.compiled import Floats

Kind = tuple[Sequence[Number], Sequence[Number | None]]  # what each link costs, and each demand's limit

_MOST_TOTAL = 2**50  # of all links together, so that floats hold every sum exactly
_MOST_LIMIT = 2**52


class Budgets(NamedTuple):
    """A column for each kind. A filter is a cost of 1 on the links that it closes, with a limit of 0."""

    spend: Floats  # by link or arc
    limits: Floats  # by demand


def budgets_of(instance: Instance, *more: Kind, generous: bool = False) -> Budgets:
    """Return the budgets of the demands' limits and filters, after those of `more` kinds, in whole units.

    With too many digits, what links cost rounds up. If `generous` it rounds down, so that no true route is lost.
    """
    links, demands = instance.links, instance.demands
    delays: Kind = [link.delay or 0 for link in links], [demand.max_delay for demand in demands]
    hops: Kind = [1] * len(links), [demand.max_hops for demand in demands]
    kinds = [kind for kind in (*more, delays, hops, *_filters(instance)) if kind[1].count(None) < len(demands)]
    budgets = Budgets(np.zeros((len(links), len(kinds))), np.zeros((len(demands), len(kinds))))
    rounding = math.floor if generous else math.ceil
    for column, (spend, limits) in enumerate(kinds):
        budgets.spend[:, column], shift = to_units(spend, sum(map(math.ceil, spend)), _MOST_TOTAL, rounding)
        budgets.limits[:, column] = limits_in_units(limits, shift)
    return budgets


def limits_in_units(limits: Sequence[Number | None], shift: int) -> list[float]:
    """Return each limit times 10 ** `shift`, rounded down. None becomes infinity."""
    scale = Fraction(10) ** shift
    units: dict[Number | None, float] = {None: math.inf}
    for limit in set(limits):
        if limit is not None:
            units[limit] = min(_MOST_LIMIT, math.floor(Fraction(limit) * scale))
    return [units[limit] for limit in limits]


def _filters(instance: Instance) -> Iterator[Kind]:
    """Yield a kind for each set of links that is closed to some demand."""
    index = LinkIndex(instance.links)
    limits: dict[frozenset[int], list[Number | None]] = {}
    for position in constrained_positions(instance):
        if closed := index.closed_to(instance.demands[position]):
            if closed not in limits:
                limits[closed] = [None] * len(instance.demands)
            limits[closed][position] = 0
    for closed, own in limits.items():
        yield [int(link in closed) for link in range(len(instance.links))], own
