"""The one list of periods that the files give together."""

from planner.formats.draft import Draft, Source
from planner.problem.bulk import set_field
from planner.problem.errors import InputError, quoted
from planner.problem.headings import folded
from planner.problem.phrases import listed


def settle_periods(draft: Draft) -> tuple[str, ...]:
    """Return the periods of the first file that has any, and put the bandwidths of the other files in that order.

    Raises:
        InputError: If two files name different periods.
    """
    sources = [source for source in draft.sources if source.periods]
    if not sources:
        return ()
    first, *others = sources
    for source in others:
        if source.periods != first.periods:
            _reorder(draft, source, _positions(source, first))
    return first.periods


def _positions(source: Source, first: Source) -> list[int]:
    """Return where a file has each period of the `first` one. Letter case does not count."""
    position_of = {folded(name): position for position, name in enumerate(source.periods)}
    wanted = list(map(folded, first.periods))
    if sorted(wanted) != sorted(position_of) or len(wanted) != len(source.periods):
        raise InputError(
            f"{source.name}: its periods are {_names(source)}, but those of {first.name} are "
            f"{_names(first)}. Give both the same periods, or give one of them a single bandwidth for all."
        )
    return [position_of[name] for name in wanted]


def _names(source: Source) -> str:
    return listed([quoted(name) for name in source.periods])


def _reorder(draft: Draft, source: Source, positions: list[int]) -> None:
    demands = [
        demand
        for demand, origin in zip(draft.records["demands"], draft.origins["demands"], strict=True)
        if origin is source and len(demand.bandwidths) == len(positions)
    ]
    set_field(demands, "bandwidths", [tuple(demand.bandwidths[at] for at in positions) for demand in demands])
