"""Reading small tables, for the tests of their readers."""

import re
import shlex
from typing import NamedTuple

import planner
from planner.formats.reading import load
from planner.formats.selection import to_selection

NETWORK = "source,target,capacity (Mbps),delay\nA,B,100,1\nB,C,100,1\nA,C,100,1\n"


class Reading(NamedTuple):
    instance: planner.Instance
    notes: list
    lines: list

    def note_with(self, words):
        """The one note that has these words."""
        (note,) = [note for note in self.notes if words in note]
        return note


def read_files(save, files, options="", **arguments):
    """Read texts, by their files' names, under options as they are typed in a shell."""
    words = shlex.split(options)
    pairs = list(zip(words[::2], words[1::2], strict=True))
    columns, where = ([value for flag, value in pairs if flag == wanted] for wanted in ("--column", "--where"))
    notes, lines = [], []
    paths = [save(name, text) for name, text in files.items()]
    loaded = load(paths, notes.append, selection=to_selection(columns, where), describe=lines.append, **arguments)
    if len(files) > 1:
        loaded.require_demands()
    return Reading(loaded.instance, notes, lines)


def read_traffic(save, text, options="", **arguments):
    """Read a table beside a triangle of A, B and C."""
    return read_files(save, {"net.csv": NETWORK, "x.csv": text}, options, **arguments)


def options_in(message):
    """The options that a message offers, each as it is typed."""
    found = re.findall(r"--(?:column|where) (?:'[^']*'|[^\s,]+)", str(message))
    return [option.removesuffix(".") for option in found]
