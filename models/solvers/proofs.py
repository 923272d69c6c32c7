"""What a solver's answer proves. Every bound and every infeasibility that comes from a solver passes through here.

CP-SAT works in integers, so what it says of a program of whole numbers is exact.

HiGHS, SCIP and GLOP work in floating point, and such solvers have called programs infeasible that are not. So their
"infeasible" proves nothing, and the caller should put the question to CP-SAT. Their bound is taken less a margin, and
only if their tolerance is finer than the program's last digit: where it is not, they cut off solutions that fill a link
exactly. The bound may measure a gap, but it never proves that the demands do not fit.
"""

import math
from fractions import Fraction

import numpy as np

from planner.engine.proven import Proven
from planner.models.program import Answer, Floats, Job, Matrix

EXACT_SOLVER = "cpsat"

_ABSOLUTE_MARGIN = 1e-5  # ten times the solvers' tolerance for a whole number
_RELATIVE_MARGIN = 2e-7
_MOST_STEPS = 1e6  # in the largest amount: one over the solvers' tolerance
_WIDEST_RANGE = 1e9  # of the largest coefficient to the smallest


def proven_by(job: Job, answer: Answer) -> Proven:
    """Return what `answer` proves of the program of `job`.

    It holds of the problem only if the program leaves out none of the problem's solutions. The caller must know that.
    """
    if answer.status == "failed":
        return Proven()
    has_bound = math.isfinite(answer.bound)
    if job.solver == EXACT_SOLVER:
        bound = Fraction(answer.bound) if has_bound else None
        return Proven(answer.status == "infeasible", bound, exact=True)
    if not has_bound or not _suits_floats(job.matrix):
        return Proven()
    margin = _ABSOLUTE_MARGIN + _RELATIVE_MARGIN * abs(answer.bound)
    return Proven(bound=Fraction(answer.bound) - Fraction(margin))


def needs_exact_solver(job: Job, answer: Answer) -> bool:
    """Return whether a floating-point solver has ended without settling the question, so that CP-SAT should."""
    if job.solver == EXACT_SOLVER or answer.status == "stopped":
        return False
    return answer.status != "solved" or not _suits_floats(job.matrix)


def _suits_floats(matrix: Matrix) -> bool:
    """Return whether the solvers' tolerance is finer than any difference that matters in the program."""
    widest = max(_range_of(matrix.coefficient), _range_of(matrix.cost))
    return matrix.steps <= _MOST_STEPS and widest <= _WIDEST_RANGE


def _range_of(values: Floats) -> float:
    """Return the ratio of the largest size to the smallest, among the values that are not zero."""
    sizes = np.abs(values[values != 0])
    return float(sizes.max() / sizes.min()) if len(sizes) else 1.0
