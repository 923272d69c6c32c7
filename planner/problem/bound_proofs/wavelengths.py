"""The proof of a bound on wavelengths or lightpaths."""

from msgspec import Struct

from planner.problem.bound_proofs.by_link import ByLink


class FibrePrices(Struct, frozen=True, tag_field="kind", tag="fibre-prices", omit_defaults=True):
    """The multipliers of the links' capacities.

    Attributes:
        prices: What a unit of bandwidth pays on each link, in the objective's own units.
    """

    prices: ByLink
