"""Sets of demands as rows of bits, from which one member is drawn."""

from typing import NamedTuple

import numpy as np

from planner.forwarding.judging import draw_early
from planner.runtime.compiled import Ints, helper, inlined, ints

NOBODY = -1

_WORD = 16  # bits, so that a table can count them
_BIT_COUNT = np.array([word.bit_count() for word in range(1 << _WORD)], np.uint8)


class Rosters(NamedTuple):
    """Some sets of demands."""

    bits: Ints  # by set and word
    size: Ints
    bit_count: Ints  # by the value of a word


def new_rosters(count: int, demand_count: int) -> Rosters:
    """Return `count` empty sets."""
    return Rosters(np.zeros((count, demand_count // _WORD + 1), np.uint16), ints(count), _BIT_COUNT.astype(np.int8))


@inlined
def enrol(rosters: Rosters, roster: int, demand: int, is_member: bool) -> None:
    """Put a demand in a set or take it out."""
    word, bit = demand // _WORD, 1 << (demand % _WORD)
    if bool(rosters.bits[roster, word] & bit) != is_member:
        rosters.bits[roster, word] ^= bit
        rosters.size[roster] += 1 if is_member else -1


@helper
def draw_member(rosters: Rosters, roster: int, random: Ints, favours_large: bool) -> int:
    """Return a random demand of a set, or NOBODY if it is empty. Either the large or the small ones come more often."""
    size = rosters.size[roster]
    if not size:
        return NOBODY
    to_skip = draw_early(random, size)
    if not favours_large:
        to_skip = size - 1 - to_skip
    word = 0
    while to_skip >= rosters.bit_count[rosters.bits[roster, word]]:
        to_skip -= int(rosters.bit_count[rosters.bits[roster, word]])
        word += 1
    place = -1
    while to_skip >= 0:
        place += 1
        to_skip -= (int(rosters.bits[roster, word]) >> place) & 1
    return word * _WORD + place
