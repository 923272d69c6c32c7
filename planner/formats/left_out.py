"""What follows for the other records when rows are left out, by their status or by ``--where``."""

from operator import attrgetter

from planner.formats.draft import Draft
from planner.problem.errors import quoted
from planner.problem.phrases import counted
from planner.problem.records import Node
from planner.problem.spellings import change_field, normal_form


def settle(draft: Draft) -> None:
    """Drop the links of nodes that were left out, and the mentions of what is gone.

    A node that only such rows name stays if traffic needs it, so that this traffic has no route rather than no node.
    """
    if not draft.left_out:
        return
    known = {normal_form(node.id) for node in draft.records["nodes"]}
    gone_nodes = set(map(normal_form, draft.left_out["nodes"])) - known
    _drop_links_at(gone_nodes, draft)
    if "nodes" not in draft.sections:
        gone_nodes |= set(map(normal_form, draft.left_out["ends"])) - known
    needed = {normal_form(name): name for name in _nodes_of_traffic(draft)}
    draft.records["nodes"] += [Node(needed[name]) for name in sorted(gone_nodes & needed.keys())]
    _drop_mentions("avoid_links", "links", draft)
    _drop_mentions("disjoint_from", "demands", draft)


def _drop_links_at(nodes: set[str], draft: Draft) -> None:
    links = draft.records["links"]
    is_gone = [normal_form(link.source) in nodes or normal_form(link.target) in nodes for link in links]
    if not any(is_gone):
        return
    first = is_gone.index(True)
    draft.notes.append(
        f"{draft.where('links', first)}: left out with their nodes: {counted(sum(is_gone), 'link')}, such as "
        f"{quoted(links[first].id)}."
    )
    draft.left_out["links"].update(link.id for link, gone in zip(links, is_gone, strict=True) if gone)
    draft.keep("links", [position for position, gone in enumerate(is_gone) if not gone])


def _nodes_of_traffic(draft: Draft) -> set[str]:
    demands, vpns = draft.records["demands"], draft.records["vpns"]
    names = {*map(attrgetter("source"), demands), *map(attrgetter("target"), demands)}
    for records, fields in ((demands, ("targets", "via", "avoid_nodes")), (vpns, ("nodes", "via", "avoid_nodes"))):
        for field in fields:
            names.update(*set(map(attrgetter(field), records)))
    return names


def _drop_mentions(field: str, section: str, draft: Draft) -> None:
    """Drop from a field's lists the ids that were left out of a section. What is gone need not be avoided."""
    if not draft.left_out[section]:
        return
    gone = draft.left_out[section].difference(map(attrgetter("id"), draft.records[section]))
    for traffic in ("demands", "vpns"):
        change_field(draft.records[traffic], field, lambda names: tuple(name for name in names if name not in gone))
