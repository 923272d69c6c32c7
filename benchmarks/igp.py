"""IGP routing: today's loads, segment lists and metrics."""

import statistics
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import planner
from benchmarks.common import Figure, reference, repetita_files

_MILLION = 10**6  # The reference values have six decimals.


def todays_loads(data: Path) -> Iterator[Figure]:
    """The seconds include the checker's, and not those of reading."""
    rows = list(_repetita(data))
    same = sum(round(planner.igp(one, compare=False).objective.value, 6) == Decimal(row["igp"]) for row, one in rows)
    yield Figure("peak under the given metrics", f"{same} of {len(rows)} the same", "to six digits", same == len(rows))
    instance = planner.read(*repetita_files(data, "rf1239_real_hard"))
    for work, survive, most in (("ECMP loads", [], 1), ("under every link failure", ["link"], 60)):
        stats = _sound(planner.igp(instance, survive=survive)).stats
        measured = f"{stats.seconds:.2f} s, of which {stats.decided_seconds:.2f} s for the loads"
        yield Figure(f"rf1239, {work}", measured, f"{most} s", stats.seconds <= most)


def two_segments(data: Path) -> Iterator[Figure]:
    for row, instance in _repetita(data):
        plan = _optimized(instance, "segments", 5, max_segments=2, node_segments_only=True)
        peak, theirs = float(plan.objective.value), float(row["two_node_segments_mip"])
        measured = f"{peak:.6f} ({peak / theirs - 1:+.3%}), {len(plan.routes):,} steered"
        yield Figure(f"{row['name']}, 5 s", measured, f"within 0.5% of {theirs:.6f}", peak <= 1.005 * theirs)


def metrics(data: Path) -> Iterator[Figure]:
    for row, instance in _repetita(data):
        plan = _optimized(instance, "metrics", 20)
        peak, theirs = round(plan.objective.value, 6), Decimal(row["tabu_metrics_30min"])
        measured = f"{peak}, {len(plan.metrics)} of {len(instance.links)} changed"
        yield Figure(f"{row['name']}, 20 s", measured, f"{theirs} at most", peak <= theirs)


def roadef(data: Path) -> Iterator[Figure]:
    same_peak = first_five = 0
    excesses = []
    for row in reference(data / "roadef"):
        files = [data / "roadef" / f"{row['name']}-{part}.json" for part in ("net", "tm", "scenario")]
        plan = _optimized(planner.read(*files), "segments", 60)
        theirs = [int(Decimal(row[f"load_{rank}"]) * _MILLION) for rank in range(1, 21)]
        ours = sorted((int(entry.utilization * _MILLION) for entry in plan.loads), reverse=True)[: len(theirs)]
        same_peak += ours[0] <= theirs[0]
        first_five += ours[:5] <= theirs[:5]
        excesses.append(sum(ours) / sum(theirs) - 1)
        equal = next((rank for rank in range(len(ours)) if ours[rank] != theirs[rank]), len(ours))
        verdict = "" if ours == theirs else ", then lower" if ours < theirs else ", then higher"
        yield Figure(f"{row['name']}, 60 s", f"{equal} loads the same{verdict}; top 20 {excesses[-1]:+.2%}")
    mean = statistics.mean(excesses)
    yield Figure("the same peak", f"{same_peak} of {len(excesses)}", "11", same_peak >= 11)
    yield Figure("the first five as good", f"{first_five} of {len(excesses)}", "7", first_five >= 7)
    yield Figure("the sum of the top 20, mean", f"{mean:+.2%}", "within 3%", mean <= 0.03)


def fewest_steered(data: Path) -> Iterator[Figure]:
    """How many changes it takes to fill no link beyond its capacity."""
    for row, instance in _repetita(data):
        lists, changed = (_optimized(instance, what, 5, enough=1) for what in ("segments", "metrics"))
        measured = (
            f"{len(lists.routes):,} of {len(instance.demands):,} demands steered, peak {lists.objective.value:.4f}; "
            f"or new metrics on {len(changed.metrics)} of {len(instance.links)} links, "
            f"peak {changed.objective.value:.4f}"
        )
        yield Figure(f"{row['name']}, `--enough 100%`, 5 s", measured)


def _repetita(data: Path) -> Iterator[tuple[dict[str, str], planner.Instance]]:
    for row in reference(data / "repetita", "reference-igp"):
        yield row, planner.read(*repetita_files(data, row["name"]))


def _optimized(instance: planner.Instance, what: str, seconds: float, **options: object) -> planner.Plan:
    return _sound(planner.igp(instance, optimize=what, time_limit=seconds, **options))


def _sound(plan: planner.Plan) -> planner.Plan:
    if plan.stats.stopped == "bug":
        raise RuntimeError("The checker refused a plan.")
    return plan
