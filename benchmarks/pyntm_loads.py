"""The loads under IGP routing, side by side with pyNTM's on its own models."""

import json
import os
import subprocess
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import planner
from benchmarks.common import Figure
from planner.problem.phrases import counted

_TOLERANCE = 1e-6  # in the model's unit of traffic


def pyntm_loads(data: Path) -> Iterator[Figure]:
    """Both leave the LSPs out. Each model is routed with nothing down, and with each circuit down.

    pyNTM 5 has one class of model, which splits traffic at each hop. It sends nothing over an interface whose RSVP is
    off, though a router would. So a model on which the loads differ is run again with RSVP on everywhere.
    """
    python = os.environ.get("PYNTM_PYTHON")
    if not python:
        yield Figure("pyNTM", "not run: PYNTM_PYTHON must name a Python that has it, as `make bench` sees to")
        return
    planner.igp(planner.read("example:triangle"), compare=False)  # so that no time below is that of compiling
    for file in sorted((data / "pyntm").glob("*.csv")):
        figure = _figure(python, file, file.stem)
        yield figure
        if figure.met is False:
            yield _figure(python, file, f"{file.stem}, with RSVP on everywhere", "--rsvp")


def _figure(python: str, file: Path, title: str, *options: str) -> Figure:
    script = Path(__file__).with_name("pyntm_loads_peer.py")
    scenarios = json.loads(subprocess.run([python, script, file, *options], stdout=subprocess.PIPE, check=True).stdout)
    if scenarios is None:
        return Figure(title, "pyNTM refuses it")
    with warnings.catch_warnings(action="ignore", category=planner.InputNote):
        instance = planner.read(file, routing="igp")
    differences, seconds = zip(*(_compared(instance, scenario) for scenario in scenarios), strict=True)
    theirs = sum(scenario["seconds"] for scenario in scenarios)
    return Figure(
        f"{title}: {counted(len(instance.demands), 'demand')}, {counted(len(scenarios) - 1, 'failure')}",
        f"largest difference {max(differences):.3g}; {sum(seconds):.2g} s, and pyNTM {theirs:.2g} s",
        "the same loads",
        max(differences) <= _TOLERANCE,
    )


def _compared(instance: planner.Instance, scenario: dict[str, Any]) -> tuple[float, float]:
    """Return the largest difference from pyNTM's traffic on any interface, and the planner's seconds."""
    ids = {(link.source, link.id.removeprefix(f"{link.source}:")): link.id for link in instance.links}
    theirs = {ids[one["node"], one["name"]]: one["traffic"] for one in scenario["interfaces"]}
    down = [f"link:{link}" for link, traffic in theirs.items() if traffic is None]
    started = time.perf_counter()
    plan = planner.igp(instance, down=down, compare=False)
    seconds = time.perf_counter() - started
    ours = {entry.link: float(entry.load) for entry in plan.loads}
    return max(abs(ours[link] - (theirs[link] or 0)) for link in ids.values()), seconds
