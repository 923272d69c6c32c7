"""Options, progress and Ctrl-C, for commands that search."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import TypeVar, cast

import click

from planner.cli.common import Command, seed_option, tell
from planner.cli.endings import defer
from planner.engine.options import ADMIT, GAP, MIP_SOLVERS, TIME_LIMIT

T = TypeVar("T")

_LOG_SECONDS = 5.0  # between lines of progress, where there is no terminal


class Share(click.ParamType):  # type: ignore[type-arg]
    """An option's value that is written like ``0.01`` or ``1%``."""

    name = "share"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> float:
        text = str(value).strip()
        try:
            if text.endswith("%"):
                return float(Decimal(text.removesuffix("%")) / 100)
            return float(Decimal(text))
        except (ArithmeticError, ValueError):
            self.fail(f"{text!r} is not a share. Write one like 0.01 or 1%.", param, ctx)


gap_option = click.option("--gap", type=Share(), default=GAP, help="Stop this close to the bound.  [default: 0.1%]")
mip_solver_option = click.option("--mip-solver", type=click.Choice(MIP_SOLVERS), help="For mip.  [default: highs]")
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
time_limit_option = click.option(
    "--time-limit", type=float, metavar="SECONDS", default=TIME_LIMIT, show_default=True, help="When to give up."
)


def search_options(command: Command) -> Command:
    """Give a command ``--time-limit``, ``--seed`` and ``--workers``."""
    workers = click.option("--workers", type=int, help="Cores to search with.  [default: all, up to 4]")
    return time_limit_option(seed_option(workers(command)))


def objective_options(objectives: Iterable[str]) -> Callable[[Command], Command]:
    """Return the decorator that gives a command ``--objective``, ``--admit`` and ``--gap``."""
    choices = click.Choice(list(dict.fromkeys(objectives)))
    objective = click.option("--objective", type=choices, default="fit", show_default=True, help="What to optimize.")
    admit = click.option("--admit", type=click.Choice(ADMIT), help="What max-admitted counts.  [default: bandwidth]")
    return lambda command: objective(admit(gap_option(command)))


@contextmanager
def interruptible() -> Iterator[threading.Event]:
    """Yield an event that the first Ctrl-C sets. The second one ends the command."""
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def on_interrupt(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, previous)


def as_far_as_done(study: Callable[[], T]) -> T:
    """Return a study's result. If its workers fail, return what is done, and end the command with the error later."""
    from planner.runtime.jobs import Unfinished

    try:
        return study()
    except Unfinished as error:
        defer(error)
        return cast(T, error.result)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows progress: a spinner on a terminal, and elsewhere a line every few seconds."""
    from planner.report.terminal import console, line

    started = time.monotonic()
    logged = started
    status = console(stderr=True).status("") if sys.stderr.isatty() else None

    def update(text: str) -> None:
        nonlocal logged
        message = f"{time.monotonic() - started:.0f} s: {text}. Ctrl-C keeps the best so far."
        if status:
            status.update(line(message))
            status.start()
        elif time.monotonic() > logged + _LOG_SECONDS:
            logged = time.monotonic()
            tell(message)

    try:
        yield update
    finally:
        if status:
            status.stop()


@contextmanager
def counting() -> Iterator[Callable[[int, int], None]]:
    """Yield a function that shows how many of all are done: a bar on a terminal, and elsewhere as `progress` does."""
    from rich.progress import MofNCompleteColumn, Progress

    from planner.report.terminal import console

    if not sys.stderr.isatty():
        with progress() as update:
            yield lambda done, total: update(f"{done:,} of {total:,} done")
        return
    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=console(stderr=True)) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
