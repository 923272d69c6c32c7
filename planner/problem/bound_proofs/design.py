"""The proof of a bound on the cost of an expansion."""

from msgspec import Struct

from planner.problem.bound_proofs.by_link import ByLink
from planner.problem.numbers import Number


class RoundedCutSet(Struct, frozen=True):
    """What must be bought across a cut, rounded up to whole modules.

    Attributes:
        nodes: The nodes on one side of the cut.
        missing: What must cross it beyond the capacity that is installed, or less.
        module: The size to which that is rounded up.
        price: The multiplier, for each module.
    """

    nodes: tuple[str, ...]
    missing: Number
    module: Number
    price: Number


class Potentials(Struct, frozen=True):
    """The multipliers of some demands' flow conservation.

    Attributes:
        nodes: The nodes that have a potential. That of any other is 0.
        unit: What a potential of 1 is worth.
        by_demand: For each demand's id, its potential at each of `nodes`.
    """

    nodes: tuple[str, ...]
    unit: Number
    by_demand: dict[str, tuple[int, ...]]


class DesignProof(Struct, frozen=True, tag_field="kind", tag="design", omit_defaults=True):
    """The multipliers under which each link can be bought for by itself.

    Attributes:
        prices: What a unit of bandwidth pays on each link, beside the routing cost.
        potentials: Those of the demands that have some. They pay no prices.
        cut_sets: The inequalities that have a multiplier.
    """

    prices: ByLink = {}
    potentials: Potentials | None = None
    cut_sets: tuple[RoundedCutSet, ...] = ()
