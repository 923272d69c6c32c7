"""How a command ends when something goes wrong: with a message and an exit code, and never with a traceback."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from planner.problem.errors import InputError
from planner.report.text import printable

BUG = 1
BAD_INPUT = 2
INTERRUPTED = 130  # as a shell reports SIGINT
BROKEN_PIPE = 141  # as a shell reports SIGPIPE

_TRACEBACK_VARIABLE = "PLANNER_TRACEBACK"
_LONGEST_CAUSE = 300  # characters
_DEFERRED = "planner.deferred_errors"  # a key of click's `meta`

_log = logging.getLogger("planner")


def defer(error: Exception) -> None:
    """Let the command go on and show its result, and then end it with `error`."""
    click.get_current_context().meta.setdefault(_DEFERRED, []).append(error)


def has_deferred_errors() -> bool:
    """Return whether the command will end with an error that `defer` was given."""
    return bool(click.get_current_context().meta.get(_DEFERRED))


@contextmanager
def deferring_errors() -> Iterator[None]:
    """Defer any error of the block, so that a file that cannot be written does not cost the user the result."""
    try:
        yield
    except Exception as error:
        defer(error)


@contextmanager
def ending_plainly(context: click.Context) -> Iterator[None]:
    """Turn any error of the block, and any that it has deferred, into a message and an exit code."""
    errors: list[BaseException] = context.meta.setdefault(_DEFERRED, [])
    try:
        yield
    except (click.ClickException, click.exceptions.Exit):
        raise
    except SystemExit:
        if not errors:
            raise
    except (Exception, KeyboardInterrupt) as error:
        errors.append(error)
    if errors:
        _flush_standard_output()
        codes = [_report(error) for error in errors]
        raise SystemExit(codes[0])


def _report(error: BaseException) -> int:
    """Say what went wrong, and return the exit code."""
    if isinstance(error, InputError):
        for message in error.lines():
            _tell(f"Error: {message}")
        return BAD_INPUT
    if isinstance(error, KeyboardInterrupt):
        _tell("Interrupted.")
        return INTERRUPTED
    if os.environ.get(_TRACEBACK_VARIABLE):
        raise error
    if isinstance(error, BrokenPipeError):
        _tell("Note: the output is cut short, because its reader closed the pipe.")
        return BROKEN_PIPE
    if isinstance(error, MemoryError):
        _tell("Error: there is not enough memory. Use a smaller input, fewer --workers, or a larger machine.")
        return BAD_INPUT
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        cause = error.strerror or error
        _tell(f"Error: {place}the system reports: {cause}. Check the free space, permissions and limits.")
        return BAD_INPUT
    on_one_line = " ".join(f"{type(error).__name__}: {error}".split())
    cause = on_one_line[:_LONGEST_CAUSE].removesuffix(":")
    _log.error(
        "Error: This is a bug in the planner (%s). Please report it; %s=1 shows where it arose.",
        cause,
        _TRACEBACK_VARIABLE,
        exc_info=error,
    )
    return BUG


def _tell(message: str) -> None:
    """Print to standard error, if that can still be written."""
    with suppress(OSError):
        click.echo(printable(message), err=True)


def _flush_standard_output() -> None:
    """Drop what cannot be written. Python would otherwise try again as it exits, and print the exception."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
