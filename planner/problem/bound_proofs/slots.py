"""The proof of a bound on a schedule."""

from msgspec import Struct

from planner.problem.bound_proofs.by_link import ByLink


class SlotPrices(Struct, frozen=True, tag_field="kind", tag="slot-prices", omit_defaults=True):
    """Prices of the links in an interval, and demands that fit nowhere even alone.

    Attributes:
        prices: What a unit of bandwidth pays on each link in each slot of the interval. Only their ratios matter. A
            cut is a price of 1 on each of its links. None if no link has a price.
        start: The first slot of the interval.
        end: The slot after its last.
        stranded: Demands that have no route in the calendar, even with no other placed.
        deadline: Under ``earliest-finish``, the slot by which not everything can have arrived. The other fields show
            that, with this as the deadline of every demand that has an end.
    """

    prices: ByLink | None = None
    start: int = 0
    end: int = 0
    stranded: tuple[str, ...] = ()
    deadline: int | None = None
