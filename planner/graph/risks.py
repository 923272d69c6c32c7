"""Risks: the links, nodes and shared-risk groups that can fail, and that disjoint paths may not share.

They are numbered in that order: all links, then all nodes, then the groups.
"""

from typing import Literal, NamedTuple

import numpy as np

from planner.graph.arrays import Arrays, group_by
from planner.graph.routes import gather
from planner.runtime.compiled import Floats, Ints, helper, ints

# How disjoint two paths must be. The last two include the first.
BY_LINK, BY_NODE, BY_SRLG = range(3)
LEVELS = {"link": BY_LINK, "node": BY_NODE, "srlg": BY_SRLG}

_FIRST_END, _FIRST_GROUP = 1, 3  # among the risks of an arc


class Risks(NamedTuple):
    """Which arcs run which risks."""

    first_arc: Ints  # risk r takes down the arcs from ``arc[first_arc[r]]`` up to ``arc[first_arc[r + 1]]``
    arc: Ints
    first_risk: Ints  # an arc runs the risks from ``risk[first_risk[a]]`` on: its link, its two ends, and its groups
    risk: Ints


class RiskSet(NamedTuple):
    """A set of risks that can be emptied in the time that it took to fill."""

    members: Ints
    holds: Ints  # by risk
    size: Ints  # one counter


def risk_names(arrays: Arrays) -> list[tuple[Literal["link", "node", "srlg"], str]]:
    """Return each risk's kind, which is link, node or srlg, and its name."""
    instance = arrays.instance
    groups = dict.fromkeys(group for link in instance.links for group in link.srlgs)
    return [
        *(("link", link.id) for link in instance.links),
        *(("node", node.id) for node in instance.nodes),
        *(("srlg", group) for group in groups),
    ]


def to_risks(arrays: Arrays) -> Risks:
    """Return the risks of a network."""
    number = {name: at for at, name in enumerate(risk_names(arrays))}
    by_link = [
        [
            number["link", link.id],
            number["node", link.source],
            number["node", link.target],
            *(number["srlg", group] for group in link.srlgs),
        ]
        for link in arrays.instance.links
    ]
    by_arc = [risks for risks in by_link for _ in range(arrays.arcs_per_link)]
    counts = np.array([len(risks) for risks in by_arc], np.int64)
    risk = np.array([one for risks in by_arc for one in risks], np.int64)
    first_arc, order = group_by(risk, len(number))
    return Risks(first_arc, np.arange(len(by_arc)).repeat(counts)[order], np.append(0, counts.cumsum()), risk)


def risks_beyond_links(risks: Risks, arcs: Ints, level: int) -> tuple[Ints, Ints]:
    """Return the nodes or the groups that `arcs` run, and beside each the position of its arc in `arcs`."""
    first_group = risks.first_risk[arcs] + _FIRST_GROUP
    start = risks.first_risk[arcs] + _FIRST_END if level == BY_NODE else first_group
    end = first_group if level == BY_NODE else risks.first_risk[arcs + 1]
    return gather(risks.risk, start, end - start), np.arange(len(arcs)).repeat(end - start)


def new_risk_set(risks: Risks) -> RiskSet:
    """Return an empty set."""
    count = len(risks.first_arc) - 1
    return RiskSet(ints(count), ints(count), ints(1))


@helper
def entries_of(risks: Risks, arc: int, level: int) -> tuple[int, int]:
    """Return the range in ``risks.risk`` of what an arc runs at a level beyond its link: its ends, or its groups."""
    first = risks.first_risk[arc]
    if level == BY_NODE:
        return first + _FIRST_END, first + _FIRST_GROUP
    if level == BY_SRLG:
        return first + _FIRST_GROUP, risks.first_risk[arc + 1]
    return first, first


@helper
def link_of(risks: Risks, arc: int) -> int:
    """Return the number of an arc's link, which is also that link's number as a risk."""
    link: int = risks.risk[risks.first_risk[arc]]
    return link


@helper
def collect_risks(risks: Risks, arcs: Ints, level: int, exempt: tuple[int, int], found: RiskSet) -> None:
    """Make `found` the risks that `arcs` run at a level, without the two that are `exempt`."""
    _empty(found)
    for arc in arcs:
        _add(found, link_of(risks, arc))
        first, end = entries_of(risks, arc, level)
        for entry in range(first, end):
            if risks.risk[entry] != exempt[0] and risks.risk[entry] != exempt[1]:
                _add(found, risks.risk[entry])


@helper
def collect_all_risks(risks: Risks, arcs: Ints, found: RiskSet) -> None:
    """Make `found` the links, the nodes and the groups that `arcs` run."""
    _empty(found)
    for arc in arcs:
        for entry in range(risks.first_risk[arc], risks.first_risk[arc + 1]):
            _add(found, risks.risk[entry])


@helper
def _empty(found: RiskSet) -> None:
    for at in range(found.size[0]):
        found.holds[found.members[at]] = 0
    found.size[0] = 0


@helper
def _add(found: RiskSet, risk: int) -> None:
    if not found.holds[risk]:
        found.holds[risk] = 1
        found.members[found.size[0]] = risk
        found.size[0] += 1


@helper
def close_risk(risks: Risks, risk: int, cost: Floats) -> None:
    """Make the arcs that run a risk infinitely dear."""
    for entry in range(risks.first_arc[risk], risks.first_arc[risk + 1]):
        cost[risks.arc[entry]] = np.inf
