"""The simulator's speed, and the papers' comparisons on generated stand-ins for their networks."""

from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

import planner
from benchmarks.common import Figure, command
from planner.simulation.settings import POLICIES


def arrivals(data: Path) -> Iterator[Figure]:
    for policy, requests in [*((policy, 200_000) for policy in POLICIES["rwa"]), ("bi-rwa", 50_000)]:
        files = data / "rwa/NSF.net", data / "rwa/NSF.1.trf"
        run = command("simulate", "rwa", *files, "--load", 80, "--policy", policy, "--requests", requests)
        target = ("20 s", run.seconds < 20 and not run.exit_code) if requests == 200_000 else ()
        yield Figure(f"{requests:,} requests, {policy}", f"{run.seconds:.1f} s, {run.megabytes:.0f} MB", *target)


def claims(_: Path) -> Iterator[Figure]:
    bare = planner.generate(nodes=15, links=28, demands=0)
    links = [replace(link, capacity=20, buffer=0.16, delay=2) for link in bare.links]
    mesh = replace(bare, network=replace(bare.network, links=links))
    stale = {"load": 55, "attempts": 1, "policies": ["least-loaded"]}
    bursts = {"load": 4, "attempts": 10, "holding": 0.02}
    runs: list[tuple[str, planner.Instance, dict[str, object], tuple[str, ...]]] = [
        ("routing", planner.generate(), {"load": 110}, ("utilization", "connectivity")),
        ("rwa", mesh, {"load": 70}, ()),
        ("qos", mesh, {"load": 200, "period": 0.1}, ()),
        ("qos", mesh, {"load": 100, "period": 0.1, "burst": 0.008, "max_delay": 15}, ()),
        ("bursts", mesh, bursts, ("delay_ms", "retries", "operations")),
        *(
            ("bursts", mesh, bursts | {"policies": ["awhm"], "update": one}, ("delay_ms", "messages"))
            for one in ("reservation", "selection")
        ),
        ("signalling", mesh, {"load": 55}, ("setup_ms",)),
        *(
            ("signalling", mesh, stale | {"reservation": way, "link_state": state}, ("floods",))
            for way in ("forward", "backward")
            for state in ("global", "full", "threshold", "periodic")
        ),
    ]
    for study, instance, options, measures in runs:
        words = ", ".join(f"{name} {value}" for name, value in options.items() if name != "policies")
        for row in planner.simulate(study, instance, requests=5000, **options):
            blocking = f"blocking {row['blocking']:.2%} ± {100 * (row['blocking_high'] - row['blocking']):.2f}"
            others = (f"{name} {row[name]:.3g}" for name in measures)
            yield Figure(f"{study}, {words}: {row['policy']}", ", ".join([blocking, *others]))
