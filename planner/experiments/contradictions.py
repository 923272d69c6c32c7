"""Claims of two methods about one instance that cannot both be true."""

from collections.abc import Iterator, Mapping
from itertools import permutations

from planner.engine.options import is_maximized
from planner.problem.numbers import Number
from planner.problem.plan import Objective, Plan, Tier


def find_contradictions(plans: Mapping[str, Plan]) -> Iterator[str]:
    """Yield a clause for each method whose plan does what another has proven impossible. `plans` are by method."""
    for (finder, found), (prover, proven) in permutations(plans.items(), 2):
        if found.status == "feasible" and proven.status == "infeasible":
            yield f"{finder} places every demand, but {prover} calls that impossible"
        elif found.objective and proven.objective:
            beaten = _beaten_bound(found.objective, proven.objective)
            if beaten:
                value, bound = beaten
                yield f"{finder} reaches {value}, but {prover} gives a bound of {bound}"


def _beaten_bound(found: Objective, proven: Objective) -> tuple[Number, Number] | None:
    """Return a value of `found` and the bound of `proven` that it is better than, or None if there is no such pair."""
    levels: list[tuple[Objective | Tier, Objective | Tier]] = [(found, proven)]
    if found.tiers:
        levels = list(zip(found.tiers, proven.tiers, strict=True))
    for found_level, proven_level in levels:
        value = found_level.value
        bound = proven_level.bound
        if value is not None and bound is not None:
            is_better = value > bound if is_maximized(found.name) else value < bound
            if is_better:
                return value, bound
        if value != proven_level.value:
            break  # The bound on a lower priority holds only where the higher ones are equal.
    return None
