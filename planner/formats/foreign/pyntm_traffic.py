"""pyNTM's demands and LSPs.

LSPs take the place of the traffic that they carry: each has its configured bandwidth, or else its share of it.
Of the LSPs between two nodes, those with the lowest metric share it evenly. They carry the demands between their ends,
and from a node with IGP shortcuts also those whose shortest paths pass both ends. For IGP routing the LSPs are
left out, unless there are no demands.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import ROUND_CEILING
from fractions import Fraction
from functools import cached_property
from itertools import islice, pairwise
from math import inf, prod
from typing import TYPE_CHECKING, NamedTuple

from planner.formats.draft import Draft
from planner.formats.foreign.other_tools import SHARE_DIGITS, note_lsps, note_lsps_under_igp, some_of
from planner.formats.foreign.pyntm_tables import Row
from planner.problem.errors import InputError
from planner.problem.numbers import Number, to_amount, to_decimal
from planner.problem.records import Link

if TYPE_CHECKING:
    import networkx as nx

_Ends = tuple[str, str]

_MOST_PATHS = 1000  # of equal cost for one demand, under IGP shortcuts


class _Step(NamedTuple):
    """From one node to another, on a link or in an LSP."""

    start: str
    end: str
    is_lsp: bool


class _Igp:
    """Shortest paths under the interfaces' costs."""

    def __init__(self, links: Sequence[Link]) -> None:
        self._links = links

    @cached_property
    def graph(self) -> "nx.DiGraph[str]":
        """An edge for the cheapest links from one node to another, with their `cost` and their `count`."""
        import networkx as nx

        costs: dict[_Ends, list[Fraction]] = defaultdict(list)
        for link in self._links:
            costs[link.source, link.target].append(Fraction(link.cost or 0))
        return nx.DiGraph((*ends, {"cost": min(own), "count": own.count(min(own))}) for ends, own in costs.items())

    def paths(self, ends: _Ends) -> Iterator[list[str]]:
        """Yield the nodes of each shortest path."""
        import networkx as nx

        if all(end in self.graph for end in ends) and nx.has_path(self.graph, *ends):
            yield from nx.all_shortest_paths(self.graph, *ends, weight="cost")

    def distance(self, ends: _Ends) -> Fraction | float:
        """Return the cost of a shortest path, which is infinite if there is none."""
        for path in self.paths(ends):
            return sum((self.graph.edges[edge]["cost"] for edge in pairwise(path)), Fraction(0))
        return inf


class _Lsps:
    """By their ends: the LSPs that carry traffic, and their metric once it is needed."""

    def __init__(self, rows: Sequence[Row], igp: _Igp, draft: Draft) -> None:
        self.carriers: dict[_Ends, list[int]] = defaultdict(list)  # their lines
        self.metrics: dict[_Ends, Fraction | float] = {}
        manual = {}
        for line, row in rows:
            self.carriers[row["source"], row["dest"]].append(line)
            if "manual_metric" in row:
                with draft.on_line(line):
                    manual[line] = Fraction(to_amount(row["manual_metric"], "manual_metric"))
        for ends, lines in self.carriers.items():
            if not manual.keys().isdisjoint(lines):
                by_default = igp.distance(ends)
                lowest = self.metrics[ends] = min(manual.get(line, by_default) for line in lines)
                self.carriers[ends] = [line for line in lines if manual.get(line, by_default) == lowest]


