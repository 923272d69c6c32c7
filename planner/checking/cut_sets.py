"""What must cross the cut around a region, and what its links hold."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from planner.checking.claims import FalseClaim
from planner.checking.network import Arc, arcs_of
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.records import Demand
from planner.problem.vpns import Hose


class CutSet(NamedTuple):
    """The arcs that leave a region, and the demands that draw on them, each with the bandwidth that it takes there.

    A protected demand is listed twice.
    """

    arcs: list[Arc]
    demands: list[Demand]

    @property
    def capacities(self) -> list[Number]:
        return [arc.capacity for arc in self.arcs]

    @property
    def bandwidths(self) -> list[Number]:
        return [demand.bandwidth or 0 for demand in self.demands]

    @property
    def unsplit(self) -> list[Demand]:
        """The demands that must cross on one link. A hose may take several."""
        return [demand for demand in self.demands if not isinstance(demand, Hose)]

    def require_figures(self, demand: Number, capacity: Number) -> None:
        """Raise FalseClaim unless these are the cut's totals."""
        if (demand, capacity) != (sum(self.bandwidths), sum(self.capacities)):
            raise FalseClaim(f"it gives {plain(demand)} and {plain(capacity)}, but {self.in_words()}.")

    def in_words(self) -> str:
        """Return the cut's totals as a clause."""
        return f"{plain(sum(self.bandwidths))} must cross the cut, which holds {plain(sum(self.capacities))}"


def paths_needed(instance: Instance) -> Iterator[Demand]:
    """Yield each demand once for each path from its source to its first target that any plan must hold.

    A two-way demand is followed by its way back, as a demand of its own. Hoses are left out.
    """
    for demand in instance.demands:
        if isinstance(demand, Hose):
            continue
        ways = [demand]
        if demand.reverse_bandwidth:
            ways.append(Demand(demand.id, demand.target, demand.source, demand.reverse_bandwidth))
        yield from ways * 2 if demand.protection else ways


def cut_set_of(instance: Instance, nodes: Collection[str]) -> CutSet:
    """Return the cut-set of `nodes`. Demands that enter count only where both directions share a link's capacity."""
    inside = set(nodes)
    unknown = inside - {node.id for node in instance.nodes}
    if unknown:
        raise FalseClaim(f"node {quoted(min(unknown))} is not in the instance.")
    arcs = [arc for arc in arcs_of(instance) if arc.start in inside and arc.end not in inside]
    crossing = [demand for demand in paths_needed(instance) if (demand.source in inside) != (demand.target in inside)]
    if instance.link_model != "undirected":
        crossing = [demand for demand in crossing if demand.source in inside]
    return CutSet(arcs, [*crossing, *_hoses_across(instance, inside)])


def _hoses_across(instance: Instance, inside: set[str]) -> Iterator[Hose]:
    """Yield each hose that has sites on both sides, with the smaller of their sums as its bandwidth."""
    for hose in instance.demands:
        if isinstance(hose, Hose):
            within = [bandwidth for site, bandwidth in hose.sites.items() if site in inside]
            without = [bandwidth for site, bandwidth in hose.sites.items() if site not in inside]
            if within and without:
                yield replace(hose, bandwidth=min(sum(within), sum(without)))
