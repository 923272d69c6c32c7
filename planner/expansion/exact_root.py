"""Rounds of cuts at the root: solve the relaxation, add the inequalities that it violates, and solve it again.

GLOP solves it, since that can go on from the last basis, and HiGHS under MathOpt cannot.
"""

from collections.abc import Generator
from itertools import compress
from typing import NamedTuple, TypeVar

import numpy as np

from planner.algorithms.exact import method_of
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.expansion.exact_regions import CutSetCuts
from planner.models.formulations.arc_cuts import ArcCuts
from planner.models.formulations.loads import LoadModel
from planner.models.program import Answer, Cut, Floats, Job, Matrix
from planner.models.solvers.backend import deadline_of

T = TypeVar("T")

Jobs = Generator[Job, Answer, T]  # work that yields each job for a solver, and is sent its answer


class RootParameters(NamedTuple):
    """Which cuts are added and kept, and for how long. Violations and slacks count modules."""

    most_variables: int = 100_000  # of a model; the relaxation of a larger one would take all the time
    least_violation: float = 0.01
    most_slack: float = 0.2  # of a cut that stays in the model
    cut_sets_a_round: int = 100
    most_rounds: int = 40
    patience: int = 3  # the rounds end when so many together have gained less than
    least_gain: float = 0.02  # this share of what all have gained
    widest_coefficient: float = 1e4  # or its inverse; a cut beyond that would strain the solver's tolerance


_PARAMETERS = RootParameters()


class Root(NamedTuple):
    """A model's program with its cuts, and the `bound` of its relaxation, which is 0 if none was proven."""

    matrix: Matrix
    bound: float
    values: Floats | None = None  # of the last relaxation that was solved


def strengthened(model: LoadModel, incumbent: RoutingIncumbent, run: Run) -> Jobs[Root]:
    """Return the model's program with the cuts that are found in time. The incumbent gets the bound of each round."""
    assert model.purchases
    matrix = model.program.matrix()
    if len(matrix.cost) > _PARAMETERS.most_variables or not matrix.whole.any():
        return Root(matrix, 0.0)
    on_arcs = ArcCuts(model, _PARAMETERS.least_violation)
    on_cut_sets = CutSetCuts(model.problem, model.purchases.supply, run.options.seed)
    cuts: list[Cut] = []
    bounds: list[float] = []
    basis = values = None
    while not (_has_tailed_off(bounds) or incumbent.bound == incumbent.value or run.clock.stopped()):
        job = Job(matrix.with_cuts(cuts).relaxed(), "glop", deadline_of(run.clock), basis=basis)
        answer = yield job
        proven = model.proven(job, answer)
        if answer.status != "solved" or answer.values is None or answer.basis is None or proven.bound is None:
            break
        incumbent.take(proven, method_of(job.solver))
        bounds.append(float(proven.bound))
        values = answer.values
        found = [*on_arcs.linking(values), *on_arcs.residual_capacity(values)]
        found += on_cut_sets.violated(values, _PARAMETERS.least_violation)[: _PARAMETERS.cut_sets_a_round]
        found = list({_identity(cut): cut for cut in found if _is_well_scaled(cut)}.values())
        # A cut with slack has that in the basis, so what is left without it is a basis too.
        is_kept = np.array([-cut.violation(values) <= _PARAMETERS.most_slack for cut in cuts], bool)
        basis = answer.basis._replace(rows=answer.basis.rows[np.append(np.ones(len(matrix.row_lower), bool), is_kept)])
        cuts = [*compress(cuts, is_kept), *found]
        if not found:
            break
    return Root(matrix.with_cuts(cuts), max(bounds, default=0.0), values)


def _has_tailed_off(bounds: list[float]) -> bool:
    if len(bounds) <= _PARAMETERS.patience:
        return False
    recent_gain = bounds[-1] - bounds[-1 - _PARAMETERS.patience]
    return len(bounds) >= _PARAMETERS.most_rounds or recent_gain <= _PARAMETERS.least_gain * (bounds[-1] - bounds[0])


def _identity(cut: Cut) -> tuple[bytes, bytes, float]:
    return cut.variables.tobytes(), cut.coefficients.tobytes(), cut.least


def _is_well_scaled(cut: Cut) -> bool:
    sizes = np.abs(cut.coefficients)
    return bool((sizes <= _PARAMETERS.widest_coefficient).all() and (sizes * _PARAMETERS.widest_coefficient >= 1).all())
