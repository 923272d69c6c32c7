"""The proof of a bound under periods and failures."""

from msgspec import Struct

from planner.problem.bound_proofs.by_link import ByLink


class ScenarioPrices(Struct, frozen=True, tag_field="kind", tag="scenario-prices", omit_defaults=True):
    """The multipliers of the links' capacities.

    Attributes:
        prices: What a unit of bandwidth pays on each link, in the objective's own units.
    """

    prices: ByLink
