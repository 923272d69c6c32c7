"""Wavelength plans."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import planner
from benchmarks.common import Figure, reference

_RANDOM_FAMILIES = ("Y.", "Z.")  # The other files are real networks.
_RECORDS_TO_BEAT = 12


class _Solved(NamedTuple):
    name: str
    instance: planner.Instance
    plan: planner.Plan
    record: int  # the fewest wavelengths that are published


def _solved(data: Path, *, real: bool, seconds: float) -> Iterator[_Solved]:
    """Yield a plan for each of the real networks, or for each of the others."""
    folder = data / "rwa"
    for row in reference(folder):
        is_real = not row["name"].startswith(_RANDOM_FAMILIES)
        if is_real == real:
            instance = planner.read(folder / row["network"], folder / row["traffic"])
            plan = planner.rwa(instance, time_limit=seconds)
            yield _Solved(row["name"], instance, plan, int(row["published_record"]))


def real_wavelengths(data: Path) -> Iterator[Figure]:
    """Measure how many real networks are solved to their record, with a proof."""
    results = list(_solved(data, real=True, seconds=5))
    proven = sum(plan.objective.optimal and plan.objective.value == record for _, _, plan, record in results)
    slowest = max(result.plan.stats.seconds for result in results)
    measured = f"{proven} at the record and proven optimal, slowest {slowest:.2f} s"
    yield Figure(f"the {len(results)} real networks", measured, "all, in 5 s", proven == len(results))


def wavelength_records(data: Path) -> Iterator[Figure]:
    """Measure the wavelengths on the large random and torus networks, against their records."""
    beaten = []
    for name, instance, plan, record in _solved(data, real=False, seconds=60):
        value = plan.objective.value
        measured = f"{value}, bound {plan.objective.bound}"
        if value == plan.objective.bound:
            measured = f"{value}, optimal, in {plan.stats.seconds:.0f} s"
        beaten.append(value < record)
        new_record = (instance, plan) if value < record else None
        yield Figure(name, measured, f"record {record}", value <= record, new_record)
    measured = f"{sum(beaten)} of {len(beaten)}"
    yield Figure("below the record, 60 s each", measured, f"{_RECORDS_TO_BEAT}", sum(beaten) >= _RECORDS_TO_BEAT)


def table_three(data: Path) -> Iterator[Figure]:
    """Measure each method on table III of Frei et al.: one lightpath for each pair of nodes."""
    for name, published in (("NSF", 13), ("EON", 18)):
        with warnings.catch_warnings(action="ignore", category=planner.InputNote):
            instance = planner.read(data / "rwa" / f"{name}.net", link_model="undirected")
        results = planner.compare(instance, all_pairs=True, time_limit=10).results
        measured = ", ".join(f"{result.method} {result.value}" for result in results)
        yield Figure(f"{name}, all pairs, 10 s", measured, f"{published}", results[0].value == published)
