"""Admission on links that hold one demand each: edge-disjoint paths."""

from collections.abc import Iterator
from pathlib import Path

import planner
from benchmarks.common import Figure, reference

_SECONDS = 30
_WORKERS = 2
_TO_BEAT = 2  # instances


def disjoint_paths(data: Path) -> Iterator[Figure]:
    """Measure how many demands are admitted on links that hold one each, and the bound that `check` confirms."""
    rows = reference(data / "paths")
    beaten = 0
    for row in rows:
        instance = planner.read(data / "paths" / f"{row['name']}.json")
        plan = planner.solve(instance, objective="max-admitted", time_limit=_SECONDS, workers=_WORKERS)
        value, bound = plan.objective.value, plan.objective.bound
        best_found, best_bound = int(row["best_found"]), int(row["best_bound"])
        verdict = planner.check(instance, plan)
        is_confirmed = verdict.valid and not any("objective" in doubt for doubt in verdict.unconfirmed)
        measured = (
            f"{value} admitted, bound {bound}, which `check` {'confirms' if is_confirmed else 'does not confirm'}"
        )
        is_met = value >= best_found and bound <= best_bound and is_confirmed
        yield Figure(f"{row['name']}, {_SECONDS} s", measured, f"{best_found}, bound {best_bound}", is_met)
        beaten += value > best_found
    yield Figure("more than the best found before", f"on {beaten} of {len(rows)}", f"on {_TO_BEAT}", beaten >= _TO_BEAT)
