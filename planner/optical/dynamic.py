"""`Lightpaths`: the dynamic form of BI-RWA and of its baselines."""

from msgspec.structs import replace

from planner.engine.options import require_one_of
from planner.graph.arrays import node_positions
from planner.graph.fibres import FibreNetwork, Lightpath
from planner.optical.naming import named_route
from planner.optical.policies import ALTERNATES, new_policy, require_alternates
from planner.optical.spectrum import Spectrum
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.instance import Instance
from planner.problem.optics import POLICIES, Optics
from planner.problem.plan import Route


class Lightpaths:
    """A network on which lightpaths are added and released one at a time. No converters are used.

    Args:
        instance: The network. Its demands and capacities play no part.
        wavelengths: How many a fibre has.
        policy: ``bi-rwa``, ``fr-ff``, ``fr-mu``, ``ar-mu`` or ``ar-ran``.
        alternates: How many routes ``bi-rwa`` looks at on each wavelength.
        seed: Decides ties and random choices.

    Raises:
        InputError: The policy is unknown, or a number is out of range.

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
        require_alternates(alternates)
        optics = Optics(wavelengths)
        self._network = FibreNetwork(optics.applied_to(replace(instance, demands=())), optics)
        self._spectrum = Spectrum(self._network, wavelengths)
        self._policy = new_policy(policy, self._spectrum, alternates, seed)
        self._position = node_positions(instance.network)
        self._up: dict[Route, Lightpath] = {}
        self._added = 0

    @property
    def routes(self) -> list[Route]:
        """The lightpaths that are up."""
        return list(self._up)

    def add(self, source: str, target: str) -> Route | None:
        """Set up a lightpath, and return its route, or None if it is blocked. Raises `InputError` for no such node."""
        for name in (source, target):
            if name not in self._position:
                raise InputError(f"{quoted(name)} is no node.{suggestion(name, self._position) or ' Correct it.'}")
        lightpath = self._policy.best(self._position[source], self._position[target])
        if lightpath is None:
            return None
        self._spectrum.take(lightpath)
        self._added += 1
        route = named_route(self._network, f"lightpath-{self._added}", source, lightpath)
        self._up[route] = lightpath
        return route

    def release(self, route: Route) -> None:
        """Take down a lightpath that `add` returned. Raises `InputError` if it is not up."""
        if route not in self._up:
            raise InputError(f"lightpath {quoted(route.demand)} is not up. Release each only once.")
        self._spectrum.release(self._up.pop(route))
