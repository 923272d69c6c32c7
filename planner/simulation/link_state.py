"""One node's view of the wavelengths, and when it tells the others of its own arcs."""

from bisect import bisect_right
from collections.abc import Sequence

from planner.simulation.messages import State
from planner.simulation.network import SimulatedNetwork

NO_NODE = -1

_THRESHOLDS = (0.2, 0.6)  # the utilizations that separate low, middle and high


class View:
    """Each arc's `free` wavelengths, as a bit mask, and its load. It is exact for the node's `own` arcs.

    With global state, all nodes write to the lists of one `shared` view, which is that of NO_NODE.
    """

    def __init__(self, network: SimulatedNetwork, node: int, shared: "View | None" = None) -> None:
        arc_count = len(network.owner)
        self._node = node
        self._mode = network.settings.link_state
        self._wavelengths = network.settings.wavelengths
        self.all_wavelengths = (1 << self._wavelengths) - 1
        self.free: list[int] = shared.free if shared else [self.all_wavelengths] * arc_count
        self.loads: list[int] = shared.loads if shared else [0] * arc_count
        self.own = [arc for arc, owner in enumerate(network.owner) if owner == node]
        self._serial = 0  # of the node's own latest news
        self._latest = [0] * arc_count  # by arc: the serial of the latest news of it

    def free_on_all(self, arcs: Sequence[int], wavelengths: int) -> int:
        """Return those of a set of wavelengths that are free on all these arcs."""
        for arc in arcs:
            wavelengths &= self.free[arc]
        return wavelengths

    def flip(self, arcs: list[int], wavelength: int) -> State | None:
        """Take or free a wavelength, given as a mask, on own arcs. Returns what must be flooded."""
        changed = []
        for arc in arcs:
            load_before = self.loads[arc]
            self.free[arc] ^= wavelength
            self.loads[arc] = self._wavelengths - self.free[arc].bit_count()
            if self._is_worth_flooding(load_before, self.loads[arc]):
                changed.append(arc)
        return self.state(changed)

    def state(self, arcs: list[int]) -> State | None:
        """Return the next message about some own arcs, or None if there are none."""
        if not arcs:
            return None
        self._serial += 1
        is_detailed = self._mode in ("periodic", "full")
        rows = [(arc, self.loads[arc], self.free[arc] if is_detailed else None) for arc in arcs]
        return State(self._node, self._serial, tuple(rows))

    def learn(self, state: State) -> bool:
        """Take in another node's message. Returns whether it was news."""
        if state.origin == self._node:
            return False
        is_news = False
        for arc, load, free in state.arcs:
            if self._latest[arc] < state.serial:
                is_news = True
                self._latest[arc] = state.serial
                self.loads[arc] = load
                self.free[arc] = self.all_wavelengths if free is None else free
        return is_news

    def _is_worth_flooding(self, load_before: int, load: int) -> bool:
        if self._mode == "threshold":
            return self._level(load) != self._level(load_before)
        return self._mode in ("immediate", "full")

    def _level(self, load: int) -> int:
        return bisect_right(_THRESHOLDS, load / self._wavelengths)
