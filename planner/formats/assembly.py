"""The steps that turn a draft into an instance, once all files have been read."""

from itertools import chain, islice
from pathlib import PurePath
from typing import Any

from msgspec.structs import replace

from planner.formats.draft import KINDS, Draft, Source
from planner.problem.errors import MOST_FAULTS, InputError, quoted
from planner.problem.instance import (
    TIME_SETTINGS,
    Instance,
    LinkModel,
    Network,
    demand_faults,
    hold_limit,
    network_faults,
    vpn_faults,
)
from planner.problem.numbers import to_amount
from planner.problem.records import Node


def replace_own_demands(draft: Draft, demand_file: str | None) -> None:
    """Let an SNDlib demand matrix, or `demand_file`, take the place of the network's demands, and repeat no node."""

    def replaces(source: Source) -> bool:
        return source.is_matrix or (demand_file is not None and source.name.startswith(demand_file))

    sources = {id(source): source for section in KINDS for source in draft.origins[section]}
    replacing = {key for key, source in sources.items() if replaces(source)}
    if not replacing:
        if demand_file is not None:  # It is empty.
            draft.keep("demands", [])
        return
    kept_demands = [position for position, source in enumerate(draft.origins["demands"]) if id(source) in replacing]
    if len(kept_demands) < len(draft.records["demands"]):
        draft.notes.append("the network's own demands give way to those of the other file.")
        draft.keep("demands", kept_demands)
    nodes = draft.records["nodes"]
    is_own = [id(source) not in replacing for source in draft.origins["nodes"]]
    own_ids = {node.id for position, node in enumerate(nodes) if is_own[position]}
    kept_nodes = [position for position, node in enumerate(nodes) if is_own[position] or node.id not in own_ids]
    draft.keep("nodes", kept_nodes)


def fill_capacities(draft: Draft, capacity: object) -> None:
    """Give `capacity` to the links that have none. If it is None, note the links that then carry nothing."""
    links = draft.records["links"]
    empty = draft.zero_is_no_capacity
    if capacity is None:
        if empty:
            draft.notes.append(
                f"{draft.where('links', min(empty))}: {len(empty):,} of {len(links):,} links have no capacity "
                "installed, so they carry nothing. --capacity gives them some."
            )
        return
    amount = to_amount(capacity, "--capacity")
    lacking = [position for position, link in enumerate(links) if link.capacity is None or position in empty]
    for position in lacking:
        links[position] = replace(links[position], capacity=amount, capacity_is_assumed=position in empty)
    if not lacking:
        draft.notes.append("--capacity is not used, since every link has a capacity.")


def scale_demands(draft: Draft, scale: object) -> None:
    """Multiply the size of every demand by `scale`."""
    factor = to_amount(scale, "--scale")
    for section in ("demands", "vpns"):
        for position in range(len(draft.records[section])):
            draft.rescale(section, position, factor)


def infer_nodes(draft: Draft) -> None:
    """Add a node for each end of a link, and note the names that differ only in letter case."""
    spellings: dict[str, list[str]] = {}
    for position, link in enumerate(draft.records["links"]):
        for end in (link.source, link.target):
            alike = spellings.setdefault(end.casefold(), [])
            if end in alike:
                continue
            alike.append(end)
            draft.records["nodes"].append(Node(end))
            if len(alike) == 2:
                pair = " and ".join(map(quoted, alike))
                draft.notes.append(f"{draft.where('links', position)}: {pair} are two different nodes.")
    hold_limit("nodes", len(draft.records["nodes"]))


def drop_self_loops(draft: Draft) -> None:
    """Drop each link that ends where it starts, with a note."""
    kept = []
    for position, link in enumerate(draft.records["links"]):
        if link.source == link.target:
            where = draft.where("links", position)
            draft.notes.append(f"{where}: link {quoted(link.id)} is a self-loop, and is dropped.")
        else:
            kept.append(position)
    draft.keep("links", kept)


def build_instance(draft: Draft, link_model: LinkModel, unit: str | None) -> Instance:
    """Return the instance of the draft's records. Its faults are raised with their files and lines."""
    nodes = draft.records["nodes"]
    links = draft.records["links"]
    demands = draft.records["demands"]
    vpns = draft.records["vpns"]
    name = draft.settings.get("name") or _name_of_network_file(draft)
    times: dict[str, Any] = {setting: draft.settings.get(setting) for setting in TIME_SETTINGS}
    try:
        return Instance(Network(nodes, links, link_model), demands, name, unit, **times, vpns=vpns)
    except InputError:
        # The network's faults stopped the demands' from being found; one run should report both.
        faults = chain(network_faults(nodes, links), demand_faults(nodes, demands), vpn_faults(nodes, demands, vpns))
        raise draft.locate(InputError(*islice(faults, MOST_FAULTS + 1))) from None


def _name_of_network_file(draft: Draft) -> str:
    origins = draft.origins["links"]
    source = origins[0] if origins else draft.source
    stem = PurePath(source.name).stem.removesuffix(".links")
    return stem.encode(errors="replace").decode()  # A file's name need not be valid Unicode.
