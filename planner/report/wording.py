"""What the explanations of certificates and bottlenecks have in common."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from planner.problem.instance import Instance
from planner.problem.plan import Bottleneck, Cut, Metric, Packing
from planner.problem.scenarios import links_down_in, scenario_in_words, scenario_named
from planner.report.text import some

Claim = Cut | Metric | Packing | Bottleneck

_MOST_LINKS = 3


class Explanation(NamedTuple):
    """Why the demands do not fit, and what to do about it. Both are whole sentences."""

    why: str
    remedy: str


def sentence(opening: str, clause: str) -> str:
    """Return a clause as a sentence, after an opening phrase that may be empty.

    >>> sentence("in period night", "the cut is full.")
    'In period night, the cut is full.'
    """
    text = f"{opening}, {clause}" if opening else clause
    return text[0].upper() + text[1:]


def when_of(claim: Claim) -> str:
    """Return the failure and the period of a claim as a phrase, which is empty if it names neither."""
    return scenario_in_words(claim.failure, claim.period)


def down_in(instance: Instance, claim: Claim) -> set[str]:
    """Return the ids of the links that are down in the failure and the period of a claim."""
    return links_down_in(instance, scenario_named(instance, claim.failure, claim.period))


def not_on(links: Sequence[str], down: Collection[str]) -> str:
    """Return the words that keep an addition off those of a cut's `links` that are `down`, if any are."""
    useless = [name for name in links if name in down]
    return f", on links other than {some(useless, _MOST_LINKS)}" if useless else ""
