"""The steps that turn a draft into an instance, once all files have been read."""

from collections.abc import Sequence
from itertools import chain, islice
from operator import attrgetter
from pathlib import PurePath

from msgspec.structs import replace

from planner.formats.draft import KINDS, Draft, Source
from planner.formats.periods import settle_budgets, settle_periods
from planner.formats.rescaling import rescale
from planner.problem.errors import MOST_FAULTS, InputError, quoted
from planner.problem.headings import folded
from planner.problem.instance import (
    TIME_SETTINGS,
    Instance,
    LinkModel,
    Network,
    demand_faults,
    hold_limit,
    network_faults,
    period_faults,
    vpn_faults,
)
from planner.problem.layout import Column
from planner.problem.numbers import Number, plain, to_amount
from planner.problem.quantities import converted, to_rate
from planner.problem.records import Node
from planner.problem.spellings import normal_form
from planner.problem.units import conversion

_TRAFFIC = ("demands", "vpns")
_SETTINGS = (*TIME_SETTINGS, "routes", "recovery", "segment_limits")  # that an instance takes as they were read
_FAR_SMALLER = 1000  # times


def replace_own_demands(draft: Draft, demand_file: str | None, period_files: Sequence[Source]) -> None:
    """Let an SNDlib matrix, `demand_file` or `period_files` take the place of the network's demands. Repeat no node."""

    def replaces(source: Source) -> bool:
        return source.is_matrix or (demand_file is not None and source.name.startswith(demand_file))

    replacing = set(period_files) or set(filter(replaces, draft.sources_of(*KINDS)))
    if not replacing:
        if demand_file is not None:  # It is empty.
            draft.keep("demands", [])
            draft.keep("vpns", [])
        return
    kept = {
        section: [position for position, source in enumerate(draft.origins[section]) if source in replacing]
        for section in _TRAFFIC
    }
    if period_files and demand_file is None:  # A VPN is the same in every period.
        kept["vpns"] = list(range(len(draft.records["vpns"])))
    if any(len(kept[section]) < len(draft.records[section]) for section in _TRAFFIC):
        others = "the periods" if period_files else "the other file"
        draft.notes.append(f"the network's own demands give way to those of {others}.")
        _forget_periods(draft, replacing)
        for section in _TRAFFIC:
            draft.keep(section, kept[section])
    nodes = draft.records["nodes"]
    is_own = [source not in replacing for source in draft.origins["nodes"]]
    own_ids = {node.id for position, node in enumerate(nodes) if is_own[position]}
    first_with: dict[str, Source] = {}  # the first other file that has a node
    kept_nodes = []
    for position, (node, source) in enumerate(zip(nodes, draft.origins["nodes"], strict=True)):
        if is_own[position] or (node.id not in own_ids and first_with.setdefault(node.id, source) is source):
            kept_nodes.append(position)
    draft.keep("nodes", kept_nodes)


def _forget_periods(draft: Draft, replacing: set[Source]) -> None:
    """Drop the periods of the demands that give way, unless some link is down in one."""
    if any(link.down for link in draft.records["links"]):
        return
    for source in draft.sources_of("demands"):
        if source not in replacing:
            source.periods = ()


def fill_capacities(draft: Draft, capacity: object, unit: str | None) -> str | None:
    """Give `capacity` to the links that have none. If it is None, note the links that then carry nothing.

    Return the instance's unit, which is `unit` unless only `capacity` has one.
    """
    links = draft.records["links"]
    empty = draft.zero_is_no_capacity
    if capacity is None:
        if empty:
            draft.notes.append(
                f"{draft.where('links', min(empty))}: {len(empty):,} of {len(links):,} links have no capacity "
                "installed, so they carry nothing. --capacity gives them some."
            )
        return unit
    lacking = [position for position, link in enumerate(links) if link.capacity is None or position in empty]
    amount, own_unit = to_rate(capacity, "--capacity")
    if not lacking:
        draft.notes.append("--capacity is not used, since every link has a capacity.")
        return unit
    if own_unit is None:
        _note_bare_capacity(draft, amount, unit)
    elif unit is not None:
        amount = converted(amount, own_unit, unit, "--capacity")
    elif len(lacking) < len(links) or any(draft.records[section] for section in _TRAFFIC):
        raise InputError(f"--capacity is {quoted(capacity)}, but the files' numbers have no unit. Give it as they are.")
    for position in lacking:
        links[position] = replace(links[position], capacity=amount, capacity_is_assumed=position in empty)
    return unit or own_unit


