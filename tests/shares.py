"""Sharing the cases of a long test between `make test` and `make test-slow`."""

import pytest


def quick_only(quick, values):
    """The parameters `values`, all marked slow but `quick`."""
    assert quick in values
    return [value if value == quick else pytest.param(value, marks=pytest.mark.slow) for value in values]
