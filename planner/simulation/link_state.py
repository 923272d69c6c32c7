"""One node's view of the wavelengths, and when it tells the others of its own channels."""

from bisect import bisect_right

from planner.simulation.ground import Ground
from planner.simulation.messages import State

_LEVELS = (0.2, 0.6)  # the loads that separate low, middle and high


class View:
    """Exact for the node's own channels. With global state, all nodes write to the lists of one `shared` view."""

    def __init__(self, ground: Ground, node: int, shared: "View | None" = None) -> None:
        self._node, self._mode, self._wavelengths = node, ground.settings.link_state, ground.settings.wavelengths
        self.all = (1 << self._wavelengths) - 1
        self.free: list[int] = shared.free if shared else [self.all] * len(ground.owner)
        self.loads: list[int] = shared.loads if shared else [0] * len(ground.owner)
        self.own = [channel for channel, owner in enumerate(ground.owner) if owner == node]
        self._serial = 0
        self._latest = [0] * len(ground.owner)

    def flip(self, channels: list[int], wavelength: int) -> State | None:
        """Take or free a wavelength on own channels. Returns what must be flooded."""
        changed = []
        for channel in channels:
            before = self._level(channel)
            self.free[channel] ^= wavelength
            self.loads[channel] = self._wavelengths - self.free[channel].bit_count()
            if self._mode in ("immediate", "full") or (self._mode == "threshold" and self._level(channel) != before):
                changed.append(channel)
        return self.state(changed)

    def state(self, channels: list[int]) -> State | None:
        if not channels:
            return None
        self._serial += 1
        is_detailed = self._mode in ("periodic", "full")
        rows = ((channel, self.loads[channel], self.free[channel] if is_detailed else None) for channel in channels)
        return State(self._node, self._serial, tuple(rows))

    def learn(self, state: State) -> bool:
        """Returns whether it was news."""
        rows = [row for row in state.channels if state.origin != self._node and self._latest[row[0]] < state.serial]
        for channel, load, free in rows:
            self._latest[channel], self.loads[channel] = state.serial, load
            self.free[channel] = self.all if free is None else free
        return bool(rows)

    def _level(self, channel: int) -> int:
        return bisect_right(_LEVELS, self.loads[channel] / self._wavelengths)
