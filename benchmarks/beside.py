"""The same suites on another commit's planner. The machine's speed varies, so only runs side by side compare."""

import compileall
import shutil
import subprocess
import sys
from pathlib import Path

_CHECKOUT = Path(__file__).parents[1]
_SHIPPED_INSIDE = ("models", "instances")


def export(commit: str, folder: Path) -> None:
    """Put the planner of `commit` in `folder`, with its bytecode and with today's benchmarks."""
    words = ["git", "archive", commit, "planner", *_SHIPPED_INSIDE]
    archive = subprocess.run(words, cwd=_CHECKOUT, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    for name in _SHIPPED_INSIDE:
        (folder / name).rename(folder / "planner" / name)
    shutil.copytree(_CHECKOUT / "benchmarks", folder / "benchmarks")
    compileall.compile_dir(folder, quiet=1)


def run_in(folder: Path, suite: str, data: Path | None) -> None:
    """Print a suite's table for the planner that was exported to `folder`."""
    options = ["--data", data.resolve()] if data else []
    subprocess.run([sys.executable, "-m", "benchmarks", *options, suite], cwd=folder, check=False)
