"""Objectives, and the exact baselines."""

import statistics
from collections.abc import Iterator
from pathlib import Path

import planner
from benchmarks.common import Figure, reference, repetita_files

_ABOVE_THE_SPLIT_OPTIMUM = 1.005
_WITHOUT_A_KNOWN_OPTIMUM = 0.91  # the set is scaled to about 0.9
_SHARE_OF_PUBLISHED_OVERLOAD = 0.15


def utilization(data: Path) -> Iterator[Figure]:
    """Measure the peak utilization on the REPETITA networks, against that of split routing."""
    for row in reference(data / "repetita"):
        instance = planner.read(*repetita_files(data, row["name"]))
        optimum = row["split_optimum"]
        seconds = 10 if optimum else 30
        target = float(optimum) * _ABOVE_THE_SPLIT_OPTIMUM if optimum else _WITHOUT_A_KNOWN_OPTIMUM
        plan = planner.solve(instance, objective="min-utilization", time_limit=seconds)
        value = float(plan.objective.value)
        measured = f"{value:.5f}, bound {plan.objective.bound:.5f}, in {plan.stats.seconds:.1f} s"
        yield Figure(row["name"], measured, f"{target:.5f} in {seconds} s", value <= target)


def overload(data: Path) -> Iterator[Figure]:
    """Measure the overload on the networks of Lamothe et al., against the best that is published."""
    ours = theirs = 0
    for row in reference(data / "full"):
        instance = planner.read(data / "full" / f"{row['name']}.json")
        plan = planner.solve(instance, objective="min-overload", time_limit=10)
        value = plan.objective.value
        published = int(row["best_published_overload"])
        measured = f"{value:,} in {plan.stats.seconds:.1f} s"
        if row["name"].startswith("full"):
            ours += value
            theirs += published
            yield Figure(row["name"], measured, f"below {published:,}", value < published)
        else:
            yield Figure(row["name"], measured, f"0; published {published:,}", value == 0)
    met = ours <= _SHARE_OF_PUBLISHED_OVERLOAD * theirs
    yield Figure("full-*, summed", f"{ours / theirs:.3f} of the best published", f"{_SHARE_OF_PUBLISHED_OVERLOAD}", met)


def baselines(_: Path) -> Iterator[Figure]:
    """Measure how much faster `auto` is than the better of the exact solvers."""
    for demands in (80, 300):
        instances = [planner.generate(demands=demands, tightness=0.9, seed=seed) for seed in range(9)]
        results = planner.compare(instances, ["auto", "mip", "cpsat"], time_limit=5).results
        auto, mip, cpsat = ([result.seconds for result in results[at::3]] for at in range(3))
        speedup = statistics.median(min(pair) / ours for ours, *pair in zip(auto, mip, cpsat, strict=True))
        times = f"`auto` {statistics.median(auto):.4f} s, HiGHS {statistics.median(mip):.2f} s"
        measured = f"{speedup:.0f} times faster: {times}, CP-SAT {statistics.median(cpsat):.2f} s"
        yield Figure(f"90% tight, {demands} demands, medians of 9, 5 s limit", measured, "50 times", speedup >= 50)
