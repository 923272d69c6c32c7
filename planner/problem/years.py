"""What a plan says about the years to come, as all traffic grows."""

from msgspec import Struct

from planner.problem.additions import Addition
from planner.problem.numbers import Number
from planner.problem.routes import Exposure, Recovery, Route

MOST_YEARS = 100


class Year(Struct, frozen=True, omit_defaults=True):
    """One year of an expansion. It keeps all that the years before it have bought.

    Attributes:
        year: Its number. Year 0 is today.
        additions: What is bought for this year. A set-up cost is part of a link's first addition.
        cost: What those cost.
        total: The cost of all additions up to this year, and of routing this year's traffic.
        bound: No expansion of today's network carries this year's traffic for a lower `total`.
        moved: The demands whose route or backup is another than in the year before, or in year 0 than in the old plan.
            A part is named ``ID (part N)``.
        routes, recovery, exposed: As for a `Plan`, under this year's traffic.
    """

    year: int
    additions: tuple[Addition, ...]
    cost: Number
    total: Number
    bound: Number
    moved: tuple[str, ...]
    routes: tuple[Route, ...]
    recovery: tuple[Recovery, ...] = ()
    exposed: tuple[Exposure, ...] = ()


class Fill(Struct, frozen=True, omit_defaults=True):
    """When a cut fills, in one scenario.

    Attributes:
        nodes, links, demand, capacity: As for a `Bottleneck`, with today's traffic.
        year: The first year in which more must cross it than it holds. None if that is after the plan's last year.
        failure, period: As for a `Cut`.
    """

    nodes: tuple[str, ...]
    links: tuple[str, ...]
    demand: Number
    capacity: Number
    year: int | None
    failure: str | None = None
    period: str | None = None
