"""Metric certificates from congestion prices.

Take the prices as lengths. If the demands, each on its shortest admissible route, need more length × bandwidth than the
links hold, no routing exists, split or not.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from planner.engine.cheapest_routes import CheapestRoutes
from planner.engine.problem import Problem, unconstrained
from planner.graph.arrays import Arrays
from planner.problem.numbers import Number
from planner.problem.plan import Metric
from planner.runtime.compiled import Floats, Ints

FINE = (10**6,)  # as the greatest length
SIMPLEST_FIRST = (1, 2, 3, 4, 6, 10, 30, 100, 10**3, 10**4, 10**6)

_FARTHEST = 1e12
_FLOAT_MARGIN = 1e-10


class WholeDistances:
    """Lower bounds on the demands' distances under whole lengths, whatever is pinned."""

    def __init__(self, problem: Problem) -> None:
        self._cheapest = CheapestRoutes(problem.without_pins(), problem.graph.capacity)
        # Among arcs of length 0, a tie-break leads label setting to its target. On a route it adds up to less than 1.
        self._tie_break = 0.0 if problem.constraints is None else 0.25 / max(1, problem.node_count)
        # An uneven demand's distance is a whole number only once it is multiplied by its bandwidth.
        self._steps_a_unit = np.where(problem.is_uneven, np.maximum(problem.demands.bandwidth, 1), 1)
        self._tie_break /= int(self._steps_a_unit.max(initial=1))

    def measure(self, demands: Ints, lengths: Floats) -> Iterator[None]:
        """Measure the distances of `demands`, and yield after each slice."""
        return self._cheapest.bound(self._cheapest.by_target(demands), lengths + self._tie_break)

    def of(self, demands: Ints) -> Floats:
        """Return the distances that were measured last."""
        steps = self._steps_a_unit[demands]
        distances: Floats = np.floor(np.minimum(self._cheapest.distance[demands], _FARTHEST) * steps) / steps
        return distances


def find_metric(problem: Problem, prices: Floats, longest: Iterable[int]) -> Iterator[Metric | None]:
    """Round the prices to whole lengths up to each of `longest` in turn, and yield the first that prove anything.

    Yields None after each slice of work. The metric is `constrained` if the problem's demands are.
    """
    capacity, bandwidth = problem.graph.capacity, problem.demands.bandwidth
    # An arc that can hold all demands at once proves nothing, and its capacity may have been cut down.
    prices = np.where((capacity > 0) & (capacity < bandwidth.sum()), prices, 0.0)
    distances = WholeDistances(problem)
    everyone = np.arange(problem.demand_count)
    for most in longest:
        lengths = np.rint(prices * (most / (prices.max(initial=0.0) or 1.0)))
        lengths[capacity == 0] = most * problem.node_count
        yield from distances.measure(everyone, lengths)
        needed = float(distances.of(everyone) @ bandwidth)
        if needed > float(lengths @ capacity) * (1 + _FLOAT_MARGIN):
            yield to_metric(problem, lengths)
            return


def find_plain_metric(problem: Problem, prices: Floats, longest: Iterable[int]) -> Iterator[Metric | None]:
    """Return the search of `find_metric` for a metric that holds whatever the constraints."""
    return find_metric(unconstrained(problem.by_bandwidth_alone()), prices, longest)


def to_metric(problem: Problem, lengths: Floats) -> Metric:
    """Return the certificate that has these whole lengths for the arcs."""
    rows = lengths.astype(np.int64).reshape(-1, problem.arcs_per_link).tolist()
    by_link = zip(problem.instance.links, rows, strict=True)
    named: dict[str, Number | tuple[Number, Number]] = {
        link.id: row[0] if len(row) == 1 else (row[0], row[1]) for link, row in by_link
    }
    return Metric(named, constrained=problem.has_own_constraints)


def lengths_of(arrays: Arrays, metric: Metric) -> Floats:
    """Return the lengths of a metric that `to_metric` made, by arc."""
    return np.array([metric.lengths[link.id] for link in arrays.instance.links], np.float64).ravel()
