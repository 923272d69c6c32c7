"""The metrics from which a search starts where the given ones will not do. Under a limit on changes, they must."""

from collections import defaultdict

import numpy as np

from planner.forwarding.network import IgpNetwork
from planner.problem.igp import HIGHEST_METRIC, Igp
from planner.problem.numbers import Number
from planner.runtime.compiled import Ints

_FINE_ENOUGH = 10  # From this metric on, whole numbers are near enough to any fraction.
_HIGHEST_WHEN_RESCALED = 1000


def groups_of_interfaces(network: IgpNetwork, *, symmetric: bool) -> Ints:
    """Return a number for each interface. Those that share one must change to the same metric."""
    routers = network.routers
    key = network.link_of
    if symmetric and network.instance.link_model == "directed":
        forth = routers.tail * network.node_count + routers.head
        back = routers.head * network.node_count + routers.tail
        key = np.where(np.isin(back, forth), -1 - np.minimum(forth, back), key)
    return np.unique(key, return_inverse=True)[1].astype(np.int64)


def symmetric_metrics(network: IgpNetwork, terms: Igp) -> dict[int, int]:
    """Return the changes that give both directions the higher of their metrics, if that is asked."""
    if not terms.symmetric or terms.max_changes is not None:
        return {}
    in_group = _metrics_in_group(network, terms)
    return {link: _whole(max(metrics)) for link, metrics in _changing(network, in_group, 1) if len(metrics) > 1}


def rescaled_metrics(network: IgpNetwork, terms: Igp) -> dict[int, int]:
    """Return the changes that bring all metrics to another scale, if some are small fractions or too high."""
    given = network.metrics({})
    is_awkward = any(metric > HIGHEST_METRIC or (metric < _FINE_ENOUGH and metric % 1) for metric in given)
    if not is_awkward or terms.max_changes is not None:
        return {}
    scale = _HIGHEST_WHEN_RESCALED / float(max(given))
    in_group = _metrics_in_group(network, terms)
    return {link: _whole(float(max(metrics)) * scale) for link, metrics in _changing(network, in_group, scale)}


def _metrics_in_group(network: IgpNetwork, terms: Igp) -> list[set[Number]]:
    """Return, for each interface, the given metrics of all in its group."""
    group_of = groups_of_interfaces(network, symmetric=terms.symmetric).tolist()
    metrics: dict[int, set[Number]] = defaultdict(set)
    for group, metric in zip(group_of, network.metrics({}), strict=True):
        metrics[group].add(metric)
    return [metrics[group] for group in group_of]


def _changing(network: IgpNetwork, in_group: list[set[Number]], scale: float) -> list[tuple[int, set[Number]]]:
    """Return the links whose metric is not the highest of their group times `scale`, each with that group's."""
    interfaces = zip(network.link_of.tolist(), network.metrics({}), in_group, strict=True)
    return [(link, metrics) for link, own, metrics in interfaces if own != _whole(float(max(metrics)) * scale)]


def _whole(metric: Number | float) -> int:
    return min(max(round(metric), 1), HIGHEST_METRIC)
