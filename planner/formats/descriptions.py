"""The line that says, for each file or sheet, what it was taken for."""

from collections import Counter
from collections.abc import Iterator

from planner.formats.draft import KINDS, NATIVE, Draft
from planner.problem.phrases import counted, listed

_NOUNS = {"nodes": "node", "links": "link", "demands": "demand", "vpns": "VPN"}


def descriptions(draft: Draft) -> Iterator[str]:
    """Yield a line such as ``Read net.gml as GML: 3 nodes and 2 links.`` for each file or sheet.

    One file of the planner's own leaves no doubt, and gets no line.
    """
    if [source.taken_for for source in draft.sources] == [NATIVE]:
        return
    counts = {section: Counter(draft.origins[section]) for section in KINDS}
    with_records = [source for by_source in counts.values() for source in by_source]
    for source in dict.fromkeys([*draft.sources, *with_records]):
        held = [counted(counts[section][source], _NOUNS[section]) for section in KINDS if counts[section][source]]
        line = f"Read {source.name} as {source.taken_for}" if source.taken_for else f"Read {source.name}"
        if held:
            line += f": {listed(held)}"
        yield f"{line}, {source.details}." if source.details else f"{line}."
