"""Progress and Ctrl-C, for commands that may run long."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from planner.cli.common import tell

_LOG_SECONDS = 5.0


@contextmanager
def interruptible() -> Iterator[threading.Event]:
    """An event that the first Ctrl-C sets. The second one ends the command."""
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


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A way to show progress: a spinner on a terminal, and elsewhere a line every few seconds."""
    from planner.report.terminal import console, line

    started = logged = time.monotonic()
    status = console(stderr=True).status("") if sys.stderr.isatty() else None

    def update(text: str) -> None:
        nonlocal logged
        message = f"{time.monotonic() - started:.0f} s: {text}. Ctrl-C keeps the best plan so far."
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
