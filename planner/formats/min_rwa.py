"""The min-RWA sets: a ``.net`` file of directed arcs, and a ``.trf`` file with one lightpath a row.

The first row has the counts, and every other the numbers of two nodes.
"""

import re
from collections import Counter

from planner.formats.draft import Draft
from planner.problem.errors import quoted
from planner.problem.instance import hold_limit

_PAIR = re.compile(r"([0-9]{1,9})\s+([0-9]{1,9})")
_HEAD = re.compile(r"\s*[0-9]{1,9}([ \t]+[0-9]{1,9})?[ \t]*(\n\s*[0-9]+[ \t]+[0-9]+[ \t]*(\n|$)|\s*$)")


def recognizes(text: str) -> bool:
    return bool(_HEAD.match(text))


def read(text: str, draft: Draft) -> None:
    (first, head), *rows = ((line, row.strip()) for line, row in enumerate(text.split("\n"), 1) if row.strip())
    *nodes, count = map(int, head.split())
    draft.sections.update(["nodes", "links"] if nodes else ["demands"])
    if count != len(rows):
        draft.fault(
            first, f"this announces {count} rows, but {len(rows)} follow. Mend the count, or get the whole file."
        )
    if nodes:
        with draft.at(first, fatal=True):
            hold_limit("nodes", nodes[0])
            draft.set_link_model("directed")
        for node in range(nodes[0]):
            draft.add("nodes", {"id": node}, first)
    unmatched = Counter[tuple[int, int]]()
    for line, row in rows:
        if not (pair := _PAIR.fullmatch(row)):
            draft.fault(line, f"the row is {quoted(row)}. Write the numbers of two nodes.")
            continue
        source, target = int(pair[1]), int(pair[2])
        if not nodes:
            draft.add("demands", {"source": source, "target": target, "bandwidth": 1}, line)
        elif draft.two_way and unmatched[target, source]:
            unmatched[target, source] -= 1
        else:
            unmatched[source, target] += 1
            draft.add("links", {"source": source, "target": target}, line)
    if nodes and draft.two_way:
        draft.note(first, "each pair of opposite arcs is taken as one link.")
