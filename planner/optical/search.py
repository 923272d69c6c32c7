"""The search for a wavelength plan: a bound, and then the algorithms that the method names, in order."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from planner.algorithms.exact import hold_model_limit
from planner.engine.incumbent import Incumbent, Value
from planner.engine.options import EXACT_METHODS
from planner.engine.proven import Proven
from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.graph.fibres import Assignment, FibreNetwork, wavelength_count
from planner.models.formulations.wavelength_flow import wavelength_flow_size
from planner.models.program import Job
from planner.models.solvers.backend import Solving, deadline_of, prepare
from planner.models.solvers.proofs import EXACT_SOLVER, needs_exact_solver, proven_by
from planner.optical.bounds import Bounds
from planner.optical.guide import new_guide, priced_lengths
from planner.optical.objectives import objective_for
from planner.optical.requests import Requests
from planner.optical.sequential import Sequential
from planner.problem.optics import POLICIES

OVERTIME_SECONDS = 0.3  # past the time limit, for a first plan or for a certificate

_BOUND_SHARE = 0.15  # of the time that is left, for each bound
_MODEL_SHARE = 0.6  # the same, for the model that `auto` tries
_SMALL_MODEL = 5000  # the most variables of that model
_SLICES_BEFORE_MODEL = 60


class WavelengthSearch:
    """Finds the bound when it is made, and a plan when it is `run`. The `incumbent` has both.

    `alternates` is how many routes BI-RWA tries on a wavelength. `counts` are the counters of `Stats`.
    """

    def __init__(self, network: FibreNetwork, alternates: int, run: Run) -> None:
        self.requests = Requests(network)
        self.objective = objective_for(self.requests)
        self.incumbent = self._new_incumbent(run)
        self.counts: dict[str, int] = {}
        self._network = network
        self._alternates = alternates
        self._run = run
        self.bounds = Bounds(self.requests, run.for_share(_BOUND_SHARE))
        self._prices = self.objective.prove_bound(self.incumbent, self.bounds, run.for_share(_BOUND_SHARE))

    @property
    def assignment(self) -> Assignment:
        """The best assignment so far."""
        assert self.incumbent.solution is not None
        return self.incumbent.solution

    @property
    def value(self) -> Value:
        """Its objective value."""
        assert self.incumbent.value is not None
        return self.incumbent.value

    def run(self) -> None:
        """Search until the incumbent is closed, the method has ended, or the clock stops."""
        if self._run.options.method in POLICIES:
            self._run_policy()
        else:
            self._run_ejection_and_models()

    def enforce_true_limits(self) -> None:
        """Replace a plan that the rounding of a generous network has let past a limit. The bound stays true."""
        kept = self._network.within_true_limits(self.assignment)
        if kept == self.assignment:
            return
        strict_network = FibreNetwork(self._network.instance, self._network.optics)
        strict = WavelengthSearch(strict_network, self._alternates, self._run)
        strict.run()
        generous = self.incumbent
        method = self._run.options.method
        self.incumbent = self._new_incumbent(self._run)
        self.incumbent.offer(strict.assignment, strict.incumbent.finder or method)
        self.incumbent.offer(kept, generous.finder or method)
        self.incumbent.prove(generous.exact_bound, generous.prover or method)
        self.incumbent.certified = generous.certified
        self.incumbent.take(Proven(bound=Fraction(generous.bound)), method)

    def _new_incumbent(self, run: Run) -> Incumbent[Assignment]:
        incumbent = Incumbent(self.objective, 0.0, run.clock)
        incumbent.offer(self.requests.empty_assignment(), run.options.method)
        return incumbent

    def _is_open(self) -> bool:
        return not (self.incumbent.is_closed or self._run.clock.stopped())

    def _improve(self, rounds: Rounds, progress: Callable[[], str]) -> None:
        if self._is_open():
            run_rounds(rounds, self._run, progress)

    def _run_ejection_and_models(self) -> None:
        run = self._run
        guide = new_guide(self._network, priced_lengths(self._prices))
        ejection = self.objective.ejection_search(self.requests, guide, self.incumbent, run.options)
        first_fit = ejection.first_fit(self.objective.first_wavelengths(self.incumbent.bound))
        run_rounds(first_fit, replace(run, clock=run.clock.overtime(OVERTIME_SECONDS)))
        if run.options.method in EXACT_METHODS:
            hold_model_limit(self._model_size(), "wavelength", "Use --method auto.")
            self._solve_model(run, run.options.solver)
            return
        if run.options.method == "auto" and self._model_size() <= _SMALL_MODEL:
            self._improve(ejection.rounds(_SLICES_BEFORE_MODEL), ejection.progress)
            self._solve_model(run.for_share(_MODEL_SHARE), EXACT_SOLVER)
        self._improve(ejection.rounds(math.inf), ejection.progress)

    def _run_policy(self) -> None:
        """Place the lightpaths one after another. BI-RWA then backtracks for a better plan while there is time."""
        policy = Sequential(self.requests, self.incumbent, self._run.options, self._alternates)

        def progress() -> str:
            value = self.objective.reported(self.value)
            if value is None:
                return f"no plan yet, after {policy.routes:,} routes"
            bound = self.objective.reported(self.incumbent.bound)
            return f"at {value}, bound {bound}, after {policy.backtracks:,} backtracks"

        self._improve(policy.greedy(self.objective.first_wavelengths(self.incumbent.bound)), progress)
        if policy.can_backtrack:
            self._improve(self._backtracking(policy), progress)
        self.counts = {"routes": policy.routes, "backtracks": policy.backtracks}

    def _backtracking(self, policy: Sequential) -> Rounds:
        while not self.incumbent.is_closed:
            wavelengths = self.objective.wavelengths_to_beat(self.value, self.incumbent.bound)
            if wavelengths is None:
                return
            yield from policy.backtracking(wavelengths)

    def _model_size(self) -> int:
        wavelengths = self._network.optics.wavelengths or wavelength_count(self.assignment)
        return wavelength_flow_size(self._network, self.requests.members, wavelengths)

    def _solve_model(self, run: Run, solver: str) -> None:
        """Run the exact model. What a floating-point solver calls impossible is put to CP-SAT."""
        has_a_plan = self.objective.reported(self.value) is not None
        if not (has_a_plan and self._is_open()):
            return
        needs_confirming = self._call_solver(run, solver)
        if needs_confirming and not run.clock.stopped():
            self._call_solver(run, EXACT_SOLVER)

    def _call_solver(self, run: Run, solver: str) -> bool:
        """Give the incumbent a solver's plan and its bound. Returns whether CP-SAT must confirm what it has said."""
        prepare()
        incumbent = self.incumbent
        method = "cpsat" if solver == EXACT_SOLVER else "mip"
        value_before = self.value
        model = self.objective.model(value_before, incumbent.bound)
        options = run.options
        job = Job(model.program.matrix(), solver, deadline_of(run.clock), threads=options.workers, seed=options.seed)
        answer = Solving(job).wait(run.clock)
        if answer.values is not None:
            assignment = model.assignment(answer.values)
            if self._network.keeps_limits(assignment):
                incumbent.offer(self.requests.completed(assignment), method)
        incumbent.take(self.objective.proven_by_model(proven_by(job, answer), value_before), method)
        is_unproven = self.objective.rules_out_fit(incumbent.bound) and not incumbent.cannot_fit
        return is_unproven or needs_exact_solver(job, answer)
