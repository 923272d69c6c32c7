"""Workbooks of Excel and OpenDocument. Calamine reads the values, and a module for each kind finds their looks."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from planner.formats.excel import containers, ods_archive, xls_records, xlsx_archive
from planner.formats.excel.sheet import Sheet
from planner.formats.excel.sheet_looks import Looks
from planner.formats.excel.workbook_writer import write as write
from planner.problem.errors import InputError, quoted


def recognizes(data: bytes) -> bool:
    """Return whether a file begins as an ``.xlsx``, ``.ods`` or ``.xls`` workbook does."""
    return data.startswith((containers.ZIP_SIGNATURE, containers.OLE_SIGNATURE))


def sheets(data: bytes, name: str) -> Iterator[tuple[str, str]]:
    """Yield the title and the CSV text of each sheet that is not empty, with all that is hidden in the workbook."""
    for sheet in read(data, name):
        if text := sheet.text():
            yield sheet.title, text


def read(data: bytes, name: str) -> list[Sheet]:
    """Return the sheets that have cells, in their order. A file that is no workbook is refused as what it is."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        looks_of = _looks(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        found = []
        for position, about in enumerate(book.sheets_metadata):
            if about.typ == SheetTypeEnum.WorkSheet:
                rows: list[list[Any]] = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                is_hidden = about.visible != SheetVisibleEnum.Visible
                found.append(Sheet(about.name, rows, looks_of(position, about.name), is_hidden))
    except (InputError, KeyboardInterrupt):
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{name}: the archive is damaged or locked ({quoted(error)}). Save it again.") from None
    except BaseException as error:  # A damaged file can make the reader panic, which is no Exception.
        raise InputError(f"{name}: this is no workbook that can be read ({quoted(error)}). Save it again.") from None
    return found


def _looks(data: bytes, name: str) -> Callable[[int, str], Looks | None]:
    """Return the function that gives a sheet's looks by its position and title, or None where they cannot be seen."""
    if data.startswith(containers.OLE_SIGNATURE):
        by_position = dict(enumerate(xls_records.looks(containers.workbook_stream(data, name), name)))
        return lambda position, _: by_position.get(position)
    with containers.workbook_archive(data, name) as archive:
        is_excel = containers.XLSX_PART in archive.namelist()
        by_title = xlsx_archive.looks(archive, name) if is_excel else ods_archive.looks(archive, name)
    return lambda _, title: by_title.get(title)
