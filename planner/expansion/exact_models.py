"""The models of a whole expansion: in which order they are solved, and what is taken from their answers."""

from typing import NamedTuple

from planner.algorithms.exact import job_for, method_of
from planner.engine.run import Run
from planner.expansion.cheapest import Cheapest
from planner.expansion.exact_root import Jobs, Root, strengthened
from planner.models.formulations.loads import LoadModel
from planner.models.formulations.routing import RoutingModel, arc_model_size
from planner.models.formulations.split_flow import SplitFlow, split_flow_size
from planner.models.program import Answer, Job, Matrix
from planner.models.solvers.proofs import EXACT_SOLVER


class ModelParameters(NamedTuple):
    """Which models are tried, and for how long. Sizes count variables, and shares are of the time that is left."""

    most_for_a_tiny_model: int = 1_000  # of all routes; no other model is tried before it
    most_for_a_small_model: int = 12_000
    most_for_split_flows: int = 40_000
    share_for_cuts: float = 0.4
    share_for_rounding: float = 0.5  # of the root of a model that is not small
    share_for_split_flows: float = 0.3
    split_as_strong: float = 0.98  # split flows are branched on if their root has this share of the best bound


_PARAMETERS = ModelParameters()


class WholeModels:
    """The model of all routes, which has `size` variables, and the model of split flows, which gives only a bound."""

    def __init__(self, cheapest: Cheapest) -> None:
        self._cheapest = cheapest
        self._incumbent = cheapest.incumbent
        self._objective = cheapest.objective
        self.size = arc_model_size(self._objective)
        self.is_tiny = self.size <= _PARAMETERS.most_for_a_tiny_model
        self.is_small = self.size <= _PARAMETERS.most_for_a_small_model
        has_few_flows = split_flow_size(self._objective) <= _PARAMETERS.most_for_split_flows
        self.has_split_flows = has_few_flows and bool(cheapest.curves.steps.any()) and not self.is_tiny
        self._routing: tuple[RoutingModel, Root] | None = None  # the model of all routes
        self.has_solved = False  # that model

    def solve_those_that_fit(self, run: Run) -> Jobs[None]:
        """Solve the models that are small enough. Split flows bound as well as routes where demands are small."""
        if self.is_small:
            yield from self._strengthen_routes(run)
        if self.has_split_flows and not self._is_over(run):
            yield from self._solve_split_flows(run.for_share(_PARAMETERS.share_for_split_flows))
        if self.is_small and not self._is_over(run):
            yield from self.solve_routes(run)

    def solve_routes(self, run: Run, gap: float | None = None) -> Jobs[None]:
        """Solve the model of all routes on HiGHS, to a `gap` other than the incumbent's if one is given."""
        model, root = self._routing or (yield from self._strengthen_routes(run))
        if not self.is_small:
            yield from self._round(model, root, run.for_share(_PARAMETERS.share_for_rounding))
        answer = yield from self._solve(model, self._job_for(model, root.matrix, run, gap))
        self.has_solved = answer.status in ("solved", "infeasible")

    def solve_in_whole_numbers(self, run: Run, gap: float | None = None) -> Jobs[None]:
        """Solve the model of all routes on CP-SAT."""
        model = RoutingModel(self._objective, self._objective.members, exact=True)
        yield from self._solve(model, self._job_for(model, model.program.matrix(), run, gap))

    def _is_over(self, run: Run) -> bool:
        return self._cheapest.is_within_gap() or bool(run.clock.stopped())

    def _strengthen_routes(self, run: Run) -> Jobs[tuple[RoutingModel, Root]]:
        model = RoutingModel(self._objective, self._objective.members, exact=False)
        root = yield from self._root_of(model, run)
        self._routing = (model, root)
        return self._routing

    def _round(self, model: RoutingModel, root: Root, run: Run) -> Jobs[None]:
        """Look for routes among the flows that the root or the incumbent takes. HiGHS is slow to find any among all."""
        if root.values is None:
            return
        job = self._job_for(model, root.matrix, run)
        is_taken = (root.values if job.hint is None else root.values + job.hint) > 0
        upper = root.matrix.upper.copy()
        upper[model.loads.variable] *= is_taken[model.loads.variable]
        answer = yield job._replace(matrix=root.matrix._replace(upper=upper))
        self._cheapest.consider(model.routes(answer), method_of(job.solver))

    def _solve_split_flows(self, run: Run) -> Jobs[None]:
        model = SplitFlow(self._objective)
        root = yield from self._root_of(model, run)
        if root.bound >= _PARAMETERS.split_as_strong * self._incumbent.bound and not self._is_over(run):
            yield from self._solve(model, self._job_for(model, root.matrix, run)._replace(is_for_a_bound=True))

    def _root_of(self, model: LoadModel, run: Run) -> Jobs[Root]:
        self._cheapest.offer()
        return strengthened(model, self._incumbent, run.for_share(_PARAMETERS.share_for_cuts))

    def _job_for(self, model: LoadModel, matrix: Matrix, run: Run, gap: float | None = None) -> Job:
        self._cheapest.offer()  # The incumbent's solution is the hint.
        job = job_for(self._incumbent, model, matrix, EXACT_SOLVER if model.exact else "highs", run.clock)
        return job._replace(seed=run.options.seed, relative_gap=job.relative_gap if gap is None else gap)

    def _solve(self, model: LoadModel, job: Job) -> Jobs[Answer]:
        """Yield a model's job, and take the routes and the bound of its answer."""
        answer = yield job
        routes, method = model.routes(answer), method_of(job.solver)
        self._cheapest.consider(routes, method)
        if model.exact:
            self._incumbent.offer(routes, method)  # It may be cheaper by less than floats can tell.
        self._cheapest.offer()
        self._incumbent.take(model.proven(job, answer), method)
        return answer
