"""Placing every demand."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import planner
from benchmarks.common import SIZES, Figure, command, placed_and_slowest, repetita_files


def tight(_: Path) -> Iterator[Figure]:
    for (nodes, links, demands), count, limit in zip(SIZES, (1000, 100, 50), (1, 2, 3), strict=True):
        plans = [
            planner.solve(
                planner.generate(nodes=nodes, links=links, demands=demands, tightness=0.95, seed=seed), time_limit=limit
            )
            for seed in range(count)
        ]
        placed, slowest = placed_and_slowest(plans)
        work = f"`auto`, 95% tight, {nodes} nodes, {demands:,} demands"
        measured = f"{placed:,} of {count:,} placed, slowest {slowest:.3f} s"
        yield Figure(work, measured, f"all, within {limit} s", placed == count and slowest < limit)
    median = statistics.median(
        planner.solve(planner.generate(tightness=0.9, seed=seed)).stats.seconds for seed in range(200)
    )
    yield Figure("`auto`, 90% tight, 80 demands", f"median {median * 1000:.2f} ms of 200", "3 ms", median < 0.003)


def startup(_: Path) -> Iterator[Figure]:
    for work, words, target in (
        ("`--help`", ["--help"], 0.3),
        ("a small solve, whole process", ["solve", "example:tight"], 1.5),
    ):
        median = statistics.median(command(*words).seconds for _ in range(7))
        yield Figure(work, f"{median:.2f} s", f"{target} s", median < target)
    with tempfile.TemporaryDirectory() as folder:
        # Nothing settles this one in two seconds, so `auto` needs every kernel.
        hard = planner.generate(demands=300, tightness=1, bandwidths=range(1, 1500))
        planner.write(hard, f"{folder}/x.json")
        for work, file in (("a usual solve", "example:tight"), ("every kernel, and searching 2 s", f"{folder}/x.json")):
            run = command("solve", file, "--time-limit", 2, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder))
            met = run.seconds < 30 and "Compiling" in run.stderr
            yield Figure(f"first run, compiling {work}", f"{run.seconds:.1f} s", "30 s, announced", met)


def overshoot(_: Path) -> Iterator[Figure]:
    worst = 0.0
    for nodes, links, demands in [*SIZES, (300, 1000, 100_000), (3000, 10_000, 20_000)]:
        instance = planner.generate(nodes=nodes, links=links, demands=demands, tightness=1)
        for method in ("auto", "fcrain", "greedy"):
            for limit in (0.2, 2):
                started = time.perf_counter()
                planner.solve(instance, method=method, time_limit=limit)
                worst = max(worst, time.perf_counter() - started - limit)
    yield Figure(
        "overshoot of the time limit, up to 3,000 nodes or 100,000 demands", f"{worst:.2f} s at worst", "1 s", worst < 1
    )


def repetita(data: Path) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for name in sorted(file.stem for file in data.glob("repetita/*.graph")):
            files = repetita_files(data, name)
            plan = f"{folder}/plan.json"
            run = command("solve", *files, "--output", plan)
            good = run.exit_code == 0 and command("check", *files, "--plan", plan).exit_code == 0
            measured = (
                f"{'placed' if good else 'NOT placed'}; whole process {run.seconds:.1f} s, {run.megabytes:.0f} MB"
            )
            work = f"{name}, {len(planner.read(*files).demands):,} demands"
            if name.startswith("rf1239"):
                yield Figure(work, measured, "10 s, 1 GB", good and run.seconds < 10 and run.megabytes < 1024)
            else:
                yield Figure(work, measured, "placed", good)


def planted(data: Path) -> Iterator[Figure]:
    for title, pattern in (("up to 95%", "t[5-9]?"), ("100%", "t100")):
        plans = [
            planner.solve(planner.read(file), time_limit=10) for file in data.glob(f"planted/planted-*-{pattern}-*")
        ]
        placed, slowest = placed_and_slowest(plans)
        target = ("all", placed == len(plans)) if pattern != "t100" else ()
        yield Figure(
            f"planted files, {title} tight, 10 s", f"{placed} of {len(plans)} placed, slowest {slowest:.2f} s", *target
        )


def fcrain_alone(_: Path) -> Iterator[Figure]:
    nodes, links, demands = SIZES[-1]
    plans = [
        planner.solve(
            planner.generate(nodes=nodes, links=links, demands=demands, seed=seed), method="fcrain", time_limit=2
        )
        for seed in range(10)
    ]
    placed, slowest = placed_and_slowest(plans)
    measured = f"{placed} of {len(plans)} placed, slowest {slowest:.2f} s"
    yield Figure(f"FCRAIN, 70% tight, {nodes} nodes, {demands:,} demands", measured, "2 s", placed == len(plans))


def no_slack(_: Path) -> Iterator[Figure]:
    for nodes, links, demands in SIZES:
        instances = (
            planner.generate(nodes=nodes, links=links, demands=demands, tightness=1, seed=seed) for seed in range(10)
        )
        plans = [planner.solve(one, time_limit=10) for one in instances]
        placed, slowest = placed_and_slowest(plans)
        measured = f"{placed} of 10 placed, slowest {slowest:.2f} s"
        yield Figure(f"100% tight, {nodes} nodes, {demands:,} demands", measured, "9, in 10 s", placed >= 9)


def scale(_: Path) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for demands in (100_000, 1_000_000):
            file = f"{folder}/x.json"
            command("generate", "--nodes", 1000, "--demands", demands, "--output", file)
            run = command("solve", file, "--time-limit", 120, "--output", f"{folder}/plan.json")
            verdict = "not placed" if run.exit_code else "placed"
            measured = f"{verdict}; whole process {run.seconds:.1f} s, {run.megabytes:.0f} MB"
            met = not run.exit_code and run.seconds < 120 and run.megabytes < 4096
            yield Figure(f"70% tight, 1,000 nodes, {demands:,} demands", measured, "120 s, 4 GB", met)
