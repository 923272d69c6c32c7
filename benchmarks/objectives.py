"""Objectives, and the exact baselines."""

import statistics
from collections.abc import Iterator
from pathlib import Path

import planner
from benchmarks.common import Figure, reference, repetita_files


def utilization(data: Path) -> Iterator[Figure]:
    for row in reference(data / "repetita"):
        instance, best = planner.read(*repetita_files(data, row["name"])), row["split_optimum"]
        plan = planner.solve(instance, objective="min-utilization", time_limit=10 if best else 30)
        value = float(plan.objective.value)
        measured = f"{value:.5f}, bound {plan.objective.bound:.5f}, in {plan.stats.seconds:.1f} s"
        target = f"{best} + 0.5% in 10 s" if best else "0.91 in 30 s"
        yield Figure(row["name"], measured, target, value <= (float(best) * 1.005 if best else 0.91))


def overload(data: Path) -> Iterator[Figure]:
    ours = published = 0
    for row in reference(data / "full"):
        plan = planner.solve(
            planner.read(data / "full" / f"{row['name']}.json"), objective="min-overload", time_limit=10
        )
        value, best, is_full = plan.objective.value, int(row["best_published_overload"]), row["name"].startswith("full")
        target = (f"below {best:,}", value < best) if is_full else (f"0; published {best:,}", value == 0)
        yield Figure(row["name"], f"{value:,} in {plan.stats.seconds:.1f} s", *target)
        ours, published = ours + value * is_full, published + best * is_full
    yield Figure("full-*, summed", f"{ours / published:.3f} of the best published", "0.15", ours <= 0.15 * published)


def baselines(_: Path) -> Iterator[Figure]:
    for demands in (80, 300):
        instances = [planner.generate(demands=demands, tightness=0.9, seed=seed) for seed in range(9)]
        results = planner.compare(instances, ["auto", "mip", "cpsat"], time_limit=5).results
        auto, mip, cpsat = ([result.seconds for result in results[at::3]] for at in range(3))
        speedup = statistics.median(min(pair) / ours for ours, *pair in zip(auto, mip, cpsat, strict=True))
        times = f"`auto` {statistics.median(auto):.4f} s, HiGHS {statistics.median(mip):.2f} s"
        measured = f"{speedup:.0f} times faster: {times}, CP-SAT {statistics.median(cpsat):.2f} s"
        yield Figure(f"90% tight, {demands} demands, medians of 9, 5 s limit", measured, "50 times", speedup >= 50)
