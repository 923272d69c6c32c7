"""The options of `igp`, checked and filled in."""

from collections.abc import Collection

from planner.engine.options import HIGHEST_LOADS, IGP_OPTIMIZATIONS, MAX_SEGMENTS, require_one_of
from planner.forwarding.ranking import Goal
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.field_rules import to_count
from planner.problem.igp import Igp, SegmentLimits
from planner.problem.instance import Instance
from planner.problem.numbers import Number, to_amount


def terms_for(
    instance: Instance,
    optimize: str | None,
    max_segments: int | None,
    max_changes: int | None,
    node_segments_only: bool,
    symmetric: bool,
) -> Igp:
    """Return the terms that the options and the instance's own limits give. Refuses an option that would do nothing."""
    if optimize is not None:
        require_one_of("optimization", optimize, IGP_OPTIMIZATIONS)
    if optimize != "segments" and (max_segments is not None or node_segments_only):
        option = "--node-segments-only" if max_segments is None else "--max-segments"
        raise InputError(f"{option} limits segment lists. Add --optimize segments.")
    if optimize != "metrics" and symmetric:
        raise InputError("--symmetric is for metrics that change. Add --optimize metrics.")
    if optimize is None and max_changes is not None:
        raise InputError("--max-changes limits an optimization. Add --optimize segments or metrics.")
    if optimize is None:
        return Igp()
    changes = None if max_changes is None else to_count(max_changes, "--max-changes")
    if optimize == "metrics":
        return Igp("metrics", max_changes=changes, symmetric=bool(symmetric))
    own = instance.segment_limits or SegmentLimits()
    most = (own.max_segments or MAX_SEGMENTS) if max_segments is None else to_count(max_segments, "--max-segments")
    if most < 1:
        raise InputError("--max-segments is 0, but a list ends at its target. Give 1 or more.")
    return Igp("segments", most, changes, bool(node_segments_only) or own.node_segments_only)


def goal_for(terms: Igp, highest: int, enough: Number | float | None) -> Goal:
    """Return how far the loads are to be lowered."""
    if terms.optimize is None and (highest != HIGHEST_LOADS or enough is not None):
        option = "--highest" if enough is None else "--enough"
        raise InputError(f"{option} says how far to optimize. Add --optimize segments or metrics.")
    if to_count(highest, "--highest") < 1:
        raise InputError("--highest is 0. Give 1 for the peak alone, or more.")
    return Goal(int(highest), float(to_amount(enough or 0, "--enough")))


def known_links(instance: Instance, names: Collection[str]) -> set[str]:
    """Return the ids of links that a user asks about. Refuses one that is unknown."""
    known = dict.fromkeys(link.id for link in instance.links)
    asked = [names] if isinstance(names, str) else names
    for name in asked:
        if name not in known:
            raise InputError(f"--link {quoted(name)} is no link.{suggestion(name, known) or ' Correct the name.'}")
    return set(asked)
