"""The user's own columns of a node, a link or a demand."""

import re
from collections.abc import Mapping
from typing import Any, NoReturn

from planner.problem.errors import InputError, quoted

_SURROGATE = re.compile("[\ud800-\udfff]")


class Attributes(dict[str, str]):
    """Texts by their headings, in the user's order. It cannot be changed, so a record that has it stays hashable."""

    __slots__ = ()

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type["Attributes"], tuple[dict[str, str]]]:
        return Attributes, (dict(self),)

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("a record's attributes cannot be changed. Make a new record.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


NO_ATTRIBUTES = Attributes()


def to_attributes(value: object, name: str) -> Attributes:
    """Return a mapping as attributes. A number stands for its digits, and None for an empty cell, which is left out."""
    if type(value) is Attributes:
        return value
    if not isinstance(value, Mapping):
        raise InputError(f'{name} is {quoted(value)}. Write it as {{"heading": "text"}}.')
    texts = {}
    for heading, text in value.items():
        if isinstance(text, Mapping | list | tuple):
            raise InputError(f"{name} has {quoted(text)} under {quoted(heading)}. Write it as one text.")
        if text is not None:
            texts[str(heading)] = str(text)
    if _SURROGATE.search("".join([*texts, *texts.values()])):
        raise InputError(f"{name} holds text that is not valid Unicode. Type it again.")
    return Attributes(texts) or NO_ATTRIBUTES
