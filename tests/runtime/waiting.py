"""Jobs that run until they are stopped, and a way to wait for what other processes do."""

import time
from pathlib import Path

PATIENCE = 120  # seconds; only a hang takes this long


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def until_stopped(path, stop):
    """A job that makes the file `path`, and waits. It removes the file if it is stopped, and returns whether it is."""
    Path(path).touch()
    if stop.wait(PATIENCE):
        Path(path).unlink()
    return stop.is_set()
