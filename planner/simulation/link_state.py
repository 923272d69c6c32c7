"""One node's view of the wavelengths, and when it tells the others of its own arcs."""

from bisect import bisect_right

from planner.simulation.ground import Ground
from planner.simulation.messages import State

_LEVELS = (0.2, 0.6)  # the loads that separate low, middle and high


class View:
    """Exact for the node's own arcs. With global state, all nodes write to the lists of one `shared` view."""

    def __init__(self, ground: Ground, node: int, shared: "View | None" = None) -> None:
        self._node, self._mode, self._wavelengths = node, ground.settings.link_state, ground.settings.wavelengths
        self.all = (1 << self._wavelengths) - 1
        self.free: list[int] = shared.free if shared else [self.all] * len(ground.owner)
        self.loads: list[int] = shared.loads if shared else [0] * len(ground.owner)
        self.own = [arc for arc, owner in enumerate(ground.owner) if owner == node]
        self._serial = 0
        self._latest = [0] * len(ground.owner)

    def flip(self, arcs: list[int], wavelength: int) -> State | None:
        """Take or free a wavelength on own arcs. Returns what must be flooded."""
        changed = []
        for arc in arcs:
            before = self._level(arc)
            self.free[arc] ^= wavelength
            self.loads[arc] = self._wavelengths - self.free[arc].bit_count()
            if self._mode in ("immediate", "full") or (self._mode == "threshold" and self._level(arc) != before):
                changed.append(arc)
        return self.state(changed)

    def state(self, arcs: list[int]) -> State | None:
        if not arcs:
            return None
        self._serial += 1
        is_detailed = self._mode in ("periodic", "full")
        rows = ((arc, self.loads[arc], self.free[arc] if is_detailed else None) for arc in arcs)
        return State(self._node, self._serial, tuple(rows))

    def learn(self, state: State) -> bool:
        """Returns whether it was news."""
        rows = [row for row in state.arcs if state.origin != self._node and self._latest[row[0]] < state.serial]
        for arc, load, free in rows:
            self._latest[arc], self.loads[arc] = state.serial, load
            self.free[arc] = self.all if free is None else free
        return bool(rows)

    def _level(self, arc: int) -> int:
        return bisect_right(_LEVELS, self.loads[arc] / self._wavelengths)
