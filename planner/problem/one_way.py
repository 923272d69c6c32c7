"""The demands as routers see them: traffic in one direction, from one node to another."""

from msgspec.structs import replace

from planner.problem.instance import Instance
from planner.problem.scope import require_forwardable
from planner.problem.unfolding import Unfolding

WAY_BACK = " (back)"  # after a demand's id, as the name of its traffic from the target to the source


def one_way(instance: Instance) -> Instance:
    """Return the instance with its VPNs and parts unfolded, and with each way back as a demand of its own.

    Raises:
        InputError: If the instance sets a field that IGP routing cannot honour.
    """
    if not instance.vpns and not any(demand.parts or demand.reverse_bandwidth for demand in instance.demands):
        require_forwardable(instance)
        return instance
    # Only on duplex links does unfolding keep the two ways of a demand apart.
    unfolding = Unfolding(replace(instance, network=replace(instance.network, link_model="duplex")))
    with unfolding.locating_faults():
        require_forwardable(unfolding.instance)
    demands = unfolding.instance.demands
    ways_back = [
        replace(
            demand,
            id=demand.id + WAY_BACK,
            source=demand.target,
            target=demand.source,
            bandwidth=demand.reverse_bandwidth,
            bandwidths=(),
            reverse_bandwidth=None,
        )
        for demand in demands
        if demand.reverse_bandwidth
    ]
    forth = [replace(demand, reverse_bandwidth=None) if demand.reverse_bandwidth else demand for demand in demands]
    return replace(instance, demands=forth + ways_back, vpns=())
