"""Large files, and batches."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random

from msgspec.structs import replace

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


def order_book(_: Path) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        network = replace(planner.generate(nodes=1000, demands=0), unit="Gbps")
        links = planner.write(network, f"{folder}/x.csv")[0]
        with Path(folder, "orders.csv").open("w") as file:
            file.write("Service ID,A End,Z End,CIR,Customer,VPN,Class,Purchase Order,Remark\n")
            file.writelines(_orders(1_000_000))
        run = python("-c", "import planner, sys; planner.read(*sys.argv[1:])", links, f"{folder}/orders.csv")
        yield Figure(
            "reading 1,000,000 orders with decimals, units and five columns of the user's own",
            f"{run.seconds:.1f} s, {run.megabytes:.0f} MB",
            "15 s, 1.5 GB",
            run.seconds < 15 and run.megabytes < 1536 and not run.exit_code,
        )


def _orders(count: int) -> Iterator[str]:
    """Yield rows whose rates hardly repeat, and no two of which have the same cells of the user's own."""
    random = Random(0)
    for at in range(count):
        ends = f"n{random.randrange(1000)},n{random.randrange(1000)}"
        rate = f"{random.uniform(1, 999):.3f} {random.choice(['Mbps', 'Gbps'])}"
        customer = random.randrange(20_000)
        own = f"Customer {customer},vpn-{customer}-{random.randrange(4)},{random.choice(['Gold', 'Silver', 'Bronze'])}"
        yield f"S-{at:07},{ends},{rate},{own},PO-{at * 7:08},ticket {random.randrange(10**9)}\n"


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
