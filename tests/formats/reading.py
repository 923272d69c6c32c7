"""What the tests of readers share."""

import planner
from planner.formats.reading import load
from planner.formats.selection import Selection


def read_with_notes(*files, layer=None, **options):
    """Return the instance, and as one text its notes and what each file was taken for."""
    notes = []
    loaded = load(files, notes.append, describe=notes.append, selection=Selection(layer=layer), **options)
    return loaded.instance, "\n".join(notes)


def refusal(*files, **options):
    """Return the message with which the files are refused."""
    try:
        read_with_notes(*files, **options)
    except planner.InputError as error:
        return str(error)
    raise AssertionError("the files were read")


def fields(records, *names):
    """Return these fields of each record."""
    return [tuple(getattr(record, name) for name in names) for record in records]
