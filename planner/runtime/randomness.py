"""Random numbers that kernels can draw. One seed gives one sequence, on every machine."""

from planner.runtime.compiled import Ints, helper, ints

_MODULUS = 2**31 - 1
_MULTIPLIER = 48271
_SEED_MULTIPLIER = 0x9E3779B97F4A7C15
_SEED_OFFSET = 0x5851F42D
_BITS_OF_A_SEED = 32


def new_random(seed: int) -> Ints:
    """Return the state of a generator, for `draw`."""
    return ints(1, (seed * _SEED_MULTIPLIER + _SEED_OFFSET) % (_MODULUS - 1) + 1)


def seed_of_worker(seed: int, worker: int) -> int:
    """Return the seed of one of several searches that run side by side. Worker 0 keeps the run's own."""
    return seed + (worker << _BITS_OF_A_SEED)


@helper
def draw(random: Ints) -> float:
    """Return a uniform number between 0 and 1, from Lehmer's generator."""
    random[0] = random[0] * _MULTIPLIER % _MODULUS
    uniform: float = random[0] * (1 / _MODULUS)
    return uniform


@helper
def draw_below(random: Ints, limit: int) -> int:
    """Return a uniform whole number from 0 up to, but not including, `limit`."""
    return int(draw(random) * limit)
