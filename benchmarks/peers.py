"""Other ways to place demands, side by side with ours."""

import json
import os
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from msgspec.structs import replace

import planner
from benchmarks.common import SIZES, Figure

_SECONDS = 10
_METHODS = {"auto": "`auto`", "greedy": "largest first", "mip": "HiGHS", "cpsat": "CP-SAT"}


def peers(_: Path) -> Iterator[Figure]:
    """Links are duplex, as pyNTM's are."""
    runners = {title: partial(_ours, method) for method, title in _METHODS.items()}
    if python := os.environ.get("PYNTM_PYTHON"):
        runners["pyNTM"] = partial(_pyntm, python)
    else:
        yield Figure("pyNTM", "not run: PYNTM_PYTHON must name a Python that has it, as `make bench` sees to")
    for (nodes, links, demands), count in zip(SIZES, (20, 5, 3), strict=True):
        instances = [
            planner.generate(nodes=nodes, links=links, demands=demands, tightness=0.9, link_model="duplex", seed=seed)
            for seed in range(count)
        ]
        for title, run in runners.items():
            placed, seconds = zip(*map(run, instances), strict=True)
            whole = placed.count(demands)
            left_out = demands - statistics.median(placed)
            measured = f"{whole} of {count} whole; medians: {left_out:g} left out, {statistics.median(seconds):.3g} s"
            yield Figure(f"{title}, 90% tight, {demands:,} demands", measured)


def _ours(method: str, instance: planner.Instance) -> tuple[int, float]:
    """A solver that gives up has placed nothing: its partial plan is our own."""
    plan = planner.solve(instance, method=method, time_limit=_SECONDS)
    is_its_own = plan.status == "feasible" or method in ("auto", "greedy")
    return len(plan.routes) if is_its_own else 0, plan.stats.seconds


def _pyntm(python: str, instance: planner.Instance) -> tuple[int, float]:
    """How many LSPs it places, once our checker has passed them, and its seconds."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "model.csv")
        file.write_text(_model_file(instance))
        script = Path(__file__).with_name("pyntm_peer.py")
        answer = json.loads(subprocess.run([python, script, file], stdout=subprocess.PIPE, check=True).stdout)
    placed = [demand for demand in instance.demands if demand.id in answer["paths"]]
    routes = []
    for demand in placed:
        links, nodes = zip(*answer["paths"][demand.id], strict=True)
        routes.append(planner.Route(demand.id, links, (demand.source, *nodes)))
    plan = planner.Plan(status="feasible", routes=tuple(routes))
    if not (result := planner.check(replace(instance, demands=placed), plan)):
        raise RuntimeError(f"pyNTM's routes for {instance.name} do not pass the checker. {result.errors[0]}")
    return len(placed), answer["seconds"]


def _model_file(instance: planner.Instance) -> str:
    """Every link costs one, and each demand is an LSP with a set-up bandwidth."""
    tables = {
        "INTERFACES": [
            ("node_object_name", "remote_node_object_name", "name", "cost", "capacity", "circuit_id"),
            *(
                (*ends, link.id, 1, link.capacity, number)
                for number, link in enumerate(instance.links, 1)
                for ends in ((link.source, link.target), (link.target, link.source))
                if link.capacity
            ),
        ],
        "NODES": [("name", "lon", "lat"), *((node.id, 0, 0) for node in instance.nodes)],
        "DEMANDS": [("source", "dest", "traffic", "name")],
        "RSVP_LSP": [
            ("source", "dest", "name", "configured_setup_bw"),
            *((one.source, one.target, one.id, one.bandwidth) for one in instance.demands),
        ],
    }
    return "\n\n".join(
        "\n".join([f"{name}_TABLE", *("\t".join(map(str, row)) for row in rows)]) for name, rows in tables.items()
    )
