"""Lightpaths in the instance's names."""

from planner.graph.fibres import FibreNetwork, Lightpath
from planner.problem.plan import Route


def named_route(network: FibreNetwork, demand: str, source: str, lightpath: Lightpath) -> Route:
    """Return the route of a lightpath from `source`. It lists its wavelengths only if it is converted."""
    links = [network.instance.links[network.link[arc]] for arc in lightpath.arcs]
    nodes = [source]
    for link in links:
        nodes.append(link.target if link.source == nodes[-1] else link.source)
    wavelengths = lightpath.wavelengths
    is_converted = len(set(wavelengths)) > 1
    return Route(
        demand,
        tuple(link.id for link in links),
        tuple(nodes),
        wavelength=wavelengths[0] if wavelengths else 0,
        wavelengths=wavelengths if is_converted else (),
    )
