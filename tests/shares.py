"""Sharing the cases of a long test between `make test` and `make test-slow`."""

import os

import pytest

# For tests whose kernels take long to compile: they run in `make test-slow`, and interpreted in `make coverage`.
SLOW_TO_COMPILE = [] if os.environ.get("NUMBA_DISABLE_JIT") == "1" else [pytest.mark.slow]


def quick_only(quick, values):
    """The parameters `values`, all marked slow but `quick`."""
    assert quick in values
    return [value if value == quick else pytest.param(value, marks=pytest.mark.slow) for value in values]