def _note_bare_capacity(draft: Draft, amount: Number, unit: str | None) -> None:
    """Note which unit a bare ``--capacity`` is taken in, if the files have several, or if it is tiny in theirs."""
    if unit is None:
        return
    units = {source.unit for source in draft.sources_of("links", *_TRAFFIC) if source.unit}
    least = min((link.capacity for link in draft.records["links"] if link.capacity), default=0)
    if any(conversion(other, unit) != 1 for other in units) or 0 < amount * _FAR_SMALLER < least:
        draft.notes.append(f"--capacity {plain(amount)} is taken to be in {unit}. It may have a unit, as 10G has.")


def scale_demands(draft: Draft, scale: object) -> None:
    """Multiply the size of every demand by `scale`."""
    factor = to_amount(scale, "--scale")
    for section in _TRAFFIC:
        rescale(draft, section, range(len(draft.records[section])), factor)


def infer_nodes(draft: Draft) -> None:
    """Add a node for each end of a link, and note the names that differ only in letter case."""
    spellings: dict[str, list[str]] = {}
    for position, link in enumerate(draft.records["links"]):
        for end in (link.source, link.target):
            name = normal_form(end)
            alike = spellings.setdefault(name.casefold(), [])
            if name in alike:
                continue
            alike.append(name)
            draft.records["nodes"].append(Node(end))
            if len(alike) == 2:
                pair = " and ".join(map(quoted, alike))
                draft.notes.append(f"{draft.where('links', position)}: {pair} are two different nodes.")
    hold_limit("nodes", len(draft.records["nodes"]))


def refuse_respelt_ids(draft: Draft) -> None:
    """Refuse a table's id that differs from an earlier one only in its Unicode form, as any id that repeats."""
    for section in KINDS:
        ids = list(map(attrgetter("id"), draft.records[section]))
        if "".join(ids).isascii():
            continue
        firsts: dict[str, str] = {}
        for position, (name, source) in enumerate(zip(ids, draft.origins[section], strict=False)):
            if firsts.setdefault(normal_form(name), name) != name and source.is_table:
                message = f"id {quoted(name)} is used twice, in two Unicode forms. Give each its own id."
                raise InputError(f"{draft.where(section, position)}: {message}")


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
    periods = settle_periods(draft)
    settle_budgets(draft, periods)
    settings = {key: value for key, value in draft.settings.items() if key in _SETTINGS}
    try:
        network = Network(nodes, links, link_model)
        return Instance(network, demands, name, unit, vpns=vpns, columns=_columns(draft), periods=periods, **settings)
    except InputError:
        # The network's faults stopped the demands' from being found; one run should report both.
        faults = chain(
            network_faults(nodes, links),
            demand_faults(nodes, demands),
            vpn_faults(nodes, demands, vpns),
            period_faults(periods, links, demands),
        )
        raise draft.locate(InputError(*islice(faults, MOST_FAULTS + 1))) from None


def _columns(draft: Draft) -> list[Column]:
    """Return the columns of the tables whose records are kept. Where several have a field, the first one's heading."""
    columns: dict[tuple[str, str | None, str], Column] = {}
    for section in KINDS:
        for source in draft.sources_of(section):
            for column in source.columns:
                if column.section == section:
                    columns.setdefault((section, column.field, _told_apart_by(column)), column)
    return list(columns.values())


def _told_apart_by(column: Column) -> str:
    return folded(column.period or "") if column.field else column.heading


def _name_of_network_file(draft: Draft) -> str:
    origins = draft.origins["links"]
    source = origins[0] if origins else draft.source
    stem = PurePath(source.name).stem.removesuffix(".links")
    return stem.encode(errors="replace").decode()  # A file's name need not be valid Unicode.
