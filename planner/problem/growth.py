"""``--growth`` and ``--years``: all traffic grows by one share a year."""

from fractions import Fraction
from typing import NamedTuple

from msgspec.structs import replace

from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import MOST_DIGITS, Number, exactly, product, to_amount
from planner.problem.plan import Plan
from planner.problem.records import Demand, to_count
from planner.problem.vpns import Vpn
from planner.problem.years import MOST_YEARS

_TRAFFIC = "the grown traffic"


class Growth(NamedTuple):
    """Year k has (1 + `rate`) ** k times today's traffic, up to `last_year`. `growth_for` makes it from a user's."""

    rate: Number
    last_year: int

    def in_year(self, instance: Instance, year: int) -> Instance:
        """Return the instance with exactly the traffic of a year. Every record keeps its position.

        Raises:
            InputError: If that traffic has more digits than a number may.
        """
        if year == 0:
            return instance
        try:
            factor = self._factor(year)
            demands = [_grown_demand(demand, factor) for demand in instance.demands]
            vpns = [_grown_vpn(vpn, factor) for vpn in instance.vpns]
        except InputError:
            raise InputError(
                f"the traffic of year {year} has more than {MOST_DIGITS} digits. Round --growth, or give fewer --years."
            ) from None
        return replace(instance, demands=demands, vpns=vpns)

    def first_year_above(self, today: Number, limit: Number) -> int | None:
        """Return the first year in which some traffic is above a limit, or None if there is none.

        >>> growth_for(0.5, 5).first_year_above(100, 225), growth_for(0.5, 2).first_year_above(100, 225)
        (3, None)
        """
        traffic = Fraction(today)
        for year in range(self.last_year + 1):
            if traffic > Fraction(limit):
                return year
            traffic *= 1 + Fraction(self.rate)
        return None

    def recorded_in(self, plan: Plan) -> Plan:
        """Return the plan with this growth, to which `check` will hold it."""
        return replace(plan, growth=self.rate, last_year=self.last_year)

    def _factor(self, year: int) -> Number:
        with exactly():
            yearly = 1 + self.rate
        factor: Number = 1
        for _ in range(year):
            factor = product(factor, yearly, _TRAFFIC)
        return factor


def growth_for(rate: Number | float | None, years: int | None) -> Growth:
    """Return the growth that the arguments of `expand` or `diagnose` give.

    Raises:
        InputError: If one of the two is missing or out of range.
    """
    if rate is None:
        raise InputError("--years says for how long the traffic grows. Add --growth, such as 30%.")
    if years is None:
        raise InputError("--growth is by the year. Add --years, such as 5.")
    last_year = to_count(years, "--years")
    if last_year > MOST_YEARS:
        raise InputError(f"--years is {quoted(years)}. Give how many years to look ahead, up to {MOST_YEARS}.")
    return Growth(to_amount(rate, "--growth"), last_year)


def year_of(plan: Plan) -> int:
    """Return the year of whose traffic a true plan's routes and certificate speak."""
    if plan.last_year is None or plan.additions is None:
        return 0
    return min(len(plan.years), plan.last_year)


def with_traffic_of(instance: Instance, plan: Plan) -> Instance:
    """Return the instance with the traffic of which a true plan's routes and certificate speak."""
    return Growth(plan.growth or 0, plan.last_year or 0).in_year(instance, year_of(plan))


def _grown_demand(demand: Demand, factor: Number) -> Demand:
    return replace(
        demand,
        bandwidth=_grown(demand.bandwidth, factor),
        bandwidths=tuple(_grown(bandwidth, factor) for bandwidth in demand.bandwidths),
        reverse_bandwidth=_grown(demand.reverse_bandwidth, factor),
    )


def _grown_vpn(vpn: Vpn, factor: Number) -> Vpn:
    return replace(vpn, sites=tuple(replace(site, bandwidth=_grown(site.bandwidth, factor)) for site in vpn.sites))


def _grown(bandwidth: Number | None, factor: Number) -> Number | None:
    return bandwidth and product(bandwidth, factor, _TRAFFIC)
