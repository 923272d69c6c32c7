"""Proofs, and expansions."""

import statistics
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import count, islice
from pathlib import Path
from random import Random

from msgspec.structs import replace

import planner
from benchmarks.common import Figure, read_sndlib, reference

# The paper's two infeasible sets on FUDI: the bandwidths, and the fewest and most demands.
FUDI = {1: (range(5, 11), 20, 24), 2: ([Decimal("0.05"), *(Decimal(n) / 10 for n in range(1, 11))], 78, 164)}


def fudi_family(number: int) -> Iterator[planner.Instance]:
    """Random instances of FUDI's size, with no trivial proof: no node alone is short, and each demand has a route."""
    sizes, fewest, most = FUDI[number]
    for seed in count():
        random = Random(seed)
        shape = planner.generate(nodes=12, links=14, demands=0, seed=seed)
        links = [replace(link, capacity=random.choice([6, 10, 22, 34, 34, 34, 34])) for link in shape.links]
        residual = Counter()
        demands = []
        for link in links:
            residual.update({link.source: link.capacity, link.target: link.capacity})
        islands = planner.find_islands(replace(shape, network=replace(shape.network, links=links)))
        together = {size: {a: group for group in islands.islands(size) for a in group} for size in sizes}
        wanted = random.randint(fewest, most)
        for _ in range(5 * wanted):
            one, other = random.sample(sorted(residual), 2)
            size = random.choice(sizes)
            if len(demands) < wanted and min(residual[one], residual[other]) >= size and other in together[size][one]:
                residual.subtract({one: size, other: size})
                demands.append(planner.Demand(f"d{len(demands)}", one, other, size))
        if len(demands) == wanted:
            yield planner.Instance(planner.Network(shape.nodes, links), demands)


def _is_checkable(plan: planner.Plan) -> bool:
    return plan.status == "infeasible" and plan.certificate.kind != "search" and plan.stats.seconds < 2


def _barely(instance: planner.Instance) -> planner.Plan:
    """The diagnosis of an infeasible instance's demands, up to the first with which they no longer fit."""

    def diagnosis(count: int) -> planner.Plan:
        return planner.diagnose(replace(instance, demands=instance.demands[:count]), time_limit=2)

    counts = range(len(instance.demands))
    return diagnosis(bisect_left(counts, True, key=lambda count: diagnosis(count).status != "feasible"))


def proofs(_: Path) -> Iterator[Figure]:
    for number in FUDI:
        diagnosed = ((instance, planner.diagnose(instance, time_limit=2)) for instance in fudi_family(number))
        failing = list(islice((pair for pair in diagnosed if pair[1].status != "feasible"), 300))
        for work, plans in (
            ("300 that do not fit", [plan for _, plan in failing]),
            ("100 of them cut off at the first demand too many", [_barely(one) for one, _ in failing[:100]]),
        ):
            kinds = Counter(plan.certificate.kind if plan.certificate else "undecided" for plan in plans)
            share = statistics.mean(map(_is_checkable, plans))
            slowest = max(plan.stats.seconds for plan in plans)
            listed = ", ".join(f"{times} {kind}" for kind, times in kinds.most_common())
            measured = f"{share:.1%} checkable ({listed}), slowest {slowest:.2f} s"
            target = ("99%, in 2 s", share >= 0.99) if len(plans) == len(failing) else ()
            yield Figure(f"FUDI {number} sizes, {work}", measured, *target)


def hidden_cut(_: Path) -> Iterator[Figure]:
    instances = [planner.generate(nodes=38, links=107, demands=1200, infeasible=True, seed=seed) for seed in range(7)]
    results = planner.compare(instances, ["auto", "mip"], time_limit=30).results
    ours, theirs = ([result.decided_seconds or 30 for result in results[at::2]] for at in range(2))
    speedup = statistics.median(slow / fast for fast, slow in zip(ours, theirs, strict=True))
    measured = f"{speedup:.0f} times faster: {statistics.median(ours):.4f} s, HiGHS {statistics.median(theirs):.2f} s"
    yield Figure("a hidden cut among 1,200 demands, medians of 7", measured, "100 times", speedup >= 100)


def starved(data: Path) -> Iterator[Figure]:
    for file in sorted([*data.glob("planted/starved-*"), *data.glob("planted/no-*")]):
        plan = planner.diagnose(planner.read(file), time_limit=2)
        measured = f"{plan.certificate.kind if plan.certificate else plan.status} in {plan.stats.seconds:.3f} s"
        yield Figure(file.stem, measured, "checkable, in 2 s", _is_checkable(plan))


def expansion(data: Path) -> Iterator[Figure]:
    for row in reference(data / "sndlib"):
        objective = planner.expand(read_sndlib(data, row["name"]), time_limit=10).objective
        theirs = int(row["highs_30s_module_cost"])
        cheaper = row["name"] in ("geant", "germany50")
        measured = f"{objective.value:,}, {objective.value / theirs:.4f} of HiGHS's; gap {objective.gap:.1%}"
        met = objective.value < theirs if cheaper else objective.value <= theirs * 1.005
        yield Figure(f"{row['name']}, 10 s", measured, f"below {theirs:,}" if cheaper else f"{theirs:,} + 0.5%", met)
