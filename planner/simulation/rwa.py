"""Lightpaths that come and go, with exact state."""

from msgspec.structs import replace

from planner.graph.fibres import FibreNetwork
from planner.optical.policies import ALTERNATES, new_policy
from planner.optical.spectrum import Spectrum
from planner.problem.optics import Optics
from planner.simulation.core import Model
from planner.simulation.network import Request, SimulatedNetwork


class Rwa(Model):
    """The ``rwa`` study: a policy of `Lightpaths` decides each arrival at once."""

    weighted = True

    def __init__(self, network: SimulatedNetwork, policy: str, seed: int) -> None:
        super().__init__(network, policy, seed)
        wavelengths = self.settings.wavelengths
        fibres = FibreNetwork(replace(network.instance, demands=()), Optics(wavelengths))
        self._spectrum = Spectrum(fibres, wavelengths)
        self._chooser = new_policy(policy, self._spectrum, ALTERNATES, seed)
        self._free_when_idle = list(self._spectrum.free)

    def arrive(self, request: Request) -> None:
        lightpath = self._chooser.best(request.source, request.target)
        self.observe(request, blocking=lightpath is None)
        if lightpath:
            self.observe(request, hops=len(lightpath.arcs))
            self._spectrum.take(lightpath)
            self.after(request.holding, self._spectrum.release, lightpath)

    def is_idle(self) -> bool:
        return self._spectrum.free == self._free_when_idle
