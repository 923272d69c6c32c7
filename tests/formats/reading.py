"""What the tests of readers share."""

import planner
from planner.formats.reading import load


def read_with_notes(*files, **options):
    """Return the instance, and its notes as one text."""
    notes = []
    return load(files, notes.append, **options).instance, "\n".join(notes)


def refusal(*files, **options):
    """Return the message with which the files are refused."""
    try:
        read_with_notes(*files, **options)
    except planner.InputError as error:
        return str(error)
    raise AssertionError("the files were read")
