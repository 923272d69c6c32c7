"""A program as an MPS or an LP file. OR-Tools' own writers round every number to six digits."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from planner.models.program import Matrix


def mps(matrix: Matrix) -> bytes:
    """Free MPS."""
    senses = list(_senses(matrix))
    lines = ["NAME rain-planner", "ROWS", " N cost", *(f" {sense} r{row}" for row, (sense, _) in enumerate(senses))]
    lines.append("COLUMNS")
    order = matrix.column.argsort(kind="stable")
    rows, coefficients = matrix.row[order].tolist(), matrix.coefficient[order].tolist()
    ends = matrix.column[order].searchsorted(np.arange(len(matrix.lower) + 1)).tolist()
    marked = False
    for column, (start, end) in enumerate(pairwise(ends)):
        if matrix.whole[column] != marked:
            marked = not marked
            lines.append(f" m{column} 'MARKER' '{'INTORG' if marked else 'INTEND'}'")
        lines.append(f" x{column} cost {_number(matrix.cost[column])}")
        lines += (f" x{column} r{rows[at]} {_number(coefficients[at])}" for at in range(start, end))
    lines += [" end 'MARKER' 'INTEND'"] * marked
    lines += ["RHS", *(f" rhs r{row} {_number(side)}" for row, (_, side) in enumerate(senses) if side), "BOUNDS"]
    for column, (lower, upper) in enumerate(zip(matrix.lower.tolist(), matrix.upper.tolist(), strict=True)):
        lines += [f" LO bound x{column} {_number(lower)}"] * bool(lower)
        lines.append(f" UP bound x{column} {_number(upper)}" if upper < np.inf else f" PL bound x{column}")
    return "\n".join([*lines, "ENDATA", ""]).encode()


def lp(matrix: Matrix) -> bytes:
    """The LP format of CPLEX, which most solvers read."""
    priced = np.flatnonzero(matrix.cost)
    lines = ["Minimize", f" cost:{_sum(priced.tolist(), matrix.cost[priced].tolist())}", "Subject To"]
    columns, coefficients = matrix.column.tolist(), matrix.coefficient.tolist()
    for row, ((start, end), (sense, side)) in enumerate(zip(pairwise(matrix.row_ends()), _senses(matrix), strict=True)):
        relation = {"E": "=", "L": "<=", "G": ">="}[sense]
        lines.append(f" r{row}:{_sum(columns[start:end], coefficients[start:end])} {relation} {_number(side)}")
    lines.append("Bounds")
    for column, (lower, upper) in enumerate(zip(matrix.lower.tolist(), matrix.upper.tolist(), strict=True)):
        lines.append(f" {_number(lower)} <= x{column} <= {_number(upper)}")
    lines += ["Generals", *(f" x{column}" for column in np.flatnonzero(matrix.whole).tolist()), "End", ""]
    return "\n".join(lines).encode()


MODEL_WRITERS: dict[str, Callable[[Matrix], bytes]] = {".mps": mps, ".lp": lp}


def _senses(matrix: Matrix) -> Iterator[tuple[str, float]]:
    """Each row's relation and right-hand side. No formulation has a row with two different sides."""
    for lower, upper in zip(matrix.row_lower.tolist(), matrix.row_upper.tolist(), strict=True):
        yield ("E", lower) if lower == upper else ("L", upper) if lower == -np.inf else ("G", lower)


def _sum(columns: list[int], coefficients: list[float]) -> str:
    terms = [
        f" {'-' if coefficient < 0 else '+'} {_number(abs(coefficient))} x{column}"
        for column, coefficient in zip(columns, coefficients, strict=True)
    ]
    return "\n".join("".join(terms[at : at + 6]) for at in range(0, len(terms), 6)) or " 0 x0"


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
