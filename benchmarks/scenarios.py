"""Shared backups, restoration and periods."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import planner
from benchmarks import planting
from benchmarks.common import Figure, command, placed_and_slowest, read_sndlib, reference

MODES = {"shared": {"protect": "link", "shared": True}, "restored": {"survive": ["link"]}}
_SEEDS = range(5)


def guarded(data: Path) -> Iterator[Figure]:
    cases = [(file, mode) for file in sorted(data.glob("planted/guarded-*")) for mode in MODES]
    cases += [(file, "with its periods") for file in sorted(data.glob("planted/seasonal-*"))]
    for file, mode in cases:
        instance = planner.read(file)
        plans = [planner.solve(instance, time_limit=10, seed=seed, **MODES.get(mode, {})) for seed in _SEEDS]
        placed, slowest = placed_and_slowest(plans)
        measured = f"{placed} of {len(plans)} seeds placed, slowest {slowest:.2f} s"
        yield Figure(f"{file.stem}, {mode}", measured, "placed in 10 s", placed == len(plans) and slowest <= 10)


def survivable_expansion(data: Path) -> Iterator[Figure]:
    shares = []
    for row in reference(data / "sndlib", "reference-protected"):
        instance, theirs = read_sndlib(data, row["name"]), int(row["highs_shared_cost"])
        dedicated = planner.expand(instance, protect="link", time_limit=20).objective
        shared, restored = (planner.expand(instance, time_limit=20, **mode).objective for mode in MODES.values())
        shares.append(shared.value / dedicated.value)
        measured = (
            f"{shared.value:,}: {shared.value / theirs:.3f} of HiGHS's, {shares[-1]:.3f} of our dedicated "
            f"{dedicated.value:,}; gap {shared.gap:.1%}"
        )
        yield Figure(f"{row['name']}, shared, 20 s", measured, f"{theirs:,} at most", shared.value <= theirs)
        measured = f"{restored.value:,}: {restored.value / shared.value:.3f} of shared; gap {restored.gap:.1%}"
        yield Figure(f"{row['name']}, restored, 20 s", measured, "shared at most", restored.value <= shared.value)
    mean = statistics.mean(shares)
    yield Figure("shared as a share of dedicated, mean", f"{mean:.3f}", "0.75 at most", mean <= 0.75)


def periods(data: Path) -> Iterator[Figure]:
    instance = planner.read(data / "traffic" / "abilene-day.json")
    plans = [planner.solve(instance, objective="min-utilization", time_limit=10, seed=seed) for seed in _SEEDS]
    worst = max(plans, key=lambda plan: plan.objective.gap)
    measured = (
        f"{worst.objective.value:.5f} at worst, a gap of {worst.objective.gap:.2%}; "
        f"slowest {max(plan.stats.seconds for plan in plans):.2f} s; {worst.stats.periods} periods kept"
    )
    yield Figure("abilene-day, min-utilization, 5 seeds", measured, "1%, in 10 s", worst.objective.gap <= 0.01)


def restoration_scale(_: Path) -> Iterator[Figure]:
    """Whole processes, with reading and writing. The plan of `solve` is then checked by a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        small, network, plan = (Path(folder, f"{name}.json") for name in ("small", "network", "plan"))
        planner.write(planting.guarded(20, 38, 150, 0.95), small)
        planner.write(planting.guarded(200, 500, 20_000, 0.95), network)
        options = "--survive", "link", "--output", plan
        for name in ("solve", "expand"):
            command(name, small, *options, "--max-utilization", "0.5", "--time-limit", "2")  # This loads the cache.
        runs = {"solve": command("solve", network, *options, "--time-limit", "110")}
        runs["check"] = command("check", network, "--plan", plan)
        runs["failures"] = command("failures", network, "--plan", plan, "--kinds", "link")
        runs["expand at 80%"] = command("expand", network, *options, "--max-utilization", "0.8", "--time-limit", "60")
        gap = planner.read_plan(plan).objective.gap
    for name, run in runs.items():
        measured = f"{run.seconds:.1f} s, {run.megabytes:,.0f} MB, exit {run.exit_code}"
        measured += f", gap {gap:.1%}" if name.startswith("expand") else ""
        met = run.exit_code == 0 and run.seconds <= 120 and run.megabytes <= 2000
        yield Figure(f"200 nodes, 500 links, 20,000 demands, every link failure: {name}", measured, "120 s, 2 GB", met)
