"""Planning in time."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random

from msgspec.structs import replace

import planner
from benchmarks.common import Figure, command


def timetables(_: Path) -> Iterator[Figure]:
    for nodes, links, demands, slots, count, limit in ((20, 38, 300, 48, 30, 5), (50, 100, 3000, 96, 10, 3)):
        instances = [
            planner.generate(nodes=nodes, links=links, demands=demands, slots=slots, tightness=1, seed=seed)
            for seed in range(count)
        ]
        plans = [planner.schedule(instance, time_limit=limit) for instance in instances]
        placed, slowest = sum(plan.status == "feasible" for plan in plans), max(plan.stats.seconds for plan in plans)
        left_out = statistics.median(len(planner.schedule(one, method="greedy").rejected) for one in instances)
        measured = f"{placed} of {count} placed, slowest {slowest:.2f} s; earliest fit leaves {left_out:g} out"
        yield Figure(
            f"{demands:,} demands, {slots} slots, full at the peak", measured, f"all, in {limit} s", placed == count
        )
    with tempfile.TemporaryDirectory() as folder:
        planner.write(planner.generate(nodes=100, demands=30_000, slots=288, tightness=0.95), f"{folder}/x.json")
        run = command("schedule", f"{folder}/x.json")
        measured = f"{'NOT ' * bool(run.exit_code)}placed; whole process {run.seconds:.1f} s, {run.megabytes:.0f} MB"
        met = run.exit_code == 0 and run.seconds < 60 and run.megabytes < 1024
        yield Figure("100 nodes, 30,000 demands, 288 slots, 95% at the peak", measured, "60 s, 1 GB", met)


def booked(data: Path) -> Iterator[Figure]:
    for file, limit in zip(sorted(data.glob("planted/booked-*")), (5, 3), strict=True):
        plan = planner.schedule(planner.read(file), time_limit=limit)
        yield Figure(file.stem, f"{plan.status} in {plan.stats.seconds:.2f} s", f"{limit} s", plan.status == "feasible")


def _half_booked(slots: int) -> planner.Instance:
    """Each link is taken and free in turn, for up to 80 slots at a time."""
    network, random, links = planner.generate(nodes=100, demands=0).network, Random(0), []
    for link in network.links:
        reserved, start = [], -40
        while (start := start + random.randint(1, 80)) < slots:
            reserved.append(
                {"start": max(0, start), "end": max(0, start := start + random.randint(1, 80)), "bandwidth": 8}
            )
        links.append(replace(link, capacity=10, reserved=reserved))
    return planner.Instance(replace(network, links=links), horizon=slots)


def requests(_: Path) -> Iterator[Figure]:
    limit = 0.02
    for slots in (8000, 80_000):
        calendar, demands = _half_booked(slots), planner.generate(nodes=100, demands=21).demands
        seconds = [planner.reserve(calendar, replace(one, bandwidth=5, duration=30)).stats.seconds for one in demands]
        median, booked = statistics.median(seconds), sum(len(link.reserved) for link in calendar.links)
        work = f"soonest completion, 100 nodes, {slots:,} slots, {booked:,} reservations"
        yield Figure(
            work,
            f"median {median * 1000:.1f} ms, first {seconds[0] * 1000:.1f} ms, slowest {max(seconds) * 1000:.1f} ms",
            f"{limit * 1000:.0f} ms",
            median < limit,
        )
        limit = 10 * max(limit, median)
