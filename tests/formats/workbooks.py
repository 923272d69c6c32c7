"""Workbooks for tests."""

import io
from typing import NamedTuple

import xlsxwriter


class Formatted(NamedTuple):
    """A value under a number format."""

    value: object
    code: str


def book(**sheets):
    """An .xlsx file. Each sheet is its rows, or its rows and a function that is given the sheet and the workbook."""
    with xlsxwriter.Workbook(out := io.BytesIO()) as workbook:
        for title, content in sheets.items():
            rows, finish = content if isinstance(content, tuple) else (content, None)
            sheet = workbook.add_worksheet(title)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if isinstance(cell, Formatted):
                        sheet.write(row, column, cell.value, workbook.add_format({"num_format": cell.code}))
                    else:
                        sheet.write(row, column, cell)
            if finish:
                finish(sheet, workbook)
    return out.getvalue()
