"""The demands as routers see them: traffic in one direction, from one node to another."""

from collections.abc import Sequence

from msgspec.structs import replace

from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.records import Demand
from planner.problem.scope import require_forwardable
from planner.problem.unfolding import Unfolding

_WAY_BACK = " (back)"  # after a demand's id, as the name of its traffic from the target to the source


def one_way(instance: Instance) -> Instance:
    """Return the instance with its VPNs and parts unfolded, and with each way back as a demand of its own.

    Raises:
        InputError: If the instance sets a field that IGP routing cannot honour.
    """
    if not instance.vpns and not any(demand.parts or demand.reverse_bandwidth for demand in instance.demands):
        require_forwardable(instance)
        return instance
    unfolding = unfolding_by_way(instance)
    with unfolding.locating_faults():
        require_forwardable(unfolding.instance)
    demands = unfolding.instance.demands
    forth = [replace(demand, reverse_bandwidth=None) if demand.reverse_bandwidth else demand for demand in demands]
    return replace(instance, demands=[*forth, *ways_back(demands).values()], vpns=())


def unfolding_by_way(instance: Instance) -> Unfolding:
    """Return an unfolding that keeps the two ways of a demand apart, as only that of duplex links does."""
    return Unfolding(replace(instance, network=replace(instance.network, link_model="duplex")))


def ways_back(demands: Sequence[Demand]) -> dict[str, Demand]:
    """Return the traffic back of each two-way demand as a demand of its own, by the id of the former.

    Raises:
        InputError: If the id of one is taken.
    """
    taken = {demand.id for demand in demands}
    ways = {}
    for demand in demands:
        if not demand.reverse_bandwidth or demand.targets:
            continue
        name = demand.id + _WAY_BACK
        if name in taken:
            raise InputError(f"demand {quoted(name)} has the name of the way back of {quoted(demand.id)}. Rename it.")
        turned = replace(demand, id=name, source=demand.target, target=demand.source)
        ways[demand.id] = replace(turned, bandwidths=(), bandwidth=demand.reverse_bandwidth, reverse_bandwidth=None)
    return ways
