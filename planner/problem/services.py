"""Services: the demands that are admitted together or not at all."""

from planner.problem.instance import Instance
from planner.problem.records import Demand
from planner.problem.vpns import demands_of

# The reason of a demand begins with this if it is rejected only since its service is.
WITH_ITS_SERVICE = "goes with its service"


def all_demands(instance: Instance) -> list[Demand]:
    """Return the demands that a plan's routes and rejections name: the instance's own, and then those of its VPNs."""
    of_vpns = [demand for vpn in instance.vpns for demand in demands_of(vpn, instance.link_model)]
    return [*instance.demands, *of_vpns]


def services_of(instance: Instance) -> dict[str, list[Demand]]:
    """Return the demands of each service, by its name. A VPN is a service, unless it names one that it is part of."""
    services: dict[str, list[Demand]] = {}
    for demand in instance.demands:
        if demand.service is not None:
            services.setdefault(demand.service, []).append(demand)
    for vpn in instance.vpns:
        services.setdefault(vpn.service or vpn.id, []).extend(demands_of(vpn, instance.link_model))
    return services
