"""What a study is run under."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

from planner.engine.options import require_one_of
from planner.problem.errors import InputError

POLICIES = {
    "routing": ("sp", "ll", "wp"),
    "rwa": ("bi-rwa", "fr-ff", "fr-mu", "ar-mu", "ar-ran"),
    "qos": ("abr", "vbr", "min-hop", "max-capacity"),
    "bursts": ("om", "om-bb", "awhm", "csahm", "dijkstra", "dijkstra-ca"),
    "signalling": ("sp", "far", "least-loaded", "far-ll", "far-1sp-ll"),
}
CHOICES = {
    "reservation": ("backward", "forward"),
    "link_state": ("periodic", "global", "immediate", "threshold", "full"),
    "update": ("reservation", "selection"),
}
_OWN = {
    "routing": ("bandwidth",),
    "rwa": ("wavelengths",),
    "qos": ("bandwidth", "delay", "period", "gain", "burst", "max_delay"),
    "bursts": ("wavelengths", "delay", "attempts", "slot", "update"),
    "signalling": ("wavelengths", "delay", "period", "attempts", "reservation", "link_state"),
}
_RANGES = {
    "holding": (1e-9, 1e9),
    "warm_up": (0, 1000),
    "bandwidth": (1e-9, 1e18),
    "wavelengths": (1, 4096),
    "delay": (0, 1e6),
    "period": (1e-9, 1e12),
    "attempts": (1, 50),
    "gain": (0, 1e9),
    "burst": (0, 1e18),
    "max_delay": (0, 1e9),
    "slot": (1e-9, 1e12),
    "load": (1e-6, 1e6),
    "requests": (1, 10**10),
    "replications": (2, 1000),
    "loss": (0, 1),
}


@dataclass(frozen=True)
class Settings:
    """docs/simulation.md tells what each means."""

    holding: float = 1.0
    warm_up: float = 10
    bandwidth: float = 1
    wavelengths: int = 8
    delay: float = 1
    period: float = 1
    attempts: int = 3
    gain: float = 1
    burst: float = 0
    max_delay: float = 0
    slot: float = 0.05
    reservation: str = "backward"
    link_state: str = "periodic"
    update: str = "reservation"


def require_in_range(name: str, value: float) -> None:
    low, high = _RANGES[name]
    is_count = name in ("wavelengths", "attempts", "requests", "replications")
    if not isinstance(value, int if is_count else int | float) or math.isnan(value) or not low <= value <= high:
        raise InputError(f"{name} is {value!r}. Use a {'whole ' * is_count}number from {low:g} to {high:g}.")


def settings_of(study: str, options: Mapping[str, object]) -> Settings:
    """The study's defaults under the `options` that are not None. One that it would not use is refused."""
    require_one_of("study", study, list(POLICIES))
    given: dict[str, object] = {name: value for name, value in options.items() if value is not None}
    own = ("holding", "warm_up", *_OWN[study])
    for name in given.keys() - own:
        raise InputError(f"the {study} study does not use {name}. It takes {', '.join(own)}.")
    usual = Settings(holding=0.001, wavelengths=1) if study == "bursts" else Settings()
    settings = replace(usual, **given)  # type: ignore[arg-type]
    for field in fields(settings):
        if field.name in CHOICES:
            require_one_of(field.name, getattr(settings, field.name), CHOICES[field.name])
        else:
            require_in_range(field.name, getattr(settings, field.name))
    if bool(settings.burst) != bool(settings.max_delay):
        raise InputError("VBR calls need both a burst and a max_delay. Give both, or neither for ABR calls.")
    settings = replace(settings, **{"period": settings.holding, "slot": settings.holding * 50} | given)  # type: ignore[arg-type]
    if settings.period < settings.holding / 1000:
        raise InputError(f"period is {settings.period:g} s. Use at least a thousandth of the holding time.")
    return settings


def policies_of(study: str, settings: Settings) -> tuple[str, ...]:
    """Those that can run: of ABR and VBR, only the kind of the calls."""
    return tuple(policy for policy in POLICIES[study] if policy != ("abr" if settings.burst else "vbr"))
