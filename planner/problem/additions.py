"""What an expansion buys."""

from msgspec import Struct

from planner.problem.numbers import Number


class Purchase(Struct, frozen=True):
    """So many modules of one size.

    Attributes:
        capacity: The size of one. None is unlimited.
        count: How many are bought.
    """

    capacity: Number | None
    count: int


class Addition(Struct, frozen=True):
    """Capacity to buy on a link.

    Attributes:
        link: The link's id.
        capacity: How much is added.
        cost: What that costs, with any set-up.
        modules: The modules that make it up. Empty if capacity is sold by the unit.
    """

    link: str
    capacity: Number
    cost: Number
    modules: tuple[Purchase, ...] = ()
