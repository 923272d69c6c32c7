"""`Lightpaths`: the dynamic form of BI-RWA and of its baselines."""

from msgspec.structs import replace

from planner.engine.options import require_one_of
from planner.graph.arrays import node_positions
from planner.graph.fibres import Light, Plant
from planner.optical.policies import Spectrum
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.instance import Instance
from planner.problem.optics import POLICIES, Optics
from planner.problem.plan import Route

ALTERNATES = 3


class Lightpaths:
    """A network with so many `wavelengths` a fibre, on which lightpaths are added and released one at a time.

    `policy` is ``bi-rwa``, which looks at `alternates` routes a wavelength, ``fr-ff``, ``fr-mu``, ``ar-mu`` or
    ``ar-ran``.

    >>> from planner import read
    >>> network = Lightpaths(read("example:triangle"), wavelengths=1)
    >>> first, second, third = (network.add("A", "B") for _ in range(3))
    >>> first.nodes, second.nodes, third
    (('A', 'B'), ('A', 'C', 'B'), None)
    >>> network.release(first)
    >>> network.add("B", "A").nodes
    ('B', 'A')
    """

    def __init__(
        self,
        instance: Instance,
        wavelengths: int,
        *,
        policy: str = "bi-rwa",
        alternates: int = ALTERNATES,
        seed: int = 0,
    ) -> None:
        require_one_of("policy", policy, POLICIES)
        if alternates < 1:
            raise InputError(f"alternates is {alternates}. Use 1 or more.")
        optics = Optics(wavelengths)
        self._plant = Plant(optics.applied_to(replace(instance, demands=())), optics)
        self._spectrum, self._position = (
            Spectrum(self._plant, wavelengths, policy, alternates, seed),
            node_positions(instance.network),
        )
        self._lit: dict[Route, Light] = {}
        self._added = 0

    @property
    def routes(self) -> list[Route]:
        """The lightpaths that are up."""
        return list(self._lit)

    def add(self, source: str, target: str) -> Route | None:
        """Set up a lightpath, unless it is blocked."""
        for name in {source, target} - self._position.keys():
            raise InputError(f"{quoted(name)} is no node.{suggestion(name, self._position) or ' Correct it.'}")
        if light := self._spectrum.best(self._position[source], self._position[target]):
            self._spectrum.take(light)
            self._added += 1
            self._lit[route := to_route(self._plant, f"lightpath-{self._added}", source, light)] = light
            return route
        return None

    def release(self, route: Route) -> None:
        """Take down a lightpath that `add` returned."""
        if route not in self._lit:
            raise InputError(f"lightpath {quoted(route.demand)} is not up. Release each only once.")
        self._spectrum.take(self._lit.pop(route), -1)


def to_route(plant: Plant, demand: str, source: str, light: Light) -> Route:
    """A lightpath in the instance's names."""
    links, nodes = [plant.instance.links[plant.link[arc]] for arc in light.arcs], [source]
    for link in links:
        nodes.append(link.target if link.source == nodes[-1] else link.source)
    converted = light.colours if len(set(light.colours)) > 1 else ()
    return Route(
        demand,
        tuple(link.id for link in links),
        tuple(nodes),
        wavelength=next(iter(light.colours), 0),
        wavelengths=converted,
    )
