"""The looks of the sheets of an ``.xls`` workbook, from its BIFF8 records. [MS-XLS] describes them by these names."""

import re
from collections.abc import Iterator, Sequence
from struct import Struct, unpack_from

from planner.formats.excel.number_formats import NumberFormat, telling_format
from planner.formats.excel.sheet_looks import BUILT_IN_FORMATS, Flaw, Looks, Merge
from planner.problem.errors import InputError

_BOF = 0x809
_EOF = 0x0A
_FILE_PASS = 0x2F
_BOUND_SHEET = 0x85
_FORMAT = 0x41E
_XF = 0xE0
_ROW = 0x208
_COL_INFO = 0x7D
_MERGE_CELLS = 0xE5
_NUMBER = 0x203
_RK = 0x27E
_MUL_RK = 0xBD
_FORMULA = 0x06
_BOOL_ERR = 0x205
_LABEL_SST = 0xFD
_OF_WORKBOOK = frozenset({_FILE_PASS, _BOUND_SHEET, _FORMAT, _XF})
_OF_LAYOUT = frozenset({_ROW, _COL_INFO, _MERGE_CELLS, _FORMULA, _BOOL_ERR})
_OF_NUMBERS = frozenset({_NUMBER, _RK, _MUL_RK, _FORMULA})

_BIFF8 = b"\x00\x06"  # the version in the first record, since Excel 97
_HEAD = Struct("<HH")  # a record's kind and size
_SIZES_OF_CELLS = {_LABEL_SST: 10, _RK: 10, _NUMBER: 14}  # bytes
_LONGEST_RUN = 500  # records that are skipped in one step
_ROW_SIZE = 16  # bytes
_ROW_IS_HIDDEN = 0x20
_COLUMN_IS_HIDDEN = 0x01
_RESULT_IS_ERROR = 2
_RESULT_IS_NO_NUMBER = b"\xff\xff"
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def looks(stream: bytes, name: str) -> list[Looks]:
    """Return the looks of each sheet, in the workbook's order. There are none for one older than Excel 97."""
    if not stream.startswith(_BIFF8, _HEAD.size):
        return []
    codes = dict(BUILT_IN_FORMATS)
    styles = []
    starts = []
    for kind, record in _records(stream, 0, _OF_WORKBOOK):
        if kind == _FILE_PASS:
            raise InputError(f"{name}: this workbook is locked by a password. Save it without one.")
        if kind == _BOUND_SHEET:
            starts.append(unpack_from("<I", record)[0])
        elif kind == _XF:
            styles.append(unpack_from("<2xH", record)[0])
        else:
            number, length, is_wide = unpack_from("<HHB", record)
            codes[number] = record[5:].decode("utf-16-le" if is_wide & 1 else "latin-1", "replace")[:length]
    formats = [telling_format(codes.get(number, "")) for number in styles]
    return [_sheet_looks(stream, start, formats) for start in starts]


def _sheet_looks(stream: bytes, start: int, formats: Sequence[NumberFormat | None]) -> Looks:
    found = Looks()
    by_style = {style: number_format for style, number_format in enumerate(formats) if number_format}
    for kind, record in _records(stream, start, _OF_LAYOUT | _OF_NUMBERS if by_style else _OF_LAYOUT):
        if kind == _ROW:
            if record[12] & _ROW_IS_HIDDEN:
                (row,) = unpack_from("<H", record)
                found.hidden_rows.append(range(row, row + 1))
        elif kind == _COL_INFO:
            first, last, width, flags = unpack_from("<HHH2xH", record)
            if flags & _COLUMN_IS_HIDDEN or not width:
                found.hidden_columns.append(range(first, last + 1))
        elif kind == _MERGE_CELLS:
            for top, bottom, left, right in Struct("<4H").iter_unpack(record[2:]):
                found.merges.append(Merge(range(top, bottom + 1), range(left, right + 1)))
        else:
            row, first = unpack_from("<HH", record)
            if error := _error_in(kind, record):
                found.flaws.append((row, first, Flaw(error)))
            for column, style in enumerate(_styles_in(kind, record), first):
                if style in by_style:
                    found.formats.append((row, column, by_style[style]))
    return found


def _styles_in(kind: int, record: bytes) -> list[int]:
    """Return the style of each cell of a record. Only MulRk has several."""
    if kind == _MUL_RK:
        return [style for (style,) in Struct("<H4x").iter_unpack(record[4:-2])]
    return [unpack_from("<4xH", record)[0]]


def _error_in(kind: int, record: bytes) -> str | None:
    if kind == _BOOL_ERR and record[7]:
        return _ERRORS.get(record[6], "#N/A")
    if kind == _FORMULA and record[6] == _RESULT_IS_ERROR and record[12:14] == _RESULT_IS_NO_NUMBER:
        return _ERRORS.get(record[8], "#N/A")
    return None


def _records(stream: bytes, start: int, kinds: frozenset[int]) -> Iterator[tuple[int, bytes]]:
    """Yield the records of these kinds in the substream that begins at `start`, but not those of a chart in it."""
    depth = 0
    skippable = _uninteresting(kinds)
    while start + _HEAD.size <= len(stream):
        if run := skippable.match(stream, start):
            start = run.end()
            continue
        kind, size = _HEAD.unpack_from(stream, start)
        start += _HEAD.size + size
        if kind == _BOF:
            depth += 1
        elif kind == _EOF:
            depth -= 1
            if depth <= 0:
                return
        elif depth == 1 and kind in kinds:
            yield kind, stream[start - size : start]


def _uninteresting(kinds: frozenset[int]) -> re.Pattern[bytes]:
    """Return the pattern of a run of visible rows, and of cells of other kinds. Most of a sheet is skipped by it."""
    visible = bytes(flags for flags in range(256) if not flags & _ROW_IS_HIDDEN)
    records = [re.escape(_HEAD.pack(_ROW, _ROW_SIZE)) + b".{12}[%b].{3}" % re.escape(visible)]
    for kind, size in _SIZES_OF_CELLS.items():
        if kind not in kinds:
            records.append(re.escape(_HEAD.pack(kind, size)) + b".{%d}" % size)
    return re.compile(b"(?:%b){1,%d}" % (b"|".join(records), _LONGEST_RUN), re.DOTALL)
