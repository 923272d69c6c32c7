"""The bounds on a schedule that follow from prices of the links in an interval, and from demands that fit nowhere.

Wherever in its window a demand runs, each link on its way carries some least amount of it within the interval. It pays
for that amount on its cheapest path, and all together pay no more than what the links have free there is worth.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction

from msgspec.structs import replace

from planner.checking.bounds.cheapest_paths import cheapest_paths
from planner.checking.bounds.prices import common_step, rounded_down
from planner.checking.calendar import Calendar
from planner.checking.claims import FalseClaim, Unconfirmed
from planner.checking.metrics import lengths_of
from planner.checking.network import arcs_by_start, arcs_of
from planner.checking.timed_certificates import least_within, require_no_timed_route
from planner.checking.timing import has_an_end, longest_travel
from planner.problem.bound_proofs import BoundProof
from planner.problem.bound_proofs.slots import SlotPrices
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Demand

Payment = tuple[Demand, Number]  # a demand, and the least that it pays if it is placed


def earliest_finish(instance: Instance, calendar: Calendar, proof: BoundProof) -> Fraction:
    """Return the slot after the proof's deadline if not everything can have arrived by that, and else 0."""
    proof = _as_slot_prices(proof)
    deadline = calendar.horizon if proof.deadline is None else proof.deadline
    if not 0 <= deadline <= calendar.horizon:
        raise FalseClaim(f"its deadline of {deadline} is outside the horizon.")
    demands = [_due_by(demand, deadline) for demand in instance.demands]
    worth, payments = _worth_and_payments(instance, demands, calendar, proof)
    is_short = len(payments) < len(demands) or sum(paid for _, paid in payments) > worth
    return Fraction(deadline + 1 if is_short else 0)


def most_admitted(
    instance: Instance, calendar: Calendar, weight_of: Callable[[Demand], Number], proof: BoundProof
) -> dict[int, Fraction]:
    """Return the most weight that any schedule admits of each priority."""
    proof = _as_slot_prices(proof)
    if proof.deadline is not None:
        raise FalseClaim("it has a deadline, which only earliest-finish can have.")
    worth, payments = _worth_and_payments(instance, instance.demands, calendar, proof)
    by_priority: dict[int, list[tuple[Number, Number]]] = {demand.priority or 0: [] for demand in instance.demands}
    for demand, paid in payments:
        by_priority[demand.priority or 0].append((weight_of(demand), paid))
    return {priority: _most_weight(items, worth) for priority, items in by_priority.items()}


def _as_slot_prices(proof: BoundProof) -> SlotPrices:
    if not isinstance(proof, SlotPrices):
        raise Unconfirmed("it says nothing of time.")
    return proof


def _due_by(demand: Demand, deadline: int) -> Demand:
    """Return a demand that must have arrived by `deadline`, unless it is open-ended."""
    is_due_sooner = demand.deadline is not None and demand.deadline <= deadline
    return replace(demand, deadline=deadline) if has_an_end(demand) and not is_due_sooner else demand


def _worth_and_payments(
    instance: Instance, demands: Sequence[Demand], calendar: Calendar, proof: SlotPrices
) -> tuple[Number, list[Payment]]:
    """Return what is free in the interval, at its price, and a payment for each demand that might be placed."""
    if not 0 <= proof.start <= proof.end:
        raise FalseClaim(f"there are no slots from {proof.start} up to {proof.end}.")
    if proof.end > calendar.horizon:
        raise Unconfirmed(f"its slots pass the horizon of {calendar.horizon}.")
    prices = lengths_of(instance, proof.prices or {})
    priced = {arc.pool: arc for arc in arcs_of(instance) if prices[arc.pool]}
    worth = sum(prices[pool] * calendar.free_within(arc, proof.start, proof.end) for pool, arc in priced.items())
    placeable = _without_stranded(instance, demands, calendar, proof.stranded)
    travel = longest_travel(instance)
    payments = []
    for demand, price in cheapest_paths(arcs_by_start(instance), placeable, prices):
        payments.append((demand, price * least_within(demand, proof.start, proof.end, calendar.horizon, travel)))
    return worth, payments


def _without_stranded(
    instance: Instance, demands: Sequence[Demand], calendar: Calendar, stranded: Sequence[str]
) -> list[Demand]:
    """Return the demands but the `stranded`. Raises FalseClaim or Unconfirmed unless each of those has no route."""
    by_name = {demand.id: demand for demand in demands}
    for name in dict.fromkeys(stranded):
        if name not in by_name:
            raise FalseClaim(f"demand {quoted(name)} is not in the instance.")
        require_no_timed_route(instance, by_name.pop(name), calendar, thorough=True)
    return list(by_name.values())


def _most_weight(items: Sequence[tuple[Number, Number]], worth: Number) -> Fraction:
    """Return a bound on the weight of the items, each a weight and a payment, that `worth` can pay for.

    It is that of a knapsack whose last item may go in part, rounded down to what the weights can add up to.
    """
    weight_by_rate: dict[Fraction, Number] = defaultdict(int)
    for weight, paid in items:
        if weight:
            weight_by_rate[Fraction(paid) / Fraction(weight)] += weight
    admitted = Fraction(0)
    left = Fraction(worth)
    for rate in sorted(weight_by_rate):
        taken = Fraction(weight_by_rate[rate])
        if rate * taken > left:
            return rounded_down(admitted + left / rate, common_step(weight for weight, _ in items))
        admitted += taken
        left -= rate * taken
    return admitted
