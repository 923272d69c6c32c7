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
_MOMENTS = (0.001, 0.01, 0.1, 1)


def _plans(instances: Sequence[planner.Instance], strategy: str, **options: object) -> list[planner.Plan]:
    """Each run has one core, and two run at once."""
    chosen = {} if strategy == "auto" else {"strategy": strategy}
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(partial(planner.solve, workers=1, **chosen, **options), instances))


def strategies(_: Path) -> Iterator[Figure]:
    """Figure 5(a): the chance of a plan in one second, against tightness."""
    sets = [[planner.generate(tightness=tightness, seed=seed) for seed in range(100)] for tightness in _TIGHTNESS]
    for strategy in ("basic-SP", "BT-SP", "BI-LL-HL", "BI-LL-NL", "BI-BJ-LL-HL", "BI-BJ-LL-NL", "auto"):
        shares = {
            tightness: statistics.mean(plan.status == "feasible" for plan in _plans(instances, strategy, time_limit=1))
            for tightness, instances in zip(_TIGHTNESS, sets, strict=True)
        }
        measured = ", ".join(f"{share:.0%} at {tightness}" for tightness, share in shares.items())
        target = ("90% at 0.7", shares[0.7] >= 0.9) if strategy == "BI-BJ-LL-NL" else ()
        yield Figure(f"{strategy}, 100 instances of 80 demands, 1 s", measured, *target)


def all_solutions(_: Path) -> Iterator[Figure]:
    """Table I: the effort of finding every solution."""
    for tightness in (0.7, 0.9):
        instances = [planner.generate(nodes=8, links=9, demands=18, tightness=tightness, seed=at) for at in range(20)]
        expected = None
        for strategy in ("BT-SP", "BI-LL-HL", "BI-LL-NL", "BI-BJ-LL-NL"):
            stats = [plan.stats for plan in _plans(instances, strategy, count_solutions=True)]
            expected = expected or [one.solutions for one in stats]
            totals = {name: sum(getattr(one, name) for one in stats) for name in _COUNTS}
            measured = ", ".join(f"{round(total, 2):,} {name}" for name, total in totals.items())
            agrees = [one.solutions for one in stats] == expected and not any(one.stopped for one in stats)
            yield Figure(f"{strategy}, {tightness:.0%} tight, sum of 20", measured, "the same solutions", agrees)


def infeasibility(_: Path) -> Iterator[Figure]:
    """Figure 7: the share that is proven infeasible, against time."""
    for number in (1, 2):
        failing = (one for one in fudi_family(number) if planner.solve(one, time_limit=2).status != "feasible")
        instances = list(islice(failing, 100))
        for strategy in ("BT-SP", "BI-U-LL-HL", "BI-U-LL-NL", "BI-BJ-LL-HL", "BI-BJ-LL-NL", "auto"):
            plans = _plans(instances, strategy, time_limit=_MOMENTS[-1])
            proven = [plan.stats.decided_seconds for plan in plans if plan.status == "infeasible"]
            shares = (f"{sum(time <= moment for time in proven) / len(plans):.0%} in {moment} s" for moment in _MOMENTS)
            yield Figure(f"{strategy}, 100 of FUDI {number}'s size", ", ".join(shares))
