"""The min-RWA sets: a ``.net`` file of directed arcs, and a ``.trf`` file with one lightpath a row.

The first row has the counts, and every other the numbers of two nodes.
"""

import re
from collections import Counter
from collections.abc import Iterator

from planner.formats.draft import Draft
from planner.problem.errors import quoted
from planner.problem.instance import hold_limit

_Row = tuple[int, str]  # a line's number, and its text

_PAIR = re.compile(r"([0-9]{1,9})\s+([0-9]{1,9})")
_HEAD = re.compile(r"\s*[0-9]{1,9}([ \t]+[0-9]{1,9})?[ \t]*(\n\s*[0-9]+[ \t]+[0-9]+[ \t]*(\n|$)|\s*$)")


def recognizes(text: str) -> bool:
    """Return whether the text begins with a row of counts, and then has a pair of numbers or ends."""
    return bool(_HEAD.match(text))


def read(text: str, draft: Draft) -> None:
    """Add a network or its lightpaths to the draft. A network's first row counts its nodes and then its arcs."""
    rows = [(line, row.strip()) for line, row in enumerate(text.split("\n"), 1) if row.strip()]
    first_line, head = rows.pop(0)
    counts = [int(word) for word in head.split()]
    is_network = len(counts) > 1
    draft.source.taken_for = "a network of min-RWA" if is_network else "lightpaths of min-RWA"
    draft.sections.update(["nodes", "links"] if is_network else ["demands"])
    if counts[-1] != len(rows):
        message = f"this announces {counts[-1]} rows, but {len(rows)} follow. Mend the count, or get the whole file."
        draft.fault(first_line, message)
    if is_network:
        _read_network(counts[0], first_line, rows, draft)
        return
    for line, source, target in _pairs(rows, draft):
        draft.add("demands", {"source": source, "target": target, "bandwidth": 1}, line)


def _read_network(node_count: int, first_line: int, rows: list[_Row], draft: Draft) -> None:
    with draft.on_line(first_line, fatal=True):
        hold_limit("nodes", node_count)
        draft.set_link_model("directed")
    for node in range(node_count):
        draft.add("nodes", {"id": node}, first_line)
    unpaired: Counter[tuple[int, int]] = Counter()
    for line, source, target in _pairs(rows, draft):
        if draft.two_way and unpaired[target, source]:
            unpaired[target, source] -= 1
        else:
            unpaired[source, target] += 1
            draft.add("links", {"source": source, "target": target}, line)
    if draft.two_way:
        draft.note(first_line, "each pair of opposite arcs is taken as one link.")


def _pairs(rows: list[_Row], draft: Draft) -> Iterator[tuple[int, int, int]]:
    """Yield the line, the source and the target of each row. Any other row is a fault."""
    for line, row in rows:
        if pair := _PAIR.fullmatch(row):
            yield line, int(pair[1]), int(pair[2])
        else:
            draft.fault(line, f"the row is {quoted(row)}. Write the numbers of two nodes.")
