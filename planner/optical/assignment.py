"""The search for a wavelength plan, by whichever method."""

import math
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from operator import methodcaller

import numpy as np

from planner.algorithms.exact import hold_model_limit
from planner.engine.run import Run
from planner.graph.fibres import Light, Lights, Plant, wavelengths_of
from planner.models.formulations.wavelength_flow import WavelengthFlow, wavelength_flow_size
from planner.models.program import Job
from planner.models.solvers.backend import Solving, deadline_of, prepare
from planner.models.solvers.proofs import EXACT_SOLVER, needs_exact_solver, proven_by
from planner.optical.bounds import Bounds
from planner.optical.ejection import ALL, FIRST_FIT, MOST, Ejection, Tuning
from planner.optical.lengths import new_map, priced_lengths
from planner.optical.sequential import Sequential
from planner.problem.optics import POLICIES
from planner.runtime.clock import Clock

_ROUNDS_BEFORE_MODELS = 60
_SMALL_MODEL = 5000  # variables
_TUNING, _CAREFUL = Tuning(), Tuning(noise=0.1, haste=1.0)


class Assignment:
    """`lights` is the best so far. `bound` is on the wavelengths or, if those are given, on the lightpaths placed.

    `prover` names what has shown, beyond doubt, that the wavelengths which are given are too few.
    """

    def __init__(self, plant: Plant, method: str, alternates: int, run: Run) -> None:
        self._plant, self._method, self._alternates, self._run = plant, method, alternates, run
        demands, self._given = plant.arrays.demands, plant.optics.wavelengths
        self._map = by_hops = new_map(plant, np.ones(len(plant.link)))
        rows = by_hops.row[demands.target], demands.source
        self._hops = by_hops.estimate[rows]
        self.stranded = ~np.isfinite(self._hops) | (by_hops.to_spend[rows] > plant.limits).any(axis=1)
        members = np.flatnonzero(~self.stranded & (self._hops > 0))
        self._members = members[self._hops[members].argsort(kind="stable")]
        self.lights: Lights = [None if hops else Light((), ()) for hops in self._hops.tolist()]
        self._wanted = len(self.lights) - int(self.stranded.sum())
        self.bounds = Bounds(plant, self._members, run.for_share(0.15).clock)
        self.bound = self.bounds.fewest if self._given is None else self._wanted
        self.engine, self._prices = method, self.bounds.prices
        self.prover: str | None = None
        if self._given is not None and self.bounds.fewest > self._given:
            self.prover = "lagrangian bound"
            most, self._prices = self.bounds.most(self._given, run.for_share(0.15).clock)
            self.bound -= max(1, len(members) - most)
        self.counts: dict[str, int] = {}

    @property
    def placed(self) -> int:
        return len(self.lights) - self.lights.count(None)

    @property
    def value(self) -> int | None:
        if self._given is not None:
            return self.placed
        return wavelengths_of(self.lights) if self.placed == self._wanted else None

    def search(self) -> None:
        if self._method in POLICIES:
            self._in_sequence()
            return
        self._map = new_map(self._plant, priced_lengths(self._prices))
        self._first_fit(self._run.clock.overtime(0.3))
        if self._method in ("cpsat", "mip"):
            hold_model_limit(self._model_size(), "wavelength", "Use --method auto.")
            self._solve(self._run, self._run.options.solver)
            return
        improve = self._fewer if self._given is None else self._more
        if self._method == "auto" and self._model_size() <= _SMALL_MODEL:
            improve(_ROUNDS_BEFORE_MODELS)
            self._solve(self._run.for_share(0.6), EXACT_SOLVER)
        improve(math.inf)

    def _is_open(self) -> bool:
        return self.value != self.bound and not self._run.clock.stopped()

    def _offer(self, lights: Lights | None, engine: str) -> None:
        def merit(some: Lights) -> tuple[int, int]:
            return some.count(None), wavelengths_of(some)

        if lights is not None:
            lights = [
                Light((), ()) if hops == 0 else light for light, hops in zip(lights, self._hops.tolist(), strict=True)
            ]
            if merit(lights) < merit(self.lights):
                self.lights, self.engine = lights, engine

    def _engine(self, wavelengths: int, number: int = 0, *, adaptive: bool = False) -> Ejection:
        seed = self._run.options.seed + (number << 32)
        return Ejection(self._plant, self._map, wavelengths, self.lights, self._members, seed, adaptive=adaptive)

    def _first_fit(self, clock: Clock) -> None:
        """The longest first, evicting nothing, with more wavelengths for as long as those help."""
        wavelengths = self._given or max(1, self.bound)
        while self._given != 0 and self.placed < self._wanted:
            engine, before = self._engine(wavelengths), self.placed
            while not (engine.advance(FIRST_FIT, _CAREFUL) or clock.stopped()):
                pass
            self._offer(engine.lights(), "first-fit")
            is_stuck = self.placed == before and wavelengths > self._plant.highest_barred + 1
            if self._given is not None or is_stuck or clock.stopped():
                return
            wavelengths += 1 + wavelengths // 6

    def _fewer(self, rounds: float) -> None:
        """Give up one wavelength after another. The first engine to place all again hands its plan to the others."""
        run, wavelengths = self._run, self.value
        if wavelengths is None or not self._is_open():
            return
        best, numbers = self._engine(wavelengths), range(max(2, run.options.workers))
        engines = [self._engine(wavelengths, number, adaptive=number % 2 == 1) for number in numbers]
        with ThreadPoolExecutor(run.options.workers) as pool:
            while rounds > 0 and best.wavelengths > self.bound and not run.clock.stopped():
                for engine in engines if engines[0].wavelengths == best.wavelengths else ():
                    engine.copy_from(best)
                    engine.drop_a_wavelength()
                done = list(pool.map(_burst, engines))
                if True in done:
                    best.copy_from(engines[done.index(True)])
                rounds -= 4
                run.tell(
                    lambda: (
                        f"{best.wavelengths} wavelengths, bound {self.bound}; on one less, {engines[0].waiting} wait"
                    )
                )
        self._offer(best.lights(), "ejection")

    def _more(self, rounds: float) -> None:
        """Cycles of growing length. Where all might fit, they try that and the most in turn."""
        run, wavelengths, hopeful = self._run, self._given or 0, self.bound == self._wanted
        worth = 3 * float(np.nan_to_num(self._map.estimate, posinf=0).max(initial=0)) + 4
        with ThreadPoolExecutor(run.options.workers) as pool:
            for cycle in count():
                if rounds <= 0 or not self._is_open():
                    return
                length, mode = 8 << min(cycle // (1 + hopeful), 8), ALL if hopeful and cycle % 2 == 0 else MOST
                engines = [
                    self._engine(wavelengths, cycle * 64 + at, adaptive=mode == ALL and (at + cycle // 2) % 2 == 1)
                    for at in range(run.options.workers)
                ]
                for turn in range(length * (3 if mode == ALL else 1)):
                    tuning = _CAREFUL._replace(worth=worth, temperature=0.6 * 0.2 ** (turn / length))
                    terms = (ALL, _TUNING) if mode == ALL else (MOST, tuning, self._wanted - self.bound)
                    if True in list(pool.map(methodcaller("advance", *terms), engines)) or run.clock.stopped():
                        break
                    run.tell(lambda: f"{self.placed:,} lightpaths placed, of at most {self.bound:,}")
                self._offer(min(engines, key=lambda engine: engine.waiting).lights(), "ejection")
                rounds -= length

    def _in_sequence(self) -> None:
        """Add wavelengths until one pass places all. BI-RWA then backtracks for a better plan while there is time."""
        run, given = self._run, self._given
        search = Sequential(
            self._plant,
            self._members,
            np.nan_to_num(self._hops, posinf=0).astype(np.int64),
            self._method,
            self._alternates,
            run.options.seed,
        )
        wavelengths = max(1, self.bound) if given is None else given
        while not run.clock.stopped():
            self._offer(search.greedy(wavelengths, run.clock), self._method)
            if (
                given is not None
                or self.value is not None
                or wavelengths > len(self.lights) + self._plant.highest_barred
            ):
                break
            wavelengths += 1 + (self._wanted - self.placed) * wavelengths // (2 * self._wanted)
        while (
            self._method == "bi-rwa"
            and self.value is not None
            and self._is_open()
            and (given is None or self.bound == self._wanted)
        ):
            self._offer(search.backtracking(given or self.value - 1, len(self._members), run.clock), self._method)
            run.tell(lambda: f"at {self.value}, bound {self.bound}, after {search.backtracks:,} backtracks")
        self.counts = {"routes": search.routes, "backtracks": search.backtracks}

    def _model_size(self) -> int:
        return wavelength_flow_size(self._plant, self._members, self._given or wavelengths_of(self.lights))

    def _solve(self, run: Run, solver: str) -> None:
        """Run an exact model. What a floating-point solver calls impossible is put to CP-SAT."""
        if self.value is not None and self._is_open() and self._solve_with(run, solver) and not run.clock.stopped():
            self._solve_with(run, EXACT_SOLVER)

    def _solve_with(self, run: Run, solver: str) -> bool:
        """Take the solver's plan and its bound. Returns whether CP-SAT must confirm what it has said.

        With no wavelengths given, the model has one less than the best plan, which infeasibility proves optimal.
        """
        prepare()
        best, members = self.value or 0, np.sort(self._members)
        if self._given is None:
            model = WavelengthFlow(self._plant, members, best - 1, self.bound)
        else:
            model = WavelengthFlow(self._plant, members, self._given, None)
        job = Job(
            model.program.matrix(), solver, deadline_of(run.clock), threads=run.options.workers, seed=run.options.seed
        )
        answer = Solving(job).wait(run.clock)
        if answer.values is not None and self._plant.keeps_limits(lights := model.lights(answer.values)):
            self._offer(lights, "cpsat" if solver == EXACT_SOLVER else "mip")
        proven = proven_by(job, answer)
        if self._given is None:
            least = best if proven.infeasible else min(proven.whole_bound, best)
            if least <= (self.value or 0):
                self.bound = max(self.bound, least)
        elif proven.whole_bound and self._wanted - proven.whole_bound >= self.placed:
            self.bound = min(self.bound, self._wanted - proven.whole_bound)
            self.prover = self.prover or (solver if proven.exact else None)
            return self.prover is None
        return needs_exact_solver(job, answer)


def _burst(engine: Ejection) -> bool:
    return any(engine.advance(ALL, _TUNING) for _ in range(4))
