"""What two demands that cannot be fully diverse must share, in an engineer's words."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from planner.problem.plan import Overlap, Plan
from planner.report.tables import more_rows
from planner.report.terminal import line
from planner.report.text import some

_MOST_OVERLAPS = 3
_MOST_ELEMENTS = 6
_NOUNS = {"link": "link", "node": "node", "srlg": "risk group"}


def show_overlaps(plan: Plan) -> Iterator[RenderableType]:
    """Yield the first few overlaps, each with its two routes and the way to accept it."""
    for overlap in plan.overlaps[:_MOST_OVERLAPS]:
        one, other = (route.demand for route in overlap.routes)
        yield line("")
        yield line(f"{one} and {other} cannot be fully diverse. {_extent(overlap)}", "bold")
        for route in overlap.routes:
            yield line(f"  {route.demand}: {' and '.join(' > '.join(way.nodes) for way in route.ways)}")
        yield line(f"  To accept that, add {';'.join(overlap.shared)} to the may_share of {other}.")
    yield from more_rows(len(plan.overlaps) - _MOST_OVERLAPS, "; --json lists all")


def _extent(overlap: Overlap) -> str:
    shared = _in_words(overlap.shared)
    if overlap.unavoidable == overlap.shared:
        return f"They must share {shared}, and on these routes they share nothing else:"
    must = f"They must share {_in_words(overlap.unavoidable)}. " if overlap.unavoidable else ""
    return f"{must}The least overlap that was found is {shared}:"


def _in_words(elements: Sequence[str]) -> str:
    kinds_and_names = (element.partition(":")[::2] for element in elements)
    return some([f"{_NOUNS[kind]} {name}" for kind, name in kinds_and_names], _MOST_ELEMENTS)
