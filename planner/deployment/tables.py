"""Hop lists and segment lists as CSV."""

from collections.abc import Iterable, Iterator

from planner.deployment.policies import Candidate, Deployment
from planner.formats.tables import table
from planner.problem.numbers import plain

_Row = dict[str, str]

_FIRST_COLUMNS = ("kind", "demand", "periods", "source", "target", "bandwidth")
_HOP_COLUMNS = ("share", "nodes", "links")
_SEGMENT_COLUMNS = ("color", "count", "segments")
_LAST_COLUMNS = ("link", "metric", "note")


def lists_csv(deployment: Deployment, *, as_hops: bool) -> str:
    """Return a table with a row for each list, each metric that changes, and each demand that is left out."""
    header = (*_FIRST_COLUMNS, *(_HOP_COLUMNS if as_hops else _SEGMENT_COLUMNS), *_LAST_COLUMNS)
    rows = ([row.get(column, "") for column in header] for row in _rows(deployment, as_hops=as_hops))
    return table.encode(header, rows).decode()


def _rows(deployment: Deployment, *, as_hops: bool) -> Iterator[_Row]:
    for policy in deployment.policies:
        common = {"demand": policy.demand, "source": policy.source, "target": policy.target}
        common |= {"periods": _cell(policy.periods), "bandwidth": plain(policy.bandwidth), "color": str(policy.color)}
        for candidate in policy.candidates:
            for row in _hop_rows(candidate) if as_hops else [_segment_row(candidate, deployment.max_segments)]:
                yield {"kind": candidate.role, **common, **row}
    for change in deployment.metrics:
        ends = {"source": change.source, "target": change.target}
        yield {
            "kind": "metric",
            **ends,
            "link": change.link,
            "metric": str(change.new),
            "note": f"was {plain(change.old)}",
        }
    for omission in deployment.left_out:
        ends = {"source": omission.source, "target": omission.target}
        yield {"kind": "left out", **ends, "demand": omission.demand, "note": omission.reason}


def _hop_rows(candidate: Candidate) -> Iterator[_Row]:
    shown = len(candidate.paths)
    note = f"only {shown} of {candidate.path_count} paths are listed" if shown < candidate.path_count else ""
    for path in candidate.paths:
        yield {"share": plain(path.share), "nodes": _cell(path.nodes), "links": _cell(path.links), "note": note}


def _segment_row(candidate: Candidate, max_segments: int) -> _Row:
    steps = [f"node:{step.node}" if step.link is None else f"link:{step.link}" for step in candidate.segments]
    note = f"over the limit of {max_segments}" if candidate.too_long else ""
    return {"count": str(len(steps)), "segments": _cell(steps), "note": note}


def _cell(names: Iterable[str]) -> str:
    return table.join_names(names, ">")
