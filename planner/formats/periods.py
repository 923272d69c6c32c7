"""The one list of periods that the files give together, and the links that are down in them."""

from collections.abc import Sequence

from msgspec.structs import replace

from planner.formats.draft import Draft, Source
from planner.formats.tables.period_columns import some_names
from planner.problem.bulk import set_field
from planner.problem.errors import InputError, quoted
from planner.problem.headings import folded, option
from planner.problem.instance import to_periods
from planner.problem.phrases import counted
from planner.problem.quantities import LIST_SEPARATORS, means_nothing, split_names, yes_or_no
from planner.problem.records import Link
from planner.problem.segment_limits import require_budget_per_period


def settle_periods(draft: Draft) -> tuple[str, ...]:
    """Return the periods of the first file that has any, and put the bandwidths of the other files in that order.

    Raises:
        InputError: If two files name different periods.
    """
    sources = [source for source in draft.sources if source.periods]
    periods = to_periods(sources[0].periods) if sources else ()
    for source in sources[1:]:
        if source.periods != periods:
            _reorder(draft, source, _positions(source, sources[0]))
    spellings = {folded(name): name for name in periods} | {name: name for name in periods}
    for source in draft.sources:
        if source.down_heading is not None:
            _take_down_column(draft, source, source.down_heading, spellings)
    _respell_down(draft.records["links"], spellings)
    return periods


def settle_budgets(draft: Draft, periods: Sequence[str]) -> None:
    """Leave out, with a note, budgets of changes that are for other periods than the files give together."""
    limits = draft.settings.get("segment_limits")
    if limits is None:
        return
    try:
        require_budget_per_period(limits, periods)
    except InputError as error:
        draft.notes.append(f"the budgets of changes in segment_limits are left out, since {error}")
        draft.settings["segment_limits"] = replace(limits, max_changes=())


def _positions(source: Source, first: Source) -> list[int]:
    """Return where a file has each period of the `first` one. Letter case does not count."""
    position_of = {folded(name): position for position, name in enumerate(source.periods)}
    wanted = list(map(folded, first.periods))
    if sorted(wanted) != sorted(position_of) or len(wanted) != len(source.periods):
        raise InputError(
            f"{source.name}: its periods are {some_names(source.periods)}, but those of {first.name} are "
            f"{some_names(first.periods)}. Give both the same periods. If one file follows the other, name "
            "each after its time, and give --periods."
        )
    return [position_of[name] for name in wanted]


def _reorder(draft: Draft, source: Source, positions: list[int]) -> None:
    demands = [
        demand
        for demand, origin in zip(draft.records["demands"], draft.origins["demands"], strict=True)
        if origin is source and len(demand.bandwidths) == len(positions)
    ]
    set_field(demands, "bandwidths", [tuple(demand.bandwidths[at] for at in positions) for demand in demands])


def _take_down_column(draft: Draft, source: Source, heading: str, spellings: dict[str, str]) -> None:
    """Give a table's links the periods in which they are down, if its column names any. Else that is the user's own."""
    links = draft.records["links"]
    own = (position for position, origin in enumerate(draft.origins["links"]) if origin is source)
    cells = {position: links[position].attributes.get(heading, "") for position in own}
    named = {position: names for position, cell in cells.items() if (names := _names_in(cell, spellings))}
    if not any(folded(name) in spellings for names in named.values() for name in names):
        remedy = f" If it names periods, give {option('--column', 'down', heading)}." if spellings and named else ""
        draft.notes.append(f"{source.name}: column {quoted(heading)} is not used. It is kept as your own.{remedy}")
        return
    for position, names in named.items():
        links[position] = replace(links[position], down=names)
    if heading != "down":
        draft.notes.append(
            f"{source.name}: column {quoted(heading)} takes {counted(len(named), 'link')} out of service in the "
            f"periods that it names. If it is only yours, give {option('--column', 'attribute', heading)}."
        )
        return
    for position in cells:
        others = {name: text for name, text in links[position].attributes.items() if name != heading}
        links[position] = replace(links[position], attributes=others)
    source.columns = [replace(own, field="down") if own.heading == heading else own for own in source.columns]


def _names_in(cell: str, spellings: dict[str, str]) -> Sequence[str]:
    """Return the names in a cell. A known name stays whole, and a word such as ``no`` names nothing."""
    if folded(cell) in spellings:
        return [cell]
    if means_nothing(cell) or yes_or_no(cell) is False:
        return []
    return split_names(cell, LIST_SEPARATORS)


def _respell_down(links: list[Link], spellings: dict[str, str]) -> None:
    for position, link in enumerate(links):
        if link.down:
            names = [spellings.get(name) or spellings.get(folded(name), name) for name in link.down]
            links[position] = replace(link, down=names)
