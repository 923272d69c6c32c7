"""The fixed-charge networks of Crainic, Frangioni and Gendron."""

from pathlib import Path

from planner import Demand, Instance, Link, Network, Node
from planner.problem.records import Module


def read_dow(path: Path) -> Instance:
    """Return the instance of a `.dow` file. Each arc is a directed candidate link with one module."""
    _title, sizes, *lines = path.read_text().splitlines()
    node_count, arc_count, demand_count = map(int, sizes.split())
    rows = [line.split() for line in lines if line.strip()]
    if len(rows) != arc_count + demand_count:
        raise ValueError(f"{path} announces {arc_count} arcs and {demand_count} demands, but has {len(rows)} rows.")
    nodes = [Node(str(number)) for number in range(1, node_count + 1)]
    links = [_candidate(f"L{number}", row) for number, row in enumerate(rows[:arc_count], 1)]
    demands = [
        Demand(f"D{number}", source, target, int(size))
        for number, (source, target, size) in enumerate(rows[arc_count:], 1)
    ]
    return Instance(Network(nodes, links, "directed"), demands)


def _candidate(name: str, row: list[str]) -> Link:
    source, target, unit_cost, capacity, fixed_cost, *_ = row
    module = Module(int(capacity), int(fixed_cost))
    return Link(name, source, target, 0, modules=(module,), max_modules=1, routing_cost=int(unit_cost))
