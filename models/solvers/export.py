"""A program as an MPS or an LP file. OR-Tools' own writers round every number to six digits."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from planner.models.program import Matrix

_RELATIONS = {"E": "=", "L": "<=", "G": ">="}  # of the LP format, by the sense in MPS
_TERMS_PER_LINE = 6  # The LP format limits the length of a line.


def mps(matrix: Matrix) -> bytes:
    """Return the program in free MPS. Its variables are x0, x1, ... and its rows r0, r1, ..."""
    senses = list(_senses(matrix))
    lines = ["NAME rain-planner", "ROWS", " N cost"]
    lines += [f" {sense} r{row}" for row, (sense, _) in enumerate(senses)]
    lines.append("COLUMNS")
    lines += _mps_columns(matrix)
    lines.append("RHS")
    lines += [f" rhs r{row} {_number(side)}" for row, (_, side) in enumerate(senses) if side]
    lines.append("BOUNDS")
    lines += _mps_bounds(matrix)
    lines += ["ENDATA", ""]
    return "\n".join(lines).encode()


def lp(matrix: Matrix) -> bytes:
    """Return the program in the LP format of CPLEX, which most solvers read. Names are as in `mps`."""
    priced = np.flatnonzero(matrix.cost)
    objective = _sum(priced.tolist(), matrix.cost[priced].tolist())
    lines = ["Minimize", f" cost:{objective}", "Subject To"]
    lines += _lp_rows(matrix)
    lines.append("Bounds")
    lines += [f" {_number(lower)} <= x{column} <= {_number(upper)}" for column, (lower, upper) in _bounds(matrix)]
    lines.append("Generals")
    lines += [f" x{column}" for column in np.flatnonzero(matrix.whole).tolist()]
    lines += ["End", ""]
    return "\n".join(lines).encode()


MODEL_WRITERS: dict[str, Callable[[Matrix], bytes]] = {".mps": mps, ".lp": lp}


def _mps_columns(matrix: Matrix) -> Iterator[str]:
    """Yield each variable's cost and terms. Markers enclose each run of whole variables."""
    by_column = matrix.column.argsort(kind="stable")
    rows = matrix.row[by_column].tolist()
    coefficients = matrix.coefficient[by_column].tolist()
    column_ends = matrix.column[by_column].searchsorted(np.arange(len(matrix.lower) + 1)).tolist()
    is_among_whole = False
    for column, (start, end) in enumerate(pairwise(column_ends)):
        if matrix.whole[column] != is_among_whole:
            is_among_whole = not is_among_whole
            marker = "INTORG" if is_among_whole else "INTEND"
            yield f" m{column} 'MARKER' '{marker}'"
        yield f" x{column} cost {_number(matrix.cost[column])}"
        for term in range(start, end):
            yield f" x{column} r{rows[term]} {_number(coefficients[term])}"
    if is_among_whole:
        yield " end 'MARKER' 'INTEND'"


def _mps_bounds(matrix: Matrix) -> Iterator[str]:
    for column, (lower, upper) in _bounds(matrix):
        if lower:
            yield f" LO bound x{column} {_number(lower)}"
        if upper < np.inf:
            yield f" UP bound x{column} {_number(upper)}"
        else:
            yield f" PL bound x{column}"


def _lp_rows(matrix: Matrix) -> Iterator[str]:
    columns = matrix.column.tolist()
    coefficients = matrix.coefficient.tolist()
    row_ends = matrix.row_ends()
    for row, (sense, side) in enumerate(_senses(matrix)):
        terms = slice(row_ends[row], row_ends[row + 1])
        yield f" r{row}:{_sum(columns[terms], coefficients[terms])} {_RELATIONS[sense]} {_number(side)}"


def _bounds(matrix: Matrix) -> Iterator[tuple[int, tuple[float, float]]]:
    """Return each variable's number, with its lower and upper bound."""
    return enumerate(zip(matrix.lower.tolist(), matrix.upper.tolist(), strict=True))


def _senses(matrix: Matrix) -> Iterator[tuple[str, float]]:
    """Yield each row's sense and right-hand side. No formulation has a row with two different sides."""
    for lower, upper in zip(matrix.row_lower.tolist(), matrix.row_upper.tolist(), strict=True):
        if lower == upper:
            yield "E", lower
        elif lower == -np.inf:
            yield "L", upper
        else:
            yield "G", lower


def _sum(columns: list[int], coefficients: list[float]) -> str:
    """Return a linear expression in the LP format. An empty one is written as 0 × the first variable."""
    if not columns:
        return " 0 x0"
    terms = []
    for column, coefficient in zip(columns, coefficients, strict=True):
        sign = "-" if coefficient < 0 else "+"
        terms.append(f" {sign} {_number(abs(coefficient))} x{column}")
    line_starts = range(0, len(terms), _TERMS_PER_LINE)
    return "\n".join("".join(terms[start : start + _TERMS_PER_LINE]) for start in line_starts)


def _number(value: float) -> str:
    """Return the shortest numeral that reads back as exactly `value`."""
    return repr(float(value)).removesuffix(".0")
