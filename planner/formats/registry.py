"""Which reader takes a text, and in which order files are read. A format is told by its content."""

from collections.abc import Callable

from planner.formats import (
    csv_reader,
    gnpy_json,
    graphs,
    min_rwa,
    native,
    pyntm,
    repetita,
    sndlib,
    sndlib_model,
    xml_formats,
)
from planner.formats.draft import Draft

Reader = Callable[[str, Draft], None]

_OPENING = 200  # characters, by which a file's turn is decided
# The first of these that recognizes a text reads it.
_READERS: list[tuple[Callable[[str], bool], Reader]] = [
    (sndlib_model.recognizes, sndlib_model.read),
    (gnpy_json.recognizes, gnpy_json.read),
    (native.recognizes, native.read),
    (sndlib.recognizes, sndlib.read),
    (xml_formats.recognizes, xml_formats.read),
    (graphs.is_gml, graphs.read_gml),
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
    return 2


def reader_for(name: str, text: str) -> Reader:
    """Return the reader of a file's text. What no other reader recognizes is taken for a table."""
    for recognizes, reader in _READERS:
        if recognizes(text):
            return reader
    return native.read if name.lower().endswith(".json") else csv_reader.read
