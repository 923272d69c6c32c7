"""The proof of a bound on an objective of `solve`."""

from msgspec import Struct

from planner.problem.bound_proofs.by_link import ByLink


class Prices(Struct, frozen=True, tag_field="kind", tag="prices", omit_defaults=True):
    """The multipliers of the links' capacities.

    Attributes:
        prices: What a unit of bandwidth pays on each link, in the objective's own units.
        pinned: In a replanning, the demands that may not move. The bound is for plans that leave them where they are.
        demand: Under ``min-utilization``, a demand that alone fills some link up to the bound, whichever its path.
    """

    prices: ByLink
    pinned: tuple[str, ...] = ()
    demand: str | None = None
