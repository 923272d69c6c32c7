"""What the suites share."""

import csv
import os
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

import planner


class Figure(NamedTuple):
    """One row of a table. A `record` is a plan that beats the best published."""

    work: str
    measured: str
    target: str = ""
    met: bool | None = None
    record: tuple[planner.Instance, planner.Plan] | None = None


class Run(NamedTuple):
    seconds: float
    megabytes: float
    exit_code: int
    stderr: str


Suite = Callable[[Path], Iterator[Figure]]

# The paper's three sizes: nodes, links and demands.
SIZES = [(20, 38, 80), (38, 107, 1200), (50, 171, 3000)]


def command(*words: object, **environment: str) -> Run:
    """Run the planner as a process of its own."""
    return python("-m", "planner", *words, **environment)


def python(*words: object, **environment: str) -> Run:
    line = [sys.executable, Path(__file__).with_name("measure.py"), sys.executable, *map(str, words)]
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | environment, check=True)
    seconds, megabytes, exit_code = done.stdout.split()
    return Run(float(seconds), float(megabytes), int(exit_code), done.stderr)


def repetita_files(data: Path, name: str) -> list[Path]:
    return [data / "repetita" / f"{name}.{ending}" for ending in ("graph", "demands")]


def read_sndlib(data: Path, name: str) -> planner.Instance:
    """Return an SNDlib network in which only the modules cost anything, as in the reference values."""
    with warnings.catch_warnings(action="ignore", category=planner.InputNote):
        instance = planner.read(data / "sndlib" / f"{name}.txt")
    links = [replace(link, setup_cost=None, routing_cost=None) for link in instance.links]
    return replace(instance, network=replace(instance.network, links=links))


def placed_and_slowest(plans: Sequence[planner.Plan]) -> tuple[int, float]:
    """Return how many of the plans place every demand, and the seconds of the slowest."""
    placed = sum(plan.status == "feasible" for plan in plans)
    return placed, max(plan.stats.seconds for plan in plans)


def reference(folder: Path, name: str = "reference") -> list[dict[str, str]]:
    with open(folder / f"{name}.csv", newline="") as file:
        return list(csv.DictReader(file))
