"""What demands must pay under prices, and the steps to which a bound may be rounded."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from planner.checking.hoses import is_uneven
from planner.checking.network import Pool
from planner.checking.path_search import ENDLESS
from planner.checking.route_search import IsWide, RouteSearch
from planner.checking.uneven_search import UnevenSearch
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Demand
from planner.problem.vpns import Hose


def least_payments(
    instance: Instance, demands: Sequence[Demand], is_wide: IsWide, prices: Mapping[Pool, Number]
) -> list[Number]:
    """Return for each demand a lower bound on Σ amount × price over any admissible route of it, with its backup.

    It is ENDLESS only if the demand has no route over the arcs that `is_wide` accepts.
    """
    even = [demand for demand in demands if not is_uneven(demand)]
    estimates = iter(RouteSearch(instance, is_wide, prices).best_estimates(even, thorough=True))
    uneven_search = UnevenSearch(instance, is_wide, prices, (), thorough=True)
    payments = []
    for demand in demands:
        if is_uneven(demand):
            payments.append(uneven_search.least(demand))
            continue
        length = next(estimates).least
        payments.append(ENDLESS if length == ENDLESS else length * (demand.bandwidth or 0))
    return payments


def common_step(numbers: Iterable[Number | Fraction]) -> Fraction:
    """Return the greatest number of which all these are multiples. It is 0 if they all are.

    >>> from decimal import Decimal
    >>> common_step([6, Decimal("1.5"), 0])
    Fraction(3, 2)
    """
    ratios = [number.as_integer_ratio() for number in set(numbers)]
    return Fraction(math.gcd(*(top for top, _ in ratios)), math.lcm(*(bottom for _, bottom in ratios)))


def load_step(demands: Iterable[Demand]) -> Fraction:
    """Return a number of which every load of these demands is a multiple, in any period."""
    sizes: set[Number] = set()
    for demand in demands:
        if isinstance(demand, Hose):
            sizes.update(demand.site_bandwidths)
        else:
            sizes.update((demand.bandwidth or 0, demand.reverse_bandwidth or 0, *demand.bandwidths))
    return common_step(sizes)


def rounded_up(number: Fraction, step: Fraction) -> Fraction:
    """Return the least multiple of `step` that is `number` or more. A step of 0 rounds nothing."""
    return math.ceil(number / step) * step if step else number


def rounded_down(number: Fraction, step: Fraction) -> Fraction:
    """Return the greatest multiple of `step` that is `number` or less. A step of 0 rounds nothing."""
    return -rounded_up(-number, step)
