"""A mixed-integer linear program as arrays, built in bulk. It always minimizes."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Not those of `planner.graph`: the solvers' process imports this module, and has no use for Numba.
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


class Matrix(NamedTuple):
    """A finished program. Its terms are sorted by row and then by column, and none repeats.

    `steps` is its largest amount, counted in the least difference that matters between two sums of them.
    """

    # By variable.
    lower: Floats
    upper: Floats
    whole: NDArray[np.bool_]
    cost: Floats
    # By row.
    row_lower: Floats
    row_upper: Floats
    # By term.
    row: Ints
    column: Ints
    coefficient: Floats

    steps: float = 1.0

    def row_ends(self) -> list[int]:
        """Return where each row's terms begin, and then where those of the last row end."""
        ends: list[int] = self.row.searchsorted(np.arange(len(self.row_lower) + 1)).tolist()
        return ends

    def relaxed(self) -> "Matrix":
        """Return the linear relaxation."""
        return self._replace(whole=np.zeros_like(self.whole))

    def with_cuts(self, cuts: Sequence["Cut"]) -> "Matrix":
        """Return the program with a further row for each cut."""
        rows = len(self.row_lower) + np.arange(len(cuts))
        return self._replace(
            row_lower=np.append(self.row_lower, [cut.least for cut in cuts]),
            row_upper=np.append(self.row_upper, np.full(len(cuts), np.inf)),
            row=np.append(self.row, rows.repeat([len(cut.variables) for cut in cuts])),
            column=np.concatenate([self.column, *(cut.variables for cut in cuts)]),
            coefficient=np.concatenate([self.coefficient, *(cut.coefficients for cut in cuts)]),
        )


class Cut(NamedTuple):
    """The inequality Σ coefficient × variable ≥ `least`. Its variables rise, and none repeats."""

    variables: Ints
    coefficients: Floats
    least: float

    @classmethod
    def of(cls, variables: Ints, coefficients: Floats, least: float) -> "Cut":
        """Return the cut of terms in any order."""
        distinct, place = np.unique(variables, return_inverse=True)
        return cls(distinct, np.bincount(place, coefficients, len(distinct)).astype(np.float64), least)

    def violation(self, values: Floats) -> float:
        """Return by how much `values` fall short. It is negative where they have slack."""
        return self.least - float(self.coefficients @ values[self.variables])


class Basis(NamedTuple):
    """Where the simplex method has ended: a status, in the solver's own code, for each variable and each row."""

    variables: Ints
    rows: Ints  # any further rows of a program start with their slack in the basis


class Job(NamedTuple):
    """A program, and how to solve it."""

    matrix: Matrix
    solver: str  # cpsat, highs or scip; highs and glop take a program with no whole variable, and give its duals
    deadline: float  # as `time.time` gives it
    effort: float = np.inf  # about this many seconds; CP-SAT counts work instead, so that it repeats exactly
    gap: float = 0.0  # it may stop this close to its bound, in the objective's own units
    relative_gap: float = 0.0
    hint: Floats | None = None  # a solution to start from
    threads: int = 1
    seed: int = 0
    basis: Basis | None = None  # to start from; only glop takes one
    is_for_a_bound: bool = False  # whether its solutions are of no use, so that HiGHS should not look for them


class Answer(NamedTuple):
    """What a solver found. `failed` means that it gave up on the numbers, or ran out of memory."""

    status: Literal["solved", "infeasible", "stopped", "failed"]
    values: Floats | None = None  # by variable, of the best solution
    bound: float = -np.inf  # as the solver claims it; `proofs.proven_by` says what it is worth
    duals: Floats | None = None  # by row, of a program with no whole variable
    basis: Basis | None = None  # of such a program


