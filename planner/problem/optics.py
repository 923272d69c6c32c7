"""What a wavelength plan is made under, beside its instance."""

import math
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import combinations, permutations

from msgspec import Struct
from msgspec.structs import replace

from planner.problem.errors import Fault, InputError, quoted, raise_faults, suggestion
from planner.problem.instance import Instance, hold_limit
from planner.problem.numbers import Number, to_amount
from planner.problem.records import MOST_WAVELENGTHS, Demand, Link, Node

BASELINES = ("fr-ff", "fr-mu", "ar-mu", "ar-ran")
POLICIES = ("bi-rwa", *BASELINES)
RWA_METHODS = ("auto", "ejection", "cpsat", "mip", *POLICIES)
GRIDS = ("12.5", "25", "50", "100")  # GHz

_EARTH_DIAMETER_METRES = 2 * 6_371_000
_FIRST_THZ = Decimal("191.4")  # on every fixed grid of ITU-T G.694.1, at the low end of the C band


class Optics(Struct, frozen=True, omit_defaults=True):
    """The options of `rwa` that a plan records, and that `check` holds it to.

    Attributes:
        wavelengths: How many a fibre has, or None for as many as are needed.
        channel_rate: The bandwidth that one lightpath carries.
        all_pairs: Whether one lightpath for each pair of nodes takes the place of the demands.
        converters: Nodes at which a lightpath may change its wavelength, beside those that the instance marks.
        set_aside: Wavelengths that may not be used. They count from 0.
        reach: The length of the longest route, in km.
        itu_grid: The spacing in GHz at which frequencies are shown.

    >>> Optics(channel_rate=10).lightpaths(Demand("d", "A", "B", 25))
    3
    """

    wavelengths: int | None = None
    channel_rate: Number = 1
    all_pairs: bool = False
    converters: tuple[str, ...] = ()
    set_aside: tuple[int, ...] = ()
    reach: Number | None = None
    itu_grid: Number | None = None

    def lightpaths(self, demand: Demand) -> int:
        """Return how many lightpaths carry a demand."""
        return math.ceil(Fraction(demand.bandwidth or 0) / Fraction(self.channel_rate))

    def frequency(self, wavelength: int) -> Decimal | None:
        """Return a wavelength's frequency in THz, or None if there is no grid."""
        if self.itu_grid is None:
            return None
        return _FIRST_THZ + wavelength * Decimal(self.itu_grid) / 1000

    def applied_to(self, instance: Instance) -> Instance:
        """Return the instance with its traffic, its converters and, under a reach, a length on every link."""
        self._require_valid(instance)
        nodes = {node.id: node for node in instance.nodes}
        for name in self.converters:
            nodes[name] = replace(nodes[name], converter=True)
        links = instance.links
        if self.reach is not None:
            links = [replace(link, length=_length(link, position, nodes)) for position, link in enumerate(links)]
        demands = _all_pairs(instance, self.channel_rate) if self.all_pairs else instance.demands
        hold_limit("demands", sum(map(self.lightpaths, demands)))
        network = replace(instance.network, nodes=list(nodes.values()), links=links)
        return replace(instance, network=network, demands=demands)

    def _require_valid(self, instance: Instance) -> None:
        if not to_amount(self.channel_rate, "the channel rate"):
            raise InputError("the channel rate is 0. Give the bandwidth that one lightpath carries.")
        to_amount(self.reach or 0, "the reach")
        if not all(0 <= count <= MOST_WAVELENGTHS for count in (self.wavelengths or 0, *self.set_aside)):
            raise InputError(
                f"a wavelength or their number is outside the limit of 0 to {MOST_WAVELENGTHS:,}. Correct it."
            )
        if self.itu_grid is not None and str(self.itu_grid) not in GRIDS:
            raise InputError(f"there is no ITU grid of {quoted(self.itu_grid)} GHz. Use {', '.join(GRIDS)}.")
        known = {node.id for node in instance.nodes}
        raise_faults(
            f"converter {quoted(name)} is no node.{suggestion(name, known) or ' Correct it.'}"
            for name in self.converters
            if name not in known
        )


def fibre_count(link: Link) -> int:
    """Return how many fibres a link has."""
    return 1 if link.fibres is None else link.fibres


def as_capacities(instance: Instance, optics: Optics) -> Instance:
    """Return the instance in lightpaths, where a link holds as many as it has free wavelengths.

    A certificate that those do not fit holds of the lightpaths too.
    """
    counts = [optics.lightpaths(demand) for demand in instance.demands]
    usable = set(range(optics.wavelengths or 0)) - set(optics.set_aside)
    total = sum(counts)

    def capacity(link: Link) -> int:
        fibres = fibre_count(link)
        if optics.wavelengths is None:
            return fibres * total
        lit = sum(min(times, fibres) for wavelength, times in Counter(link.lit).items() if wavelength in usable)
        return fibres * len(usable) - lit

    links = [replace(link, capacity=capacity(link)) for link in instance.links]
    counted = zip(instance.demands, counts, strict=True)
    demands = [replace(demand, bandwidth=count) for demand, count in counted if count]
    return replace(instance, network=replace(instance.network, links=links), demands=demands)


def _all_pairs(instance: Instance, bandwidth: Number) -> list[Demand]:
    """Return a demand for each pair of nodes: for each ordered pair, unless links are undirected."""
    names = [node.id for node in instance.nodes]
    is_undirected = instance.link_model == "undirected"
    hold_limit("demands", math.comb(len(names), 2) if is_undirected else math.perm(len(names), 2))
    pairs = combinations(names, 2) if is_undirected else permutations(names, 2)
    return [Demand(f"D{number}", source, target, bandwidth) for number, (source, target) in enumerate(pairs, 1)]


def _length(link: Link, position: int, nodes: dict[str, Node]) -> Number:
    """Return the link's own length, or else the great circle between its ends, in km to the metre."""
    if link.length is not None:
        return link.length
    start = _radians(nodes[link.source])
    end = _radians(nodes[link.target])
    if start is None or end is None:
        message = f"link {quoted(link.id)} has no length, and its ends no position. Give it a length in km."
        raise InputError(Fault(message, "links", position))
    (start_lat, start_lon), (end_lat, end_lon) = start, end
    northward = math.sin((end_lat - start_lat) / 2) ** 2
    eastward = math.cos(start_lat) * math.cos(end_lat) * math.sin((end_lon - start_lon) / 2) ** 2
    half_angle = math.asin(min(1.0, math.sqrt(northward + eastward)))  # the haversine formula
    return Decimal(round(_EARTH_DIAMETER_METRES * half_angle)) / 1000


def _radians(node: Node) -> tuple[float, float] | None:
    """Return a node's latitude and longitude, or None if it has no position on the globe."""
    if node.lat is None or node.lon is None:
        return None
    if abs(node.lat) <= 90 and abs(node.lon) <= 360:
        return math.radians(node.lat), math.radians(node.lon)
    return None
