"""The proof of a bound on wavelengths or lightpaths."""

from msgspec import Struct

from planner.problem.bound_proofs.by_link import ByLink


class FibrePrices(Struct, frozen=True, tag_field="kind", tag="fibre-prices", omit_defaults=True):
    """Prices at which the lightpaths together cannot pay more than the free wavelengths are worth.

    Attributes:
        prices: What one wavelength costs on any fibre of each link. Only their ratios matter. A cut is a price of 1
            on each of its links.
    """

    prices: ByLink
