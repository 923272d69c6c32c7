"""One step of a move: a demand that gets a new list, and what the steps are given."""

from typing import NamedTuple

from planner.forwarding.segments.generator import (
    Labels,
    Prices,
)
from planner.forwarding.segments.screening import Screen
from planner.runtime.compiled import Ints, Marks

# Why a demand gets a new list.
RELIEVE = 0  # It loads a hot resource.
FORCE = 1  # The same, and it must leave that whatever the price.
MEND = 2  # Its constraints are broken.
UNSTEER = 3  # It is to follow the IGP again.
EQUALIZE = 4  # It is to have one list in all periods.


class MoveParameters(NamedTuple):
    """The odds of each choice in a move."""

    go_on: float = 0.6  # that a chain which is not kept takes another step
    force: float = 0.4  # that the first demand must leave the hot resource
    whole_list: float = 0.6  # that the whole list is made anew, and not a stretch of it
    one_period: float = 0.3  # that a list changes in one period alone, under a budget that allows it
    one_free_period: float = 0.9  # the same with no budget
    all_periods: float = 0.5  # that it otherwise changes in all, and not only where it is the same
    copy: float = 0.5  # that a demand which gives up its changes takes one of its lists, and not a new one
    large_next: float = 0.5  # that a chain goes on with a large demand, and not a small one
    by_length: float = 0.5  # that a demand whose constraints are broken looks for a short list, whatever the loads
    mend: float = 0.2  # that a move starts with a demand whose constraints are broken
    unsteer: float = 0.03  # that it starts by sending a demand back to the IGP
    unsteer_when_saving: float = 0.6
    at_random: float = 0.03  # that a list is drawn at random, since prices only estimate what some cost
    other_failure: float = 0.5  # that a failure is priced in which no resource is to be relieved
    screen: float = 0.8  # that a demand is chosen by screening, where a hot resource has many
    crowd: int = 48  # demands are many
    screened: int = 16  # demands for one choice
    uses_of_a_screen: int = 48
    noise: float = 0.1  # the most by which a utilization is misjudged, as a share
    least_squarings: int = 2  # of the prices
    most_squarings: int = 7
    moves_a_ranking: int = 8


class Rules(NamedTuple):
    """What the lists may be."""

    most: Ints  # by place in the tally
    is_pinned: Marks
    adjacencies: bool
    odds_of_one_period: float


class Workspace(NamedTuple):
    """What the steps of a move need."""

    prices: Prices
    labels: Labels
    screen: Screen
    found: Ints
    proposal: Ints
    random: Ints


class Step(NamedTuple):
    """A demand that is to get a new list, and why."""

    demand: int
    resource: int  # to be relieved, or NO_RESOURCE
    purpose: int


class Span(NamedTuple):
    """The periods, or the positions in a list, from the `first` up to, but not including, the `last`."""

    first: int
    last: int
