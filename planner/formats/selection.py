"""What the user says about the input: ``--column``, ``--where``, ``--sheet``, ``--layer`` and ``--periods``."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.field_names import NAMES
from planner.problem.headings import HeadingOptions, option
from planner.problem.vocabulary import USES, assignment

# A mapping whose values are texts or lists of texts, or else texts of the form NAME=VALUE.
Pairs = Mapping[str, str | Iterable[str]] | Iterable[str]


@dataclass(frozen=True)
class Selection:
    """The options that say which parts of the files are read, and as what.

    Attributes:
        columns: Each a field, and the heading that stands for it.
        where: Each a heading, and a value that a row may have under it.
        sheets: The only sheets that are read. Empty for all.
        layer: The layer that is read of a file that has several.
        periods: Whether each file of demands is one period.
    """

    columns: tuple[tuple[str, str], ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    sheets: tuple[str, ...] = ()
    layer: str | None = None
    periods: bool = False


def to_selection(
    columns: Pairs | None = None,
    where: Pairs | None = None,
    sheets: Iterable[str] | None = None,
    layer: str | None = None,
    periods: bool | None = False,
) -> Selection:
    """Return the selection that the arguments of `read` give, and refuse a field that no table has.

    >>> selection = to_selection({"bandwidth": "CIR"}, ["Status=Active"], "Orders")
    >>> selection.columns, selection.where, selection.sheets
    ((('bandwidth', 'CIR'),), (('Status', 'Active'),), ('Orders',))
    """
    assigned = tuple(_pairs(columns or (), "--column", "FIELD=HEADING"))
    of_demands = (assignment(name, "demands") for name, _ in assigned)
    selection = Selection(
        columns=assigned,
        where=tuple(_pairs(where or (), "--where", "HEADING=VALUE")),
        sheets=tuple(_texts(sheets or ())),
        layer=None if layer is None else str(layer),
        periods=bool(periods) or any(meaning and meaning.use == "period" for meaning in of_demands),
    )
    for name, heading in selection.columns:
        if not any(assignment(name, section) for section in NAMES):
            fields = [*USES, *(field for names in NAMES.values() for field, _ in names.values())]
            remedy = suggestion(name, fields) or " Write the field first, as in --column bandwidth=CIR."
            raise InputError(f"{option('--column', name, heading)}: {quoted(name)} is not a field.{remedy}")
    return selection


def unused_options(options: HeadingOptions) -> Iterator[str]:
    """Yield a note for each ``--column`` and ``--where`` that has met nothing in any input."""
    headings = sorted(options.seen_headings)
    for name, heading in options.columns:
        if (name, heading) not in options.used_columns:
            reason = f"no table that can have {name} has that heading.{suggestion(heading, headings)}"
            yield f"{option('--column', name, heading)} is not used, since {reason}"
    for heading, value in options.where:
        given = option("--where", heading, value)
        if (heading, value) not in options.tried_where:
            yield f"{given} is not used, since no table has rows under that heading.{suggestion(heading, headings)}"
        elif (heading, value) not in options.used_where:
            yield f"{given} matches no row."


def require_some_row(options: HeadingOptions) -> None:
    """Refuse a ``--where`` whose heading is there, but none of whose values is. With no rows, all would fit."""
    matched = {heading.casefold() for heading, _ in options.used_where}
    for heading, value in options.where:
        if (heading, value) in options.tried_where and heading.casefold() not in matched:
            raise InputError(f"{option('--where', heading, value)} leaves no row. Give a value that the column has.")


def _pairs(given: Pairs, flag: str, form: str) -> Iterator[tuple[str, str]]:
    if isinstance(given, Mapping):
        for name, values in given.items():
            yield from ((str(name), value) for value in _texts(values))
        return
    for text in _texts(given):
        name, sign, value = text.partition("=")
        if not sign or not name.strip():
            raise InputError(f"{flag} is {quoted(text)}. Write it as {form}.")
        yield name.strip(), value.strip()


def _texts(given: object) -> list[str]:
    """Return the texts of a list, or the one text that stands in place of a list."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [str(given)]
    return [str(entry) for entry in given]
