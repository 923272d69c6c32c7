"""An objective in the arrays' integers. Every goal is a loss to be minimized."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from operator import mul

import numpy as np

from planner.graph.arrays import Arrays
from planner.graph.routes import UNPLACED, Routes, overload_of
from planner.runtime.compiled import Floats, Ints, ints

Loss = int | Fraction


@dataclass(frozen=True)
class Goal:
    """What to minimize, over the demands that are `members`.

    Under ``max-admitted`` the loss is the `weight` of the members left out. Each of `kept` stands for a higher
    priority: its weights, and how much of them may be left out.
    """

    name: str
    arrays: Arrays
    members: Ints
    cost: Ints | Floats = field(default_factory=lambda: ints(0))  # by arc, for each unit of bandwidth
    weight: Ints = field(default_factory=lambda: ints(0))  # by demand
    kept: Sequence[tuple[Ints, int]] = ()
    overload_price: Floats | None = None  # by arc; lets the bounds of min-cost buy capacity at that price

    @property
    def may_overload(self) -> bool:
        return self.name in ("min-utilization", "min-overload") or self.overload_price is not None

    @property
    def fitting_loss(self) -> int:
        """A greater loss than this means that not everything fits; except under ``min-cost``."""
        return int(self.name == "min-utilization")

    @cached_property
    def step(self) -> int:
        """Every load is a multiple of this."""
        return max(1, int(np.gcd.reduce(self.arrays.demands.bandwidth[self.members])))

    @cached_property
    def usable(self) -> Ints:
        """The capacities, without the rest that no load can reach where none may be passed."""
        capacity = self.arrays.graph.capacity
        return capacity if self.may_overload else capacity // self.step * self.step

    @cached_property
    def widest(self) -> Ints:
        """The largest demand that may take each arc."""
        capacity = self.arrays.graph.capacity
        if self.name == "min-utilization":
            return np.where(capacity > 0, 1 << 62, 0)
        return ints(len(capacity), 1 << 62) if self.may_overload else capacity

    def loss(self, routes: Routes) -> Loss | None:
        """The loss of `routes`, or None if they are not a solution."""
        capacity, left_out = self.arrays.graph.capacity, routes.size == UNPLACED
        if not self.may_overload and (routes.residual < 0).any():
            return None
        if self.name == "max-admitted":
            if any(weight[left_out].sum() > most for weight, most in self.kept):
                return None
            return int(self.weight[left_out].sum())
        if left_out[self.members].any():
            return None
        if self.name == "min-utilization":
            return peak(capacity - routes.residual, capacity)
        if self.name == "fit":
            return 0
        if self.name == "min-cost":
            return self.cost_of(capacity - routes.residual)
        return overload_of(routes)

    def capacities_at(self, level: Loss) -> Ints:
        """The most that each arc may carry at a utilization of `level`."""
        sizes, size = np.unique(self.arrays.graph.capacity, return_inverse=True)
        return np.array([min(int(level * each), 2**53) for each in sizes.tolist()], np.int64)[size]

    def cost_of(self, load: Ints) -> int:
        """Σ cost × load, which may be too large for an array's integers."""
        return sum(map(mul, self.cost.tolist(), load.tolist()))

    def rounded_up(self, bound: float | Loss) -> Loss:
        """The least loss that a solution could have, given that it is `bound` or more."""
        if bound <= 0:
            return 0
        bound, capacity = Fraction(bound), self.arrays.graph.capacity
        if self.name == "min-utilization":
            sizes = np.unique(capacity[capacity > 0]).tolist()
            return min((Fraction(-(-bound * size // self.step) * self.step, size) for size in sizes), default=0)
        if self.name == "min-cost":
            step = self.step * math.gcd(*self.cost.tolist())
        elif self.name == "max-admitted":
            step = int(np.gcd.reduce(self.weight))
        else:
            step = math.gcd(self.step, int(np.gcd.reduce(capacity)))
        return math.ceil(bound / max(step, 1)) * max(step, 1)

    def gap(self, loss: Loss, bound: Loss) -> float:
        """How far apart a loss and its bound are, as a share of the larger of the objective's two values."""
        larger = int(self.weight.sum()) - bound if self.name == "max-admitted" else loss
        return float((loss - bound) / larger) if loss > bound else 0.0


def peak(load: Ints, capacity: Ints) -> Fraction | None:
    """The highest utilization, exactly. None if an arc with no capacity is loaded."""
    if (load[capacity == 0] > 0).any():
        return None
    share = load / np.maximum(capacity, 1)
    near = np.flatnonzero((share >= share.max(initial=0.0)) & (load > 0))
    pairs = set(zip(load[near].tolist(), capacity[near].tolist(), strict=True))
    return max((Fraction(*pair) for pair in pairs), default=Fraction(0))