def add(demands: Sequence[Row], lsp_rows: Sequence[Row], shortcuts: set[str], draft: Draft) -> None:
    """Add the LSPs, and the traffic that is in none. `shortcuts` are the nodes that have IGP shortcuts."""
    if draft.follows_igp and lsp_rows:
        note_lsps_under_igp(lsp_rows[0][0], bool(demands), draft)
        demands = demands or [(line, {**row, "traffic": row.get("configured_setup_bw", "0")}) for line, row in lsp_rows]
        lsp_rows = ()
    igp = _Igp(draft.records["links"])
    lsps = _Lsps(lsp_rows, igp, draft)
    name_counts = Counter(row.get("name") for _, row in (*demands, *lsp_rows))
    carried: dict[_Ends, Fraction] = defaultdict(Fraction)
    cut = []

    def add_demand(line: int, row: Mapping[str, str], ends: _Ends, size: object) -> None:
        fields = {"source": ends[0], "target": ends[1], "bandwidth": size}
        if "name" in row and name_counts[row["name"]] == 1:
            is_whole = ends == (row["source"], row["dest"])
            fields["id"] = row["name"] if is_whole else f"{row['name']} ({ends[0]} to {ends[1]})"
        draft.add("demands", fields, line)

    for line, row in demands:
        with draft.on_line(line):
            traffic = Fraction(to_amount(row["traffic"], "traffic"))
            legs = _legs((row["source"], row["dest"]), igp, lsps, shortcuts)
            if len(legs) > 1:
                cut.append(line)
            for leg, share in legs.items():
                if leg.is_lsp:
                    carried[leg.start, leg.end] += traffic * share
                else:
                    add_demand(line, row, (leg.start, leg.end), _rounded_up(traffic * share))
    unreserved = defaultdict(Fraction, carried)
    standby = {}
    for line, row in lsp_rows:
        ends = row["source"], row["dest"]
        carriers = lsps.carriers[ends]
        size = carried[ends] / len(carriers) if line in carriers else Fraction(0)
        if line not in carriers:
            standby[line] = row["name"]
        with draft.on_line(line):
            if "configured_setup_bw" in row:
                size = Fraction(to_amount(row["configured_setup_bw"], "configured_setup_bw"))
            unreserved[ends] -= size
            add_demand(line, row, ends, _rounded_up(size))
    if lsp_rows:
        note_lsps(lsp_rows[0][0], unreserved.values(), draft)
    if standby:
        draft.note(min(standby), f"by manual_metric, these LSPs carry no traffic: {some_of(standby.values())}.")
    if cut:
        message = f"under igp_shortcuts_enabled, {len(cut):,} of the demands take LSPs for part of their way"
        draft.note(cut[0], f"{message}. Each other part is a demand.")


def _rounded_up(number: Fraction) -> Number:
    return to_decimal(number, ROUND_CEILING, SHARE_DIGITS)


def _legs(ends: _Ends, igp: _Igp, lsps: _Lsps, shortcuts: set[str]) -> dict[_Step, Fraction]:
    """Return the LSPs that a demand takes and the stretches between them, each with its share of the traffic."""
    if ends in lsps.carriers or not shortcuts or not lsps.carriers:
        return {_Step(*ends, is_lsp=ends in lsps.carriers): Fraction(1)}
    paths = list(islice(igp.paths(ends), _MOST_PATHS + 1))
    if len(paths) > _MOST_PATHS:
        raise InputError(f"the demand has over {_MOST_PATHS:,} shortest paths. Set igp_shortcuts_enabled to False.")
    ways = dict.fromkeys(tuple(_steps(path, lsps, shortcuts)) for path in paths)
    if not any(step.is_lsp for way in ways for step in way):
        return {_Step(*ends, is_lsp=False): Fraction(1)}
    metrics = {way: sum(_metric(step, igp, lsps) for step in way) for way in ways}
    lowest = min(metrics.values())
    best = [way for way in ways if metrics[way] == lowest]
    # Each node splits the traffic evenly over its next links and LSPs.
    widths = {step: _width(step, igp, lsps) for way in best for step in way}
    fan_out: Counter[str] = Counter()
    for step, width in widths.items():
        fan_out[step.start] += width
    legs: dict[_Step, Fraction] = defaultdict(Fraction)
    for way in best:
        share = prod((Fraction(widths[step], fan_out[step.start]) for step in way), start=Fraction(1))
        for leg in _joined(way):
            legs[leg] += share
    return legs


def _steps(path: Sequence[str], lsps: _Lsps, shortcuts: set[str]) -> Iterator[_Step]:
    """Yield the steps along a path. A node with shortcuts takes its LSP that ends farthest along it."""
    position = 0
    while position < len(path) - 1:
        node = path[position]
        reached = [end for end in path[position + 1 :] if node in shortcuts and (node, end) in lsps.carriers]
        end = reached[-1] if reached else path[position + 1]
        yield _Step(node, end, is_lsp=bool(reached))
        position = path.index(end)


def _metric(step: _Step, igp: _Igp, lsps: _Lsps) -> Fraction | float:
    ends = step.start, step.end
    if not step.is_lsp:
        return Fraction(igp.graph.edges[ends]["cost"])
    if ends not in lsps.metrics:
        lsps.metrics[ends] = igp.distance(ends)
    return lsps.metrics[ends]


def _width(step: _Step, igp: _Igp, lsps: _Lsps) -> int:
    """Return how many parallel LSPs or links a step stands for."""
    ends = step.start, step.end
    return len(lsps.carriers[ends]) if step.is_lsp else int(igp.graph.edges[ends]["count"])


def _joined(steps: Iterable[_Step]) -> list[_Step]:
    """Return the steps, with each run of links as one."""
    legs: list[_Step] = []
    for step in steps:
        if legs and not legs[-1].is_lsp and not step.is_lsp:
            legs[-1] = legs[-1]._replace(end=step.end)
        else:
            legs.append(step)
    return legs
