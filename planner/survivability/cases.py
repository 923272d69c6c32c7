"""The failures to try: each element by itself, those that a user names, and pairs."""

import heapq
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from planner.problem.elements import KINDS, Element, element_named, links_by_element
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance

_PLUS = "+"
_PREFIXES = tuple(f"{kind}:" for kind in KINDS)
_PLUS_BEFORE_A_KIND = re.compile(rf" ?\+ ?(?={'|'.join(_PREFIXES)})")


class Weight(NamedTuple):
    """How much a failure matters: its odds against nothing being down, and then the bandwidth that it cuts."""

    odds: float
    traffic: float


class Case(NamedTuple):
    """Elements that are down at once, and the ids of the links that are down with them."""

    elements: tuple[Element, ...]
    links: frozenset[str]

    def __str__(self) -> str:
        return f" {_PLUS} ".join(map(str, self.elements))

    @property
    def nodes(self) -> set[str]:
        """The nodes that are down."""
        return {element.name for element in self.elements if element.kind == "node"}


class Cases:
    """The failures that the arguments of a study ask for.

    Attributes:
        first: Those that are named in `fail`, or with none of them each element of the `kinds` by itself.

    Raises:
        InputError: If a name is unknown or ambiguous.
    """

    def __init__(self, instance: Instance, kinds: Collection[str], fail: Iterable[str | Sequence[str]] = ()) -> None:
        self._links = links_by_element(instance)
        self._position = {element: position for position, element in enumerate(self._links)}
        self._singles = [self._case([element]) for element in self._links if element.kind in kinds]
        given = [fail] if isinstance(fail, str) else fail
        self._chosen = list(dict.fromkeys(self._case(self._named(entry)) for entry in given))
        self.first = self._chosen or self._singles

    def pairs(self, weights: Mapping[Case, Weight], most: int) -> tuple[list[Case], int]:
        """Return at `most` so many double failures, the weightiest first, and how many there are in all.

        They are all pairs of elements, or each chosen failure with each further element. `weights` has the `halves`.
        """

        def weight(pair: tuple[Case, Case]) -> Weight:
            one, other = weights[pair[0]], weights[pair[1]]
            return Weight(one.odds * other.odds, one.traffic + other.traffic)

        if self._chosen:
            pairs = list(self._with_a_further_element())
            count = len(pairs)
            weightiest = heapq.nlargest(most, pairs, key=weight)
        else:
            count = len(self._singles) * (len(self._singles) - 1) // 2
            weightiest = heapq.nlargest(most, self._likely_pairs(weights, most), key=weight)
        return [self._case(one.elements + other.elements) for one, other in weightiest], count

    def halves(self) -> list[Case]:
        """Return the failures of which `pairs` are made."""
        return [*self._chosen, *self._singles]

    def _likely_pairs(self, weights: Mapping[Case, Weight], most: int) -> Iterator[tuple[Case, Case]]:
        """Yield the pairs of elements, but none that is outweighed by `most` pairs of weightier elements."""
        ranked = sorted(self._singles, key=weights.__getitem__, reverse=True)
        for rank, one in enumerate(ranked, 1):
            yield from ((one, other) for other in ranked[rank : rank + most // rank])

    def _with_a_further_element(self) -> Iterator[tuple[Case, Case]]:
        seen = {frozenset(case.elements) for case in self._chosen}
        for one, other in product(self._chosen, self._singles):
            elements = frozenset(one.elements + other.elements)
            if elements not in seen:
                seen.add(elements)
                yield one, other

    def _case(self, elements: Iterable[Element]) -> Case:
        in_order = tuple(sorted(set(elements), key=self._position.__getitem__))
        return Case(in_order, frozenset().union(*(self._links[element] for element in in_order)))

    def _named(self, entry: str | Sequence[str]) -> list[Element]:
        names = self._split(entry) if isinstance(entry, str) else entry
        if not names:
            raise InputError("--fail names nothing. Give a link, a node or a risk group.")
        return [element_named(self._links, str(name), "--fail") for name in names]

    def _split(self, text: str) -> list[str]:
        """Return the names that a text joins with plus signs. A name may itself have such signs."""
        if self._is_name(text):
            return [text]
        with_kinds = _PLUS_BEFORE_A_KIND.split(text)
        if all(self._is_name(name) and name.startswith(_PREFIXES) for name in with_kinds):
            return with_kinds
        pieces = text.split(_PLUS)
        readings: dict[int, list[list[str]]] = {len(pieces): [[]]}  # of the pieces from each position on: two at most
        for first in reversed(range(len(pieces))):
            names = {end: _PLUS.join(pieces[first:end]).strip() for end in range(first + 1, len(pieces) + 1)}
            found = [[name, *rest] for end, name in names.items() if self._is_name(name) for rest in readings[end]]
            readings[first] = found[:2]
        if len(readings[0]) > 1:
            one, other = (" with ".join(map(quoted, names)) for names in readings[0])
            raise InputError(
                f"--fail {quoted(text)} may be {one}, or {other}. Put its kind before each name, as in link:A+link:B."
            )
        return readings[0][0] if readings[0] else [piece.strip() for piece in pieces]

    def _is_name(self, text: str) -> bool:
        prefix, _, rest = text.partition(":")
        spellings = [Element(kind, text) for kind in KINDS] + [Element(kind, rest) for kind in KINDS if kind == prefix]
        return any(element in self._links for element in spellings)
