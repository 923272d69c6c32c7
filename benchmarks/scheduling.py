"""Planning in time."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import NamedTuple

from msgspec.structs import replace

import planner
from benchmarks.common import Figure, command, placed_and_slowest


class _Family(NamedTuple):
    """So many generated instances of one size, and the seconds in which each must be placed."""

    nodes: int
    links: int
    demands: int
    slots: int
    instances: int
    seconds: int


_FAMILIES = (_Family(20, 38, 300, 48, instances=30, seconds=5), _Family(50, 100, 3000, 96, instances=10, seconds=3))
_LONGEST_SPELL = 80  # slots for which a link of a half-booked calendar stays taken, or free
_REQUEST_SECONDS = 0.02


def timetables(_: Path) -> Iterator[Figure]:
    """Yield the figures of batches that fill their links at the peak, and of one very large batch."""
    yield from map(_full_at_the_peak, _FAMILIES)
    with tempfile.TemporaryDirectory() as folder:
        planner.write(planner.generate(nodes=100, demands=30_000, slots=288, tightness=0.95), f"{folder}/x.json")
        run = command("schedule", f"{folder}/x.json")
    outcome = "NOT placed" if run.exit_code else "placed"
    measured = f"{outcome}; whole process {run.seconds:.1f} s, {run.megabytes:.0f} MB"
    met = run.exit_code == 0 and run.seconds < 60 and run.megabytes < 1024
    yield Figure("100 nodes, 30,000 demands, 288 slots, 95% at the peak", measured, "60 s, 1 GB", met)


def _full_at_the_peak(family: _Family) -> Figure:
    nodes, links, demands, slots, count, seconds = family
    instances = [
        planner.generate(nodes=nodes, links=links, demands=demands, slots=slots, tightness=1, seed=seed)
        for seed in range(count)
    ]
    plans = [planner.schedule(instance, time_limit=seconds) for instance in instances]
    placed, slowest = placed_and_slowest(plans)
    left_out = statistics.median(len(planner.schedule(instance, method="greedy").rejected) for instance in instances)
    measured = f"{placed} of {count} placed, slowest {slowest:.2f} s; earliest fit leaves {left_out:g} out"
    work = f"{demands:,} demands, {slots} slots, full at the peak"
    return Figure(work, measured, f"all, in {seconds} s", placed == count)


def booked(data: Path) -> Iterator[Figure]:
    """Yield the figures of the planted calendars."""
    for file, limit in zip(sorted(data.glob("planted/booked-*")), (5, 3), strict=True):
        plan = planner.schedule(planner.read(file), time_limit=limit)
        yield Figure(file.stem, f"{plan.status} in {plan.stats.seconds:.2f} s", f"{limit} s", plan.status == "feasible")


def _half_booked(slots: int) -> planner.Instance:
    """Return a calendar in which each link is taken and free in turn."""
    network = planner.generate(nodes=100, demands=0).network
    random = Random(0)
    links = []
    for link in network.links:
        reserved = []
        start = random.randint(1, _LONGEST_SPELL) - _LONGEST_SPELL // 2
        while start < slots:
            end = start + random.randint(1, _LONGEST_SPELL)
            reserved.append({"start": max(0, start), "end": max(0, end), "bandwidth": 8})
            start = end + random.randint(1, _LONGEST_SPELL)
        links.append(replace(link, capacity=10, reserved=reserved))
    return planner.Instance(replace(network, links=links), horizon=slots)


def requests(_: Path) -> Iterator[Figure]:
    """Yield the times of single requests. Ten times as many slots may take ten times as long."""
    limit = _REQUEST_SECONDS
    demands = [replace(demand, bandwidth=5, duration=30) for demand in planner.generate(nodes=100, demands=21).demands]
    for slots in (8000, 80_000):
        calendar = _half_booked(slots)
        seconds = [planner.reserve(calendar, demand).stats.seconds for demand in demands]
        median = statistics.median(seconds)
        reservations = sum(len(link.reserved) for link in calendar.links)
        yield Figure(
            f"soonest completion, 100 nodes, {slots:,} slots, {reservations:,} reservations",
            f"median {median * 1000:.1f} ms, first {seconds[0] * 1000:.1f} ms, slowest {max(seconds) * 1000:.1f} ms",
            f"{limit * 1000:.0f} ms",
            median < limit,
        )
        limit = 10 * max(limit, median)
