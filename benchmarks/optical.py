"""Wavelength plans."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import planner
from benchmarks.common import Figure, reference


def _solved(data: Path, *, real: bool, seconds: float) -> Iterator[tuple[str, planner.Instance, planner.Plan, int]]:
    for row in reference(data / "rwa"):
        if (row["name"][:2] not in ("Y.", "Z.")) == real:
            instance = planner.read(data / "rwa" / row["network"], data / "rwa" / row["traffic"])
            yield row["name"], instance, planner.rwa(instance, time_limit=seconds), int(row["published_record"])


def real_wavelengths(data: Path) -> Iterator[Figure]:
    results = [(plan, record) for *_, plan, record in _solved(data, real=True, seconds=5)]
    proven = sum(plan.objective.optimal and plan.objective.value == record for plan, record in results)
    measured = (
        f"{proven} at the record and proven optimal, slowest {max(plan.stats.seconds for plan, _ in results):.2f} s"
    )
    yield Figure(f"the {len(results)} real networks", measured, "all, in 5 s", proven == len(results))


def wavelength_records(data: Path) -> Iterator[Figure]:
    below = total = 0
    for name, instance, plan, record in _solved(data, real=False, seconds=60):
        value, bound = plan.objective.value, plan.objective.bound
        measured = f"{value}, optimal, in {plan.stats.seconds:.0f} s" if value == bound else f"{value}, bound {bound}"
        yield Figure(name, measured, f"record {record}", value <= record, (instance, plan) if value < record else None)
        below, total = below + (value < record), total + 1
    yield Figure("below the record, 60 s each", f"{below} of {total}", "12", below >= 12)


def table_three(data: Path) -> Iterator[Figure]:
    for name, published in (("NSF", 13), ("EON", 18)):
        with warnings.catch_warnings(action="ignore", category=planner.InputNote):
            instance = planner.read(data / "rwa" / f"{name}.net", link_model="undirected")
        results = planner.compare(instance, all_pairs=True, time_limit=10).results
        measured = ", ".join(f"{result.method} {result.value}" for result in results)
        yield Figure(f"{name}, all pairs, 10 s", measured, f"{published}", results[0].value == published)
