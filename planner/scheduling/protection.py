"""The exact search for a protected request: a path, a disjoint backup, and one start for both.

It is conflict-based search, over any exact search for a single path. A branch gives each of the two
paths a range of starts and some closed links. Each is then sought alone, which bounds the branch. If their starts
differ, the range is split between them. If they share a risk, then one of them must avoid it, which makes two branches.
No pair is lost either way, so the search is exact.
"""

import heapq
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from planner.runtime.clock import Clock
from planner.scheduling.profiles import Profiles
from planner.scheduling.risks import Risk, Risks
from planner.scheduling.windows import Ask, Found, Stopped

Rank = tuple[int | Fraction, ...]  # lower is better

# The best single path, in profiles that may have some links closed.
PathSearch = Callable[[Profiles, Ask], Found | None]
# The rank of a path and a backup. If each is the best of some set, no pair from those sets may have a better value.
PairRank = Callable[[Found, Found], Rank]

_PATHS_REMEMBERED = 4096


class _Side(NamedTuple):
    """What a branch asks of the path, or of the backup."""

    ask: Ask
    closed: frozenset[str]  # links

    def starting(self, earliest: int, latest: int) -> "_Side":
        return self._replace(ask=self.ask._replace(earliest=earliest, latest=latest))

    def without(self, links: Iterable[str]) -> "_Side":
        return self._replace(closed=self.closed.union(links))


class _Branch(NamedTuple):
    """The two sides have the same range of starts."""

    path: _Side
    backup: _Side

    def before(self, slot: int) -> "_Branch":
        return _Branch(*(side.starting(side.ask.earliest, slot - 1) for side in self))

    def since(self, slot: int) -> "_Branch":
        return _Branch(*(side.starting(slot, side.ask.latest) for side in self))


class PairSearch:
    """`best` is the best pair so far, even if the search has been stopped."""

    def __init__(self, profiles: Profiles, risks: Risks, find: PathSearch, rank: PairRank, clock: Clock) -> None:
        self._profiles = profiles
        self._risks = risks
        self._find = find
        self._rank = rank
        self._clock = clock
        self._best_of = lru_cache(_PATHS_REMEMBERED)(self._search_side)
        self._heap: list[tuple[Rank, int, _Branch, Found, Found]] = []
        self._order = count()
        self._seen: set[frozenset[_Side]] = set()
        self._best_rank: Rank | None = None
        self.best: Found | None = None

    def search(self, ask: Ask) -> None:
        """Find the `best` pair. The backup keeps all of `ask` but its waypoints, and `arrival` is the slower's."""
        path = _Side(ask, ask.closed_to_path)
        backup = _Side(ask._replace(via=()), ask.closed_to_backup)
        self._queue(_Branch(path, backup._replace(ask=backup.ask._replace(arrival=0))))
        self._queue(_Branch(path._replace(ask=ask._replace(arrival=0)), backup))
        for turn in count():
            if not self._heap or not self._would_improve(self._heap[0][0]):
                return
            if turn and self._clock.stopped():
                raise Stopped
            bound, _, branch, best_path, best_backup = heapq.heappop(self._heap)
            self._complete(branch, best_path)
            if self._would_improve(bound):
                for child in self._children(branch, best_path, best_backup):
                    self._queue(child)

    def _search_side(self, side: _Side) -> Found | None:
        return self._find(self._profiles.without(lambda link: link.id in side.closed), side.ask)

    def _would_improve(self, rank: Rank) -> bool:
        return self._best_rank is None or rank < self._best_rank

    def _relaxed_pair(self, branch: _Branch) -> tuple[Found, Found] | None:
        """Return the best path and the best backup of a branch, each sought alone. None if either has none."""
        path = self._best_of(branch.path)
        backup = self._best_of(branch.backup) if path else None
        return (path, backup) if path and backup else None

    def _queue(self, branch: _Branch) -> None:
        sides = frozenset(branch)  # A branch with its sides exchanged holds the same pairs.
        if sides in self._seen:
            return
        self._seen.add(sides)
        if pair := self._relaxed_pair(branch):
            # Of equal bounds the newest goes first, which dives to a pair.
            heapq.heappush(self._heap, (self._rank(*pair), -next(self._order), branch, *pair))

    def _complete(self, branch: _Branch, path: Found) -> None:
        """Seek the best backup for this very path, and keep the pair if it is the best so far."""
        at_risk = self._risks.links_beside(path.ways)
        backup = self._best_of(branch.backup.starting(path.start, path.start).without(at_risk))
        if backup:
            self._offer(path, backup, branch.path.ask)

    def _offer(self, path: Found, backup: Found, ask: Ask) -> None:
        rank = self._rank(path, backup)
        if not self._would_improve(rank):
            return
        may_swap = not (ask.via or ask.closed_to_path)
        if may_swap and (backup.travel, backup.hops) < (path.travel, path.hops):
            path, backup = backup, path
        self._best_rank = rank
        # Rates are rounded up as far as each path has bandwidth free, so the lower ones suit both.
        self.best = path._replace(backup=backup.ways, rates=min(path.rates, backup.rates))

    def _children(self, branch: _Branch, path: Found, backup: Found) -> list[_Branch]:
        """Return branches that hold every true pair of `branch`, but not this path with this backup."""
        if path.start != backup.start:
            later = max(path.start, backup.start)
            return [branch.before(later), branch.since(later)]
        ask = branch.path.ask
        shared = sorted(self._risks.along(path.ways) & self._risks.along(backup.ways))
        if not shared:
            self._offer(path, backup, ask)
            return []
        children, later = self._avoiding_one_of(shared, branch)
        if later <= path.start:
            return children
        # The risk may be unavoidable only for a while. From then on, one branch serves in place of two.
        return [*(child.before(later) for child in children), branch.since(later)]

    def _avoiding_one_of(self, risks: list[Risk], branch: _Branch) -> tuple[list[_Branch], int]:
        """Branch on the risk that raises the bound the most (strong branching).

        Returns the branches that may hold a pair, and the first slot from which the best paths of one can both start.
        """
        choices = []
        for risk in risks:
            links = self._risks.links[risk]
            path_avoids = branch._replace(path=branch.path.without(links))
            backup_avoids = branch._replace(backup=branch.backup.without(links))
            relaxed = {child: self._relaxed_pair(child) for child in (path_avoids, backup_avoids)}
            pairs = {child: pair for child, pair in relaxed.items() if pair}
            if not pairs:
                return [], 0
            bounds = sorted(self._rank(*pair) for pair in pairs.values())
            start = min(max(path.start, backup.start) for path, backup in pairs.values())
            strength = (bounds[0], -len(pairs), bounds[-1], len(links))
            choices.append((strength, list(pairs), start))
        _, children, start = max(choices, key=lambda choice: choice[0])
        return children, start
