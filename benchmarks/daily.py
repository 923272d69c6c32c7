"""Large files, and batches."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random

import planner
from benchmarks.common import Figure, command, python


def reading(_: Path) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        links = planner.write(planner.generate(nodes=1000, demands=0), f"{folder}/x.csv")[0]
        random = Random(0)
        for count in (100_000, 1_000_000):
            rows = (
                f"d{at},n{random.randrange(1000)},n{random.randrange(1000)},{random.randint(1, 999)}\n"
                for at in range(count)
            )
            Path(folder, "d.csv").write_text("id,source,target,bandwidth\n" + "".join(rows))
            run = python("-c", "import planner, sys; planner.read(*sys.argv[1:])", links, f"{folder}/d.csv")
            target = (
                ("10 s, 1 GB", run.seconds < 10 and run.megabytes < 1024 and not run.exit_code)
                if count > 100_000
                else ()
            )
            yield Figure(f"reading {count:,} rows of CSV", f"{run.seconds:.1f} s, {run.megabytes:.0f} MB", *target)


def batches(_: Path) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        files = [
            planner.write(planner.generate(tightness=0.9, seed=seed), f"{folder}/{seed}.json")[0] for seed in range(200)
        ]
        run = command("batch", *files, "--output", f"{folder}/out")
        yield Figure(
            "200 files of 80 demands",
            f"whole process {run.seconds:.1f} s",
            "15 s",
            run.seconds < 15 and not run.exit_code,
        )
        # A fixed amount of work, which a time limit would not be.
        files = [
            planner.write(planner.generate(nodes=200, links=600, demands=40_000, tightness=0.98), f"{folder}/x.json")[0]
        ]
        files += [Path(shutil.copy(files[0], f"{folder}/x{copy}.json")) for copy in range(11)]
        one, two = (
            command("batch", *files, "--network", files[0], "--workers", workers, "--output", f"{folder}/out").seconds
            for workers in (1, 2)
        )
        yield Figure(
            "12 long jobs on two workers",
            f"{one / two:.2f} times as fast as on one: {two:.0f} s, {one:.0f} s",
            "1.7 times",
            one / two >= 1.7,
        )
