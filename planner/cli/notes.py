"""The library's notes, as a command's own."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from planner.cli.common import note
from planner.problem.errors import InputNote


@contextmanager
def telling_notes() -> Iterator[None]:
    """Print the library's notes as the command's own, once the block has ended without an error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputNote)
        yield
    for warning in caught:
        if issubclass(warning.category, InputNote):
            note(str(warning.message))
        else:
            warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)
