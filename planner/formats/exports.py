"""Plans for other tools: SNDlib solutions, and GraphML with loads."""

import re
from collections.abc import Iterable
from xml.sax.saxutils import escape, quoteattr

from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import plain
from planner.problem.plan import Plan
from planner.problem.upgrades import upgraded

_KEYS = {"node": ("lon", "lat"), "edge": ("capacity", "load", "utilization")}


def sndlib_solution(instance: Instance, plan: Plan) -> bytes:
    """Flows are in a routing unit of 1. A link lists what is installed, and then the modules bought."""
    _require(
        plan,
        [*(one.id for one in instance.links), *(one.id for one in instance.demands)],
        r"[\s()#]",
        "an SNDlib solution",
    )
    bought, sizes = (
        {one.link: one for one in plan.additions or ()},
        {one.id: one.bandwidth or 0 for one in instance.demands},
    )
    lines = ["?SNDlib native format; type: solution; version: 1.0", "LINK-CONFIGURATIONS ("]
    for link in instance.links:
        modules = [(link.capacity, 1)] if link.capacity else []
        if addition := bought.get(link.id):
            modules += [(one.capacity or addition.capacity, one.count) for one in addition.modules] or [
                (addition.capacity, 1)
            ]
        lines.append(f"  {link.id} ( {''.join(f'{plain(size)} {count} ' for size, count in modules)})")
    for at, title in enumerate(("NOS", "DEFAULT_BACKUP")):
        rows = [
            f"  {one.demand} ( {plain(sizes[one.demand])} ( {' '.join(way.links)} ) )"
            for one in plan.routes
            for way in one.ways[at : at + 1]
        ]
        lines += [")", f"ROUTINGS {title} (", *rows] if rows or not at else []
    return "\n".join([*lines, ")", ""]).encode()


def graphml(instance: Instance, plan: Plan) -> bytes:
    """An edge for each link, or for each direction of a duplex one."""
    _require(
        plan,
        [*(one.id for one in instance.nodes), *(one.id for one in instance.links)],
        "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]",
        "GraphML",
    )

    def data(**values: object) -> str:
        return "".join(
            f'<data key="{key}">{escape(str(value))}</data>' for key, value in values.items() if value is not None
        )

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">']
    lines += [
        f'<key id="{key}" for="{on}" attr.name="{key}" attr.type="double"/>'
        for on, keys in _KEYS.items()
        for key in keys
    ]
    lines.append(f'<graph edgedefault="{"undirected" if instance.link_model == "undirected" else "directed"}">')
    lines += [f"<node id={quoteattr(node.id)}>{data(lon=node.lon, lat=node.lat)}</node>" for node in instance.nodes]
    for at in usage(upgraded(instance, plan), plan.routes):
        name = at.link.id + "'" * (at.source != at.link.source)
        figures = data(
            capacity=plain(at.capacity), load=plain(at.load), utilization=at.utilization if at.capacity else None
        )
        lines.append(
            f"<edge id={quoteattr(name)} source={quoteattr(at.source)} target={quoteattr(at.target)}>{figures}</edge>"
        )
    return "\n".join([*lines, "</graph>", "</graphml>", ""]).encode()


def _require(plan: Plan, names: Iterable[str], forbidden: str, what: str) -> None:
    if plan.horizon is not None or plan.optics is not None:
        raise InputError(f"{what} has no place for times or wavelengths. Write JSON, CSV or Excel.")
    if bad := next(filter(re.compile(forbidden).search, names), None):
        raise InputError(f"{what} cannot hold the name {quoted(bad)}. Write JSON, CSV or Excel.")
