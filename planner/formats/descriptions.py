"""The line that says, for each file or sheet, what it was taken for."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from operator import attrgetter

from planner.formats.draft import KINDS, NATIVE, Draft, Source
from planner.problem.phrases import counted, listed

_NOUNS = {"nodes": "node", "links": "link", "demands": "demand", "vpns": "VPN"}
_MOST_LINES = 6  # for files of one kind in a series


def descriptions(draft: Draft) -> Iterator[str]:
    """Yield a line such as ``Read net.gml as GML: 3 nodes and 2 links.`` for each file or sheet.

    One file of the planner's own leaves no doubt, and gets no line. A long series of periods gets one in all.
    """
    if [source.taken_for for source in draft.sources] == [NATIVE]:
        return
    counts = {section: Counter(draft.origins[section]) for section in KINDS}
    with_records = [source for by_source in counts.values() for source in by_source]
    sources = dict.fromkeys([*draft.sources, *with_records])
    for _, run in groupby(sources, key=attrgetter("taken_for", "details", "has_demands")):
        alike = list(run)
        if draft.selection.periods and len(alike) > _MOST_LINES:
            yield _line(alike, counts)
        else:
            yield from (_line([source], counts) for source in alike)


def _line(sources: Sequence[Source], counts: Mapping[str, Counter[Source]]) -> str:
    first = sources[0]
    totals = {section: sum(counts[section][source] for source in sources) for section in KINDS}
    held = [counted(total, _NOUNS[section]) for section, total in totals.items() if total]
    line = f"Read {first.name}"
    if len(sources) > 1:
        line = f"Read {len(sources):,} files, from {first.name} to {sources[-1].name}, each"
    if first.taken_for:
        line += f" as {first.taken_for}"
    if held:
        line += f": {listed(held)}"
    return f"{line}, {first.details}." if first.details else f"{line}."
