"""Which reader takes a text, and in which order files are read. A format is told by its content."""

from collections.abc import Callable
from functools import partial

from planner.formats import native, unread
from planner.formats.draft import Draft
from planner.formats.foreign import (
    gml,
    gnpy_json,
    min_rwa,
    net2plan,
    pyntm,
    repetita,
    sndlib,
    sndlib_model,
    wae,
    wae_tables,
    xml_formats,
)
from planner.formats.tables import csv_reader
from planner.problem.errors import InputError

Reader = Callable[[str, Draft], None]

_OPENING = 200  # characters, by which a file's turn is decided
# The first of these that recognizes a text reads it.
_READERS: list[tuple[Callable[[str], bool], Reader]] = [
    (sndlib_model.recognizes, sndlib_model.read),
    (gnpy_json.recognizes, gnpy_json.read),
    (native.recognizes, native.read),
    (sndlib.recognizes, sndlib.read),
    (wae_tables.recognizes, wae.read),
    (xml_formats.recognizes, xml_formats.read),
    (gml.recognizes, gml.read),
    (pyntm.recognizes, pyntm.read),
    (repetita.recognizes, repetita.read),
    (min_rwa.recognizes, min_rwa.read),
]


def turn_of(text: str) -> int:
    """Return a key that sorts each file after those that it depends on."""
    opening = text[:_OPENING]
    if sndlib_model.recognizes(text) or xml_formats.is_model(text):
        return 0  # It says how to read its network.
    if gnpy_json.has_requests(text):
        return 3  # They name the topology's transceivers.
    if native.recognizes(opening):
        return 1  # It says how to read dates.
    if opening.lstrip().upper().startswith("DEMANDS"):
        return 3  # REPETITA's demands refer to its nodes by position.
    if xml_formats.recognizes(text) and net2plan.has_only_demands(text):
        return 3  # So may Net2Plan's.
    return 2


def reader_for(name: str, text: str) -> Reader:
    """Return the reader of a file's text. What no other reader recognizes is taken for a table."""
    for recognizes, reader in _READERS:
        if recognizes(text):
            return partial(_read_or_name, reader)
    return partial(_read_or_name, native.read if name.lower().endswith(".json") else csv_reader.read)


def _read_or_name(reader: Reader, text: str, draft: Draft) -> None:
    """Run a reader. If it finds no record in a format that is known and not read, the error names that format."""
    try:
        reader(text, draft)
    except InputError:
        has_records = any(origins[-1:] == [draft.source] for origins in draft.origins.values())
        if not has_records and not (reader is csv_reader.read and csv_reader.is_table(text, draft)):
            unread.refuse_text(text, draft.source.name)
        raise
