"""Online routing with exact state: the shortest path, the lowest level and the widest path."""

from planner.graph.simple_paths import Path
from planner.routing import qos_paths
from planner.simulation.core import Model
from planner.simulation.network import Request, SimulatedNetwork

_SAMPLING = 10  # connectivity costs several searches, so only one arrival in so many measures it


class Routing(Model):
    """The ``routing`` study: each arrival is routed at once over the residual capacities, or blocked."""

    def __init__(self, network: SimulatedNetwork, policy: str, seed: int) -> None:
        super().__init__(network, policy, seed)
        self._capacities = list[float](network.capacities)
        self._residual = list(self._capacities)
        self._total_capacity = sum(network.capacities)
        self._levels = sorted({network.units(demand.bandwidth or 0) for demand in network.instance.demands})
        self._counted_arrivals = 0

    def arrive(self, request: Request) -> None:
        find = self.network.finder(request.source, request.target)
        if request.counted:
            if self._counted_arrivals % _SAMPLING == 0:
                self._observe_connectivity(request, find)
            self._counted_arrivals += 1
        path = self._route(find, request.bandwidth)
        self.observe(request, blocking=path is None, utilization=self._utilization())
        if path is not None:
            self.observe(request, hops=len(path))
            self._add_residual(path, -request.bandwidth)
            self.after(request.holding, self._add_residual, path, request.bandwidth)

    def is_idle(self) -> bool:
        return self._residual == self._capacities

    def _route(self, find: qos_paths.Finder, bandwidth: int) -> Path | None:
        if self.policy == "sp":
            return qos_paths.shortest(find, self.network.hops, self._residual, bandwidth)
        levels = self._residual if self.policy == "wp" else self._levels
        return qos_paths.lowest_level(find, self._residual, bandwidth, levels)

    def _utilization(self) -> float:
        if not self._total_capacity:
            return 0
        return 1 - sum(self._residual) / self._total_capacity

    def _observe_connectivity(self, request: Request, find: qos_paths.Finder) -> None:
        width_when_empty = _widest_width(find, self._capacities)
        if width_when_empty:
            self.observe(request, connectivity=_widest_width(find, self._residual) / width_when_empty)

    def _add_residual(self, path: Path, amount: int) -> None:
        for arc in path:
            self._residual[arc] += amount


def _widest_width(find: qos_paths.Finder, widths: list[float]) -> float:
    """Return the width of the widest path, or 0 if there is none."""
    path = qos_paths.lowest_level(find, widths, 0, widths)
    return min(widths[arc] for arc in path) if path else 0
