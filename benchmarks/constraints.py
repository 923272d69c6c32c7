"""Placing, diagnosing and expanding under constraints."""

import statistics
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import perf_counter

from msgspec.structs import replace

import planner
from benchmarks import planting
from benchmarks.common import Figure, command, placed_and_slowest, read_sndlib, reference, repetita_files

_MOST_SLOWDOWN = 1.5
_SAME_QUALITY = 0.005  # two timed runs of one search differ by about so much
_SEEDS = 9


def constraints(_: Path) -> Iterator[Figure]:
    plans = [planner.solve(planting.operated(38, 107, 1200, 0.85, seed), time_limit=10) for seed in range(5)]
    placed, slowest = placed_and_slowest(plans)
    work = "1,200 demands with delay limits, three in ten protected, 85% tight"
    yield Figure(work, f"{placed} of 5 placed, slowest {slowest:.2f} s", "all, in 10 s", placed == 5)


def idle_limit(data: Path) -> Iterator[Figure]:
    """Each row runs without a limit, and then with two that never bind: one that is dropped, and one that is kept."""
    tight = planner.read(data / "planted" / "planted-50-3000-t95-0.json")
    full = planner.read(data / "planted" / "planted-38-1200-t100-0.json")
    colt = planner.read(*repetita_files(data, "Colt"))
    (large,) = (file.stem for file in data.glob("repetita/rf1239*.graph"))
    balance = partial(planner.solve, objective="min-utilization", time_limit=10)
    yield _with_idle_limits("3,000 demands at 95%", tight, planner.solve, _SEEDS)
    yield _with_idle_limits("1,200 demands with no slack", full, planner.solve, _SEEDS)
    yield _with_idle_limits("Colt, min-utilization, 10 s", colt, balance, 3)
    yield _with_idle_limits("rf1239", planner.read(*repetita_files(data, large)), planner.solve, 3)
    yield _with_idle_limits(
        "cost266, expand, 10 s", read_sndlib(data, "cost266"), partial(planner.expand, time_limit=10), 3
    )


def _with_idle_limits(
    work: str, instance: planner.Instance, run: Callable[..., planner.Plan], seeds: int = 1
) -> Figure:
    node_count = len(instance.nodes)
    first, *others = instance.demands
    seconds, values, words = [], [], []
    # No simple path has as many hops as there are nodes. One of all nodes but one would break the last limit.
    for max_hops in (None, node_count, node_count - 2):
        limited = replace(instance, demands=[replace(first, max_hops=max_hops), *others])
        plans = [run(limited, seed=seed) for seed in range(seeds)]
        seconds.append(statistics.median(plan.stats.seconds for plan in plans))
        values.append(statistics.median(float(plan.objective.value) for plan in plans))
        bound = statistics.median(float(plan.objective.bound) for plan in plans)
        words.append(f"{seconds[-1]:.3g} s, {values[-1]:,.8g}, bound {bound:,.8g}")
    is_as_fast = max(seconds) <= _MOST_SLOWDOWN * seconds[0]
    is_as_good = all(abs(value / values[0] - 1) <= _SAME_QUALITY for value in values)
    return Figure(work, "; ".join(words), f"{_MOST_SLOWDOWN} times the time, the same value", is_as_fast and is_as_good)


def operated(data: Path) -> Iterator[Figure]:
    for name, target in (("operated-50-3000-t100-1", 1), ("operated-200-20000-t90-1", 2)):
        instance = planner.read(data / "planted" / f"{name}.json")
        plans = [planner.solve(instance, time_limit=10, seed=seed) for seed in range(5)]
        placed, slowest = placed_and_slowest(plans)
        measured = f"placed with {placed} of 5 seeds, slowest {slowest:.2f} s"
        yield Figure(name, measured, f"{target} s", placed == 5 and slowest < target)


def operated_scale(_: Path) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "operated.json")
        planner.write(planting.operated(1000, 2500, 100_000, 0.8), file)
        run = command("solve", file, "--time-limit", 60, "--output", Path(folder, "plan.json"))
    verdict = "not placed" if run.exit_code else "placed"
    measured = f"{verdict}; whole process {run.seconds:.1f} s, {run.megabytes:.0f} MB"
    met = run.exit_code == 0 and run.seconds < 30 and run.megabytes < 1024
    yield Figure("100,000 demands with delay limits and backups, 1,000 nodes, 80% tight", measured, "30 s, 1 GB", met)


def late(data: Path) -> Iterator[Figure]:
    for file in sorted(data.glob("planted/late-*")):
        instance = planner.read(file)
        for run in (planner.solve, planner.diagnose):
            plan = run(instance, time_limit=10)
            began = perf_counter()
            verdict = planner.check(instance, plan)
            checking = perf_counter() - began
            is_confirmed = plan.status == "infeasible" and verdict.valid and not verdict.unconfirmed
            kind = plan.certificate.kind if plan.certificate else plan.status
            measured = f"{kind} in {plan.stats.seconds:.2f} s; checked again in {checking:.2f} s"
            met = is_confirmed and plan.stats.seconds < 1
            yield Figure(f"{file.stem}, {run.__name__}", measured, "confirmed, in 1 s", met)
        plan = planner.expand(instance, time_limit=10)
        objective = plan.objective
        measured = f"cost {objective.value:,}, bound {objective.bound:,}, in {plan.stats.seconds:.1f} s"
        yield Figure(f"{file.stem}, expand", measured, "mended", plan.status == "feasible")


def protected_expansion(data: Path) -> Iterator[Figure]:
    for row in reference(data / "sndlib", "reference-protected"):
        instance = read_sndlib(data, row["name"])
        protected = replace(instance, demands=[replace(demand, protection="link") for demand in instance.demands])
        objective = planner.expand(protected, time_limit=20).objective
        theirs = int(row["highs_dedicated_cost"])
        target = 1_550_000 if row["name"] == "germany50" else theirs
        measured = f"{objective.value:,}, {objective.value / theirs:.4f} of HiGHS's; gap {objective.gap:.1%}"
        yield Figure(f"{row['name']}, 20 s", measured, f"{target:,}", objective.value <= target)
