"""Lightpaths that come and go, with exact state."""

from msgspec.structs import replace

from planner.graph.fibres import Plant
from planner.optical.dynamic import ALTERNATES
from planner.optical.policies import Spectrum
from planner.problem.optics import Optics
from planner.simulation.core import Model
from planner.simulation.ground import Ground, Request


class Rwa(Model):
    weighted = True

    def __init__(self, ground: Ground, policy: str, seed: int) -> None:
        super().__init__(ground, policy, seed)
        plant = Plant(replace(ground.instance, demands=()), Optics(self.settings.wavelengths))
        self._spectrum = Spectrum(plant, self.settings.wavelengths, policy, ALTERNATES, seed)
        self._dark = list(self._spectrum.free)

    def arrive(self, request: Request) -> None:
        light = self._spectrum.best(request.source, request.target)
        self.observe(request, blocking=light is None)
        if light:
            self.observe(request, hops=len(light.arcs))
            self._spectrum.take(light)
            self.after(request.holding, self._spectrum.take, light, -1)

    def is_idle(self) -> bool:
        return self._spectrum.free == self._dark
