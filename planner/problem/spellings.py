"""One spelling for each name.

``Zürich`` may be written with one character for its ü or with two, and both are the same name. The spelling that is
kept is that of the node, link or demand itself, so plans that were made before still match it.
"""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from operator import attrgetter
from typing import Any

from msgspec.structs import force_setattr, replace

from planner.problem.quantities import LIST_SEPARATORS, split_names

Sections = Mapping[str, list[Any]]  # records, by section

_TRAFFIC = ("demands", "vpns")
# By kind of name: the fields that give such names, and those that refer to them.
_GIVEN = {
    "node": [("nodes", "id")],
    "link": [("links", "id")],
    "demand": [("demands", "id"), ("vpns", "id")],
    "group": [("links", "groups")],
    "srlg": [("links", "srlgs")],
    "service": [("demands", "service"), ("vpns", "service")],
}
_REFERRING = {
    "node": [
        *(("links", field) for field in ("source", "target")),
        *(("demands", field) for field in ("source", "target", "targets")),
        *((section, field) for section in _TRAFFIC for field in ("via", "avoid_nodes")),
        *(("vpns", field) for field in ("hub", "sites")),
    ],
    "link": [("demands", "avoid_links"), ("demands", "paths"), ("vpns", "avoid_links")],
    "demand": [(section, "disjoint_from") for section in _TRAFFIC],
    "group": [("links", "groups"), *((section, field) for section in _TRAFFIC for field in ("groups", "avoid_groups"))],
    "srlg": _GIVEN["srlg"],
    "service": _GIVEN["service"],
}
_OF_RECORDS = ("node", "link", "demand")  # Two records keep their own ids, even if those differ only in form.


def normal_form(name: str) -> str:
    """Return the form in which two spellings of one name are equal."""
    return unicodedata.normalize("NFC", name)


def unify_spellings(sections: Sections) -> None:
    """Make each reference use the spelling of what it refers to. The records must be new: they are changed in place.

    A name that has a comma in it, and that a list has split there, is joined again.
    """
    for kind, fields in _GIVEN.items():
        given = list(chain.from_iterable(_names(sections.get(section, []), field) for section, field in fields))
        letters = "".join(given)
        if letters.isascii() and not any(separator in letters for separator in LIST_SEPARATORS):
            continue
        respell = _Speller(given, keeps_all=kind in _OF_RECORDS).respelt
        for section, field in _REFERRING[kind]:
            change_field(sections.get(section, []), field, respell)


def change_field(records: list[Any], field: str, change: Callable[[Any], Any]) -> None:
    """Put what `change` makes of a field in its place, in each record that has it."""
    values = list(map(attrgetter(field), records))
    changed = {value: new for value in set(values) if value and (new := change(value)) != value}
    for record, value in zip(records, values, strict=True) if changed else ():
        if value in changed:
            force_setattr(record, field, changed[value])


def _names(records: list[Any], field: str) -> Iterator[str]:
    values = filter(None, map(attrgetter(field), records))
    return chain.from_iterable(values) if field in ("groups", "srlgs") else values


class _Speller:
    """Knows the names of one kind. Of several spellings it takes the first, unless it `keeps_all`."""

    def __init__(self, names: Iterable[str], keeps_all: bool) -> None:
        spellings = dict.fromkeys(names)
        self._by_form = {normal_form(name): name for name in reversed(spellings)}
        self._kept = spellings if keeps_all else dict.fromkeys(self._by_form.values())
        with_separators = (name for name in self._kept if any(separator in name for separator in LIST_SEPARATORS))
        self._by_pieces = {tuple(split_names(normal_form(name), LIST_SEPARATORS)): name for name in with_separators}
        self._most_pieces = max(map(len, self._by_pieces), default=0)

    def respelt(self, value: Any) -> Any:
        """Return a name, a site, or a list of those, in the known spellings."""
        if isinstance(value, str):
            return value if value in self._kept else self._by_form.get(normal_form(value), value)
        if not isinstance(value, tuple):
            return replace(value, node=self.respelt(value.node))
        entries = tuple(map(self.respelt, value))
        return tuple(self._joined(entries)) if entries and isinstance(entries[0], str) else entries

    def _joined(self, names: tuple[str, ...]) -> Iterator[str]:
        """Yield the names, with each run of pieces that only makes sense as one name joined."""
        start = 0
        while start < len(names):
            name, count = names[start], 1
            for length in range(2, min(self._most_pieces, len(names) - start) + 1):
                pieces = names[start : start + length]
                whole = self._by_pieces.get(tuple(map(normal_form, pieces)))
                if whole is not None and not all(piece in self._kept for piece in pieces):
                    name, count = whole, length
            yield name
            start += count
