"""What a study is run under."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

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
_SETTINGS_OF = {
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
_COUNTS = ("wavelengths", "attempts", "requests", "replications")
_STUDY_DEFAULTS: dict[str, dict[str, Any]] = {"bursts": {"holding": 0.001, "wavelengths": 1}}
_SLOT_MS_A_HOLDING_SECOND = 50  # a slot is a twentieth of the holding time, unless it is given
_MOST_PERIODS_A_HOLDING = 1000


@dataclass(frozen=True)
class Settings:
    """The options of a study. docs/simulation.md says which study uses which."""

    holding: float = 1.0  # the mean holding time, in seconds
    warm_up: float = 10  # holding times before the count begins
    bandwidth: float = 1  # of each request, if there are no demands
    wavelengths: int = 8  # on each fibre
    delay: float = 1  # in ms, of links with no delay and no length
    period: float = 1  # seconds between floods of link state
    attempts: int = 3  # how often a request is tried
    gain: float = 1  # an ABR call needs buffers of gain × rate × round trip
    burst: float = 0  # of a VBR call; 0 for ABR calls
    max_delay: float = 0  # the ms in which that burst must pass the switches
    slot: float = 0.05  # in ms
    reservation: str = "backward"  # when a wavelength is reserved
    link_state: str = "periodic"  # what nodes flood, and when
    update: str = "reservation"  # upon what others hear of a burst


def require_in_range(name: str, value: float) -> None:
    """Refuse a value of a numeric option that is of the wrong type or out of its range."""
    low, high = _RANGES[name]
    is_count = name in _COUNTS
    is_of_type = isinstance(value, int if is_count else int | float)
    if not (is_of_type and low <= value <= high):
        kind = "whole number" if is_count else "number"
        raise InputError(f"{name} is {value!r}. Use a {kind} from {low:g} to {high:g}.")


def settings_of(study: str, options: Mapping[str, Any]) -> Settings:
    """Return the study's defaults under the `options` that are not None. One that it would not use is refused."""
    require_one_of("study", study, list(POLICIES))
    given = {name: value for name, value in options.items() if value is not None}
    used = ("holding", "warm_up", *_SETTINGS_OF[study])
    for name in given:
        if name not in used:
            raise InputError(f"the {study} study does not use {name}. It takes {', '.join(used)}.")
    settings = Settings(**_STUDY_DEFAULTS.get(study, {}) | given)
    for field in fields(settings):
        if field.name in CHOICES:
            require_one_of(field.name, getattr(settings, field.name), CHOICES[field.name])
        else:
            require_in_range(field.name, getattr(settings, field.name))
    if bool(settings.burst) != bool(settings.max_delay):
        raise InputError("VBR calls need both a burst and a max_delay. Give both, or neither for ABR calls.")
    if "period" not in given:
        settings = replace(settings, period=settings.holding)
    if "slot" not in given:
        settings = replace(settings, slot=settings.holding * _SLOT_MS_A_HOLDING_SECOND)
    if settings.period < settings.holding / _MOST_PERIODS_A_HOLDING:
        raise InputError(f"period is {settings.period:g} s. Use at least a thousandth of the holding time.")
    return settings


def policies_of(study: str, settings: Settings) -> tuple[str, ...]:
    """Return the policies that can run: of ABR and VBR, only the kind of the calls."""
    other_kind = "abr" if settings.burst else "vbr"
    return tuple(policy for policy in POLICIES[study] if policy != other_kind)


def replication_seed(seed: int, replication: int) -> int:
    """Return the seed of one replication. No two seeds of a study share one."""
    most_replications = int(_RANGES["replications"][1])
    return seed * most_replications + replication
