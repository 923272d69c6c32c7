"""Scenarios: one period, with one failure or none. A plan must hold in each of them.

What must be carried in one scenario is a plain instance. Whatever proves that this does not fit proves that no plan
holds in all.
"""

from collections.abc import Collection, Sequence
from operator import attrgetter
from typing import NamedTuple

from msgspec.structs import replace

from planner.problem.elements import NOUNS, Element, element_named, is_protected_against, links_by_element
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Demand, Link
from planner.problem.survival import Restoration


class Scenario(NamedTuple):
    """The element that has failed, and the position of the period. Without a period, each demand is at its peak."""

    failure: Element | None = None
    period: int | None = None


def has_scenarios(instance: Instance, survive: Collection[str] = ()) -> bool:
    """Return whether a link's load depends on the period or on a failure."""
    return bool(instance.periods or survive) or _shares_a_backup(instance)


def scenario_named(instance: Instance, failure: str | None, period: str | None) -> Scenario:
    """Return the scenario that a true certificate or bottleneck names."""
    element = None if failure is None else element_named(links_by_element(instance), failure)
    return Scenario(element, None if period is None else instance.periods.index(period))


def links_down_in(instance: Instance, scenario: Scenario) -> set[str]:
    """Return the ids of the links that a scenario's failure takes down, or that are down in its period."""
    failure, period = scenario
    down = set() if failure is None else links_by_element(instance)[failure]
    return down | {link.id for link in instance.links if period is not None and instance.periods[period] in link.down}


def scenario_in_words(failure: str | None, period: str | None) -> str:
    """Return the failure and the period that a certificate names, as a phrase. It is empty if there are none.

    >>> scenario_in_words("srlg:duct", "evening")
    'with risk group duct down, in period evening'
    """
    phrases = []
    if failure is not None:
        kind, _, name = failure.partition(":")
        phrases.append(f"with {name} down" if kind == "link" else f"with {NOUNS[kind]} {name} down")
    if period is not None:
        phrases.append(f"in period {period}")
    return ", ".join(phrases)


def all_scenarios_in_words(instance: Instance, survive: Collection[str]) -> str:
    """Return in what a plan of an instance that `has_scenarios` must hold, such as ``every period``."""
    if not instance.periods:
        return "every failure"
    return "every period and failure" if survive or _shares_a_backup(instance) else "every period"


def is_shared(demand: Demand) -> bool:
    """Return whether a demand has a backup that is shared."""
    return demand.shared and demand.protection is not None


def bandwidth_in(demand: Demand, period: int | None) -> Number:
    """Return a demand's bandwidth in a period, or for None at its peak."""
    if period is None or not demand.bandwidths:
        return demand.bandwidth or 0
    return demand.bandwidths[period]


def in_period(demand: Demand, period: int | None) -> Demand:
    """Return a demand that has at all times its bandwidth of one period, or for None that of its peak."""
    return replace(demand, bandwidth=bandwidth_in(demand, period), bandwidths=()) if demand.bandwidths else demand


def avoiding_outages(instance: Instance) -> Instance:
    """Return the unfolded instance in which each demand avoids the links that are down in a period of its traffic."""
    position = {name: period for period, name in enumerate(instance.periods)}
    outages = [(link.id, position[name]) for link in instance.links for name in link.down]
    if not outages:
        return instance
    return replace(instance, demands=[_avoiding(demand, outages) for demand in instance.demands])


def in_a_failure(demand: Demand) -> Demand:
    """Return a demand with the constraints that its route keeps in a failure.

    It needs no backup and no disjointness. A protected one needs no waypoints either, as its backup does not.
    """
    if not (demand.protection or demand.shared or demand.disjoint_from or demand.service):
        return demand
    via = () if demand.protection else demand.via
    return replace(demand, protection=None, shared=False, via=via, disjoint_from=(), service=None)


def must_be_carried(demand: Demand, failure: Element, restoration: Restoration) -> bool:
    """Return whether every plan carries a demand in a failure, unless it is exposed to that."""
    if is_protected_against(demand, failure):
        return True
    return failure.kind in restoration.kinds and restoration.restores(demand) and not demand.pinned


def in_scenario(
    instance: Instance, scenario: Scenario, restoration: Restoration, exposed: Collection[str] = ()
) -> Instance:
    """Return the plain instance of what every plan of an unfolded instance carries in one scenario.

    With no failure, a shared backup takes nothing. In a failure, each demand that must be carried counts once, and
    those that are `exposed` to it do not. The links that are down stay, with no capacity and no connection.
    """
    failure, period = scenario
    demands = avoiding_outages(instance).demands
    down = links_down_in(instance, scenario)
    if failure is None:
        demands = [replace(demand, protection=None) if is_shared(demand) else demand for demand in demands]
    else:
        carried = (demand for demand in demands if must_be_carried(demand, failure, restoration))
        demands = [in_a_failure(demand) for demand in carried if demand.id not in exposed]
    demands = [in_period(demand, period) for demand in demands]
    links = [_in_scenario(link, is_down=link.id in down) for link in instance.links]
    network = replace(instance.network, links=links)
    return replace(
        instance, network=network, demands=_with_traffic(demands, period), periods=(), routes=(), recovery=()
    )


def at_peaks(instance: Instance) -> Instance:
    """Return the unfolded instance with no periods, in which every demand has its own peak all the time."""
    links = [_in_scenario(link, is_down=False) for link in instance.links]
    demands = [in_period(demand, None) for demand in avoiding_outages(instance).demands]
    return replace(instance, network=replace(instance.network, links=links), demands=demands, periods=())


def _shares_a_backup(instance: Instance) -> bool:
    if any(vpn.shared and vpn.protection for vpn in instance.vpns):
        return True
    return any(map(attrgetter("shared"), instance.demands)) and any(map(is_shared, instance.demands))


def _has_traffic(demand: Demand, period: int | None) -> bool:
    return bool(bandwidth_in(demand, period) or demand.reverse_bandwidth)


def _avoiding(demand: Demand, outages: Sequence[tuple[str, int]]) -> Demand:
    closed = [link for link, period in outages if _has_traffic(demand, period)]
    return replace(demand, avoid_links=tuple(dict.fromkeys([*demand.avoid_links, *closed]))) if closed else demand


def _with_traffic(demands: list[Demand], period: int | None) -> list[Demand]:
    """Leave out the demands that have no traffic in a period, since they may take links that are down in it."""
    if period is None:
        return demands
    kept = [demand for demand in demands if _has_traffic(demand, None)]
    return [replace(demand, disjoint_from=()) if demand.disjoint_from else demand for demand in kept]


def _in_scenario(link: Link, *, is_down: bool) -> Link:
    if is_down:
        return replace(link, capacity=0, max_connections=0, max_modules=0, down=())
    return replace(link, down=()) if link.down else link
