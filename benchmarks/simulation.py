"""The simulator's speed, and the papers' comparisons on generated stand-ins for their networks."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

import planner
from benchmarks.common import Figure, command
from planner.simulation.settings import POLICIES

_MANY_REQUESTS = 200_000
_FEWER_REQUESTS = 50_000  # to show that memory does not grow with the requests
_TARGET_SECONDS = 20


class _Claim(NamedTuple):
    """One run of a study, and the `measures` to show beside its blocking."""

    study: str
    instance: planner.Instance
    options: dict[str, object]
    measures: tuple[str, ...] = ()


def arrivals(data: Path) -> Iterator[Figure]:
    """Measure the time and the memory of the ``rwa`` study on NSFNET."""
    files = data / "rwa/NSF.net", data / "rwa/NSF.1.trf"
    runs = [(policy, _MANY_REQUESTS) for policy in POLICIES["rwa"]]
    runs.append(("bi-rwa", _FEWER_REQUESTS))
    for policy, requests in runs:
        run = command("simulate", "rwa", *files, "--load", 80, "--policy", policy, "--requests", requests)
        figure = Figure(f"{requests:,} requests, {policy}", f"{run.seconds:.1f} s, {run.megabytes:.0f} MB")
        if requests == _MANY_REQUESTS:
            is_met = run.seconds < _TARGET_SECONDS and not run.exit_code
            figure = figure._replace(target=f"{_TARGET_SECONDS} s", met=is_met)
        yield figure


def claims(_: Path) -> Iterator[Figure]:
    """Measure the comparisons that docs/simulation.md sets beside the papers' claims."""
    for study, instance, options, measures in _claims():
        words = ", ".join(f"{name} {value}" for name, value in options.items() if name != "policies")
        for row in planner.simulate(study, instance, requests=5000, **options):
            half_width = row["blocking_high"] - row["blocking"]
            blocking = f"blocking {row['blocking']:.2%} ± {100 * half_width:.2f}"
            others = (f"{name} {row[name]:.3g}" for name in measures)
            yield Figure(f"{study}, {words}: {row['policy']}", ", ".join([blocking, *others]))


def _claims() -> Iterator[_Claim]:
    bare = planner.generate(nodes=15, links=28, demands=0)
    links = [replace(link, capacity=20, buffer=0.16, delay=2) for link in bare.links]
    mesh = replace(bare, network=replace(bare.network, links=links))

    yield _Claim("routing", planner.generate(), {"load": 110}, ("utilization", "connectivity"))
    yield _Claim("rwa", mesh, {"load": 70})
    yield _Claim("qos", mesh, {"load": 200, "period": 0.1})
    yield _Claim("qos", mesh, {"load": 100, "period": 0.1, "burst": 0.008, "max_delay": 15})

    bursts = {"load": 4, "attempts": 10, "holding": 0.02}
    yield _Claim("bursts", mesh, bursts, ("delay_ms", "retries", "operations"))
    for update in ("reservation", "selection"):
        yield _Claim("bursts", mesh, bursts | {"policies": ["awhm"], "update": update}, ("delay_ms", "messages"))

    yield _Claim("signalling", mesh, {"load": 55}, ("setup_ms",))
    one_attempt = {"load": 55, "attempts": 1, "policies": ["least-loaded"]}
    for reservation in ("forward", "backward"):
        for link_state in ("global", "full", "threshold", "periodic"):
            options = one_attempt | {"reservation": reservation, "link_state": link_state}
            yield _Claim("signalling", mesh, options, ("floods",))
