"""Small instances and plans, written by hand."""

from planner import Demand, Instance, Link, Network, Node, Plan, Route
from planner.problem.routes import Segment


def link(name, metric=1, **fields):
    """A link whose id begins with its two ends."""
    return Link(name, name[0], name[1], **{"capacity": 100, "metric": metric} | fields)


def instance_of(links, demands, link_model="duplex", cells=None, **fields):
    """`cells` are the attributes of the nodes, by id."""
    ends = sorted({end for link in links for end in (link.source, link.target)})
    nodes = [Node(name, attributes=(cells or {}).get(name, {})) for name in ends]
    return Instance(Network(nodes, links, link_model=link_model), demands, **fields)


def square(*demands, **fields):
    """From A to D, the paths over B and over C cost the same."""
    links = [link("AB"), link("BD"), link("AC"), link("CD")]
    return instance_of(links, demands or [Demand("d", "A", "D", 1)], **fields)


def plan_of(*routes, status="feasible", **fields):
    return Plan(status=status, routes=routes, **fields)


def steered(demand, *steps, period=None):
    """A step of one letter is a node, and any other a link."""
    segments = tuple(Segment(node=step) if len(step) == 1 else Segment(link=step) for step in steps)
    return Route(demand, (), segments=segments, period=period)


def steps_of(candidate):
    return [segment.node or segment.link for segment in candidate.segments]


def lists_of(deployment):
    """The segment lists of each demand, each as one text."""
    return {policy.demand: [" ".join(steps_of(way)) for way in policy.candidates] for policy in deployment.policies}
