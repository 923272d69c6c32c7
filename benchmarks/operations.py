"""Replanning, and failures."""

from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

import planner
from benchmarks.common import Figure, command, repetita_files


def replanning(_: Path) -> Iterator[Figure]:
    for tightness in (0.7, 0.95):
        plans = []
        for seed in range(5):
            instance = planner.generate(nodes=50, links=171, demands=3010, tightness=tightness, seed=seed)
            old = planner.solve(replace(instance, demands=instance.demands[:3000]))
            plans.append(planner.solve(instance, from_plan=old))
        slowest = max(plan.stats.seconds for plan in plans)
        moved = [len(plan.changes.moved) for plan in plans]
        met = slowest < 1 and all(plan.status == "feasible" for plan in plans)
        measured = f"slowest of 5 {slowest:.2f} s, {min(moved)} to {max(moved)} moved"
        yield Figure(f"ten new demands on a plan of 3,000, {tightness:.0%} tight", measured, "1 s", met)


def failures(data: Path) -> Iterator[Figure]:
    run = command("failures", *repetita_files(data, "Geant2012"), "--kinds", "link")
    met = run.seconds < 20 and run.exit_code in (0, 3)
    yield Figure("Geant2012, all 122 single-link failures", f"whole process {run.seconds:.1f} s", "20 s", met)