class Program:
    """Collects variables, rows and terms. Each argument is an array, or one number for all.

    >>> program = Program()
    >>> chosen = program.variables(2, upper=1)
    >>> program.terms(program.rows(1, lower=1), chosen, 1)
    >>> program.minimize(chosen, [3, 5])
    >>> program.matrix().cost.tolist()
    [3.0, 5.0]
    """

    def __init__(self) -> None:
        self.variable_count = 0
        self.row_count = 0
        self._variables = _Table("lower", "upper", "whole")
        self._rows = _Table("lower", "upper")
        self._terms = _Table("row", "column", "coefficient")
        self._costs = _Table("column", "cost")
        self._steps = 1.0

    def measure(self, amounts: Ints, limits: Ints | None = None) -> None:
        """Note whole `amounts` that rows add up, and the `limits` that they are held to, before any scaling.

        They give `Matrix.steps`, by which a floating-point solver's bound is trusted or not.
        """
        numbers = amounts if limits is None else np.append(amounts, limits)
        step = int(np.gcd.reduce(numbers)) or 1
        largest = int(amounts.max(initial=0))
        self._steps = max(self._steps, largest / step)

    def variables(self, count: int, upper: ArrayLike, *, lower: ArrayLike = 0, whole: bool = True) -> Ints:
        """Add `count` variables, and return their numbers."""
        self._variables.add(count, lower=lower, upper=upper, whole=whole)
        self.variable_count += count
        return np.arange(self.variable_count - count, self.variable_count)

    def rows(self, count: int, *, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Ints:
        """Add `count` constraints, as yet with no terms, and return their numbers."""
        self._rows.add(count, lower=lower, upper=upper)
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def terms(self, rows: ArrayLike, variables: Ints, coefficients: ArrayLike) -> None:
        """Add coefficient × variable to each row."""
        self._terms.add(len(variables), row=rows, column=variables, coefficient=coefficients)

    def minimize(self, variables: Ints, costs: ArrayLike) -> None:
        """Add cost × variable to the objective."""
        self._costs.add(len(variables), column=variables, cost=costs)

    def upper(self) -> Floats:
        """Return the variables' upper bounds."""
        return self._variables.floats("upper")

    def is_whole(self) -> NDArray[np.bool_]:
        """Return whether each variable is a whole number."""
        return self._variables.floats("whole") > 0

    def matrix(self) -> Matrix:
        """Return the program as it stands."""
        cost = np.zeros(self.variable_count)
        np.add.at(cost, self._costs.ints("column"), self._costs.floats("cost"))
        row, column, coefficient = self._merged_terms()
        return Matrix(
            lower=self._variables.floats("lower"),
            upper=self._variables.floats("upper"),
            whole=self.is_whole(),
            cost=cost,
            row_lower=self._rows.floats("lower"),
            row_upper=self._rows.floats("upper"),
            row=row,
            column=column,
            coefficient=coefficient,
            steps=self._steps,
        )

    def _merged_terms(self) -> tuple[Ints, Ints, Floats]:
        """Return the terms' rows, columns and coefficients, in order. Repeats are summed, and zeros left out."""
        width = max(1, self.variable_count)
        term_cells = self._terms.ints("row") * width + self._terms.ints("column")
        cells, cell_of_term = np.unique(term_cells, return_inverse=True)
        sums = np.bincount(cell_of_term, self._terms.floats("coefficient"), len(cells)).astype(np.float64)
        is_kept = sums != 0
        cells = cells[is_kept]
        return cells // width, cells % width, sums[is_kept]


class _Table:
    """Named arrays of one length, which grow by a block at a time."""

    def __init__(self, *names: str) -> None:
        self._blocks: dict[str, list[Floats]] = {name: [np.zeros(0)] for name in names}

    def add(self, count: int, **values: ArrayLike) -> None:
        """Append `count` entries to each array: those given, or so many copies of one number."""
        for name, value in values.items():
            self._blocks[name].append(np.broadcast_to(np.asarray(value, np.float64), count))

    def floats(self, name: str) -> Floats:
        """Return one of the arrays."""
        return np.concatenate(self._blocks[name])

    def ints(self, name: str) -> Ints:
        """Return one of the arrays as integers."""
        return self.floats(name).astype(np.int64)
