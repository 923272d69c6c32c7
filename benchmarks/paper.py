"""The experiments of Frei, Faltings and Hamdi, section VII, on generated instances of their sizes."""

import statistics
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from pathlib import Path

import planner
from benchmarks.common import Figure
from benchmarks.diagnosis import fudi_family

_TIGHTNESS = (0.5, 0.6, 0.7, 0.8, 0.9)
_COUNTS = ("solutions", "routes", "backtracks", "seconds")
_MOMENTS = (0.001, 0.01, 0.1, 1)  # seconds


def _plans(instances: Sequence[planner.Instance], strategy: str, **options: object) -> list[planner.Plan]:
    """Return a plan for each instance. Each run has one core, and two run at once."""
    chosen = {} if strategy == "auto" else {"strategy": strategy}
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(partial(planner.solve, workers=1, **chosen, **options), instances))


def strategies(_: Path) -> Iterator[Figure]:
    """Measure figure 5(a): the chance of a plan in one second, against tightness."""
    families = {}
    for tightness in _TIGHTNESS:
        families[tightness] = [planner.generate(tightness=tightness, seed=seed) for seed in range(100)]
    for strategy in ("basic-SP", "BT-SP", "BI-LL-HL", "BI-LL-NL", "BI-BJ-LL-HL", "BI-BJ-LL-NL", "auto"):
        shares = {}
        for tightness, instances in families.items():
            plans = _plans(instances, strategy, time_limit=1)
            shares[tightness] = statistics.mean(plan.status == "feasible" for plan in plans)
        measured = ", ".join(f"{share:.0%} at {tightness}" for tightness, share in shares.items())
        figure = Figure(f"{strategy}, 100 instances of 80 demands, 1 s", measured)
        if strategy == "BI-BJ-LL-NL":
            figure = figure._replace(target="90% at 0.7", met=shares[0.7] >= 0.9)
        yield figure


def all_solutions(_: Path) -> Iterator[Figure]:
    """Measure table I: the effort of finding every solution. All strategies must count as many as the first."""
    for tightness in (0.7, 0.9):
        generate = partial(planner.generate, nodes=8, links=9, demands=18, tightness=tightness)
        instances = [generate(seed=seed) for seed in range(20)]
        expected = None
        for strategy in ("BT-SP", "BI-LL-HL", "BI-LL-NL", "BI-BJ-LL-NL"):
            runs = [plan.stats for plan in _plans(instances, strategy, count_solutions=True)]
            solutions = [run.solutions for run in runs]
            expected = expected or solutions
            totals = {name: sum(getattr(run, name) for run in runs) for name in _COUNTS}
            measured = ", ".join(f"{round(total, 2):,} {name}" for name, total in totals.items())
            agrees = solutions == expected and not any(run.stopped for run in runs)
            yield Figure(f"{strategy}, {tightness:.0%} tight, sum of 20", measured, "the same solutions", agrees)


def infeasibility(_: Path) -> Iterator[Figure]:
    """Measure figure 7: the share that is proven infeasible, against time."""
    for number in (1, 2):
        instances = list(islice(filter(_finds_no_plan, fudi_family(number)), 100))
        for strategy in ("BT-SP", "BI-U-LL-HL", "BI-U-LL-NL", "BI-BJ-LL-HL", "BI-BJ-LL-NL", "auto"):
            plans = _plans(instances, strategy, time_limit=_MOMENTS[-1])
            proof_times = [plan.stats.decided_seconds for plan in plans if plan.status == "infeasible"]
            shares = []
            for moment in _MOMENTS:
                proven = sum(seconds <= moment for seconds in proof_times)
                shares.append(f"{proven / len(plans):.0%} in {moment} s")
            yield Figure(f"{strategy}, 100 of FUDI {number}'s size", ", ".join(shares))


def _finds_no_plan(instance: planner.Instance) -> bool:
    return planner.solve(instance, time_limit=2).status != "feasible"
