"""The checks that a message from a socket must pass before a node acts on it."""

from planner.simulation.messages import Message, Signal, State
from planner.simulation.network import SimulatedNetwork


def is_sound(message: Message, network: SimulatedNetwork, node: int) -> bool:
    """Return whether a message speaks of this network, and may be received by this node."""
    if isinstance(message, State):
        return _is_sound_state(message, network)
    if isinstance(message, Signal):
        return _is_sound_route(message, network, node) and _is_sound_mask(message, network)
    return True


def _is_sound_state(state: State, network: SimulatedNetwork) -> bool:
    """Return whether the news is of its origin's own arcs, and of wavelengths that exist."""
    for arc, load, free in state.arcs:
        if not (0 <= arc < len(network.owner) and network.owner[arc] == state.origin):
            return False
        if not (0 <= load <= network.settings.wavelengths and _is_wavelength_set(free or 0, network)):
            return False
    return True


def _is_sound_route(signal: Signal, network: SimulatedNetwork, node: int) -> bool:
    """Return whether a signal's route is a simple path of the network, and the signal is at this node of it."""
    nodes = signal.nodes
    if not signal.arcs or len(nodes) != len(signal.arcs) + 1 or len(set(nodes)) != len(nodes):
        return False
    if not (0 <= signal.hop < len(nodes) and nodes[signal.hop] == node):
        return False
    steps = zip(nodes, nodes[1:], signal.arcs, strict=False)
    return all(0 <= start < network.node_count and (end, arc) in network.out[start] for start, end, arc in steps)


def _is_sound_mask(signal: Signal, network: SimulatedNetwork) -> bool:
    """Return whether a signal's wavelengths exist. One that reserves must name exactly one."""
    if signal.kind in ("path", "reserve") and signal.mask.bit_count() != 1:
        return False
    return _is_wavelength_set(signal.mask, network)


def _is_wavelength_set(mask: int, network: SimulatedNetwork) -> bool:
    return 0 <= mask < 1 << network.settings.wavelengths
