"""The traffic that every plan carries in each scenario, as the lower bounds see it.

A *leg* is traffic from one node to another that keeps its demand's filters and no other constraint. A tree is a leg to
its first target, a hose the least that it takes between two of its sites, and a two-way demand is two legs. What holds
for the legs therefore holds for the demands.
"""

from typing import NamedTuple

import numpy as np

from planner.engine.scenarios.loads import NO_LAYER, new_loads
from planner.engine.scenarios.problem import ScenarioProblem
from planner.graph.risks import BY_LINK, LEVELS
from planner.runtime.compiled import Floats, Ints, Marks, ints

_UNPROTECTED = -1  # as a level of protection


class Legs(NamedTuple):
    """Legs in groups, by target. Those of a group have one target and one filter, and rise and fall together."""

    demand: Ints
    source: Ints
    size: Floats  # in a period it carries this times its group's profile
    copies: Floats  # that take bandwidth with nothing down: 2 with a dedicated backup
    first_leg: Ints  # by group
    target: Ints
    filter: Ints
    profile: Floats  # by group and period

    @property
    def group(self) -> Ints:
        """The group of each leg."""
        return np.arange(len(self.target)).repeat(np.diff(self.first_leg))

    @property
    def amounts(self) -> Floats:
        """What each leg carries in each period. These are whole numbers."""
        amounts: Floats = self.size[:, None] * self.profile[self.group]
        return amounts


class Failures(NamedTuple):
    """Failures, each either as shared backups meet it or as restoration does."""

    risk: Ints
    releases: Marks  # whether it is a restoration, in which the demands that are cut give up their routes
    is_carried: Marks  # by failure and leg: whether it goes around the failure, by a shared backup unless that releases

    def only(self, chosen: Ints) -> "Failures":
        """Return some of the failures."""
        return Failures(self.risk[chosen], self.releases[chosen], self.is_carried[chosen])


def legs_of(scenarios: ScenarioProblem, members: Ints) -> Legs:
    """Return the legs of those `members` that have any traffic."""
    problem = scenarios.problem
    demand, amounts = members, scenarios.bandwidths[members]
    source, target = problem.demands.source[members], problem.demands.target[members]
    if problem.uneven is not None:
        back = problem.uneven.back[members, None].repeat(amounts.shape[1], axis=1)
        demand, amounts = np.tile(members, 2), np.vstack([amounts, back])
        source, target = np.append(source, target), np.append(target, source)
    counts = amounts.any(axis=1) & (source != target)
    demand, amounts, source, target = demand[counts], amounts[counts], source[counts], target[counts]
    size = np.gcd.reduce(amounts, axis=1)
    filters = ints(len(demand)) if problem.constraints is None else problem.constraints.rules.rule["filter"][demand]
    keys = np.column_stack([target, filters, amounts // size[:, None]])
    groups, group, sizes = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    order = group.ravel().argsort(kind="stable")
    copies = np.where(scenarios.is_shared, 1, problem.path_counts)[demand[order]]
    return Legs(
        demand=demand[order],
        source=source[order],
        size=size[order].astype(np.float64),
        copies=copies.astype(np.float64),
        first_leg=np.append(0, sizes.cumsum()),
        target=groups[:, 0].copy(),
        filter=groups[:, 1].copy(),
        profile=groups[:, 2:].astype(np.float64, order="C"),
    )


def failures_of(scenarios: ScenarioProblem, legs: Legs) -> Failures:
    """Return the failures that change some load."""
    layers = new_loads(scenarios).layers
    protected, restored = (np.flatnonzero(own != NO_LAYER) for own in (layers.of_protection, layers.of_restoration))
    is_shared = scenarios.is_shared[legs.demand]
    is_carried = np.vstack(
        [_is_protected(scenarios, legs, protected) & is_shared, carried_in(scenarios, legs, restored)]
    )
    risk = np.append(protected, restored)
    return Failures(risk, np.arange(len(risk)) >= len(protected), is_carried)


def carried_in(scenarios: ScenarioProblem, legs: Legs, risks: Ints) -> Marks:
    """Return, by risk and leg, whether every plan carries the leg around that failure, in whatever way."""
    is_restored = scenarios.is_survived[risks, None] & scenarios.is_restored[legs.demand]
    for row, risk in enumerate(risks.tolist()):
        if risk in scenarios.exposed:
            is_restored[row] &= ~np.isin(legs.demand, scenarios.exposed[risk])
    return is_restored | _is_protected(scenarios, legs, risks)


def _is_protected(scenarios: ScenarioProblem, legs: Legs, risks: Ints) -> Marks:
    """Return, by risk and leg, whether the protection of the leg's demand is against that risk."""
    protections = (demand.protection for demand in scenarios.instance.demands)
    own = np.array([LEVELS[kind] if kind else _UNPROTECTED for kind in protections], np.int64)[legs.demand]
    level = np.array([LEVELS[scenarios.elements[risk].kind] for risk in risks.tolist()], np.int64)[:, None]
    node = risks[:, None] - len(scenarios.instance.links)
    is_an_end = (node == legs.source) | (node == legs.target[legs.group])
    is_protected: Marks = (own != _UNPROTECTED) & ((level == BY_LINK) | (level == own)) & ~is_an_end
    return is_protected
