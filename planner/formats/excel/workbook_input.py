"""A workbook as input: which of its sheets are read, and by which reader."""

import shlex
from collections.abc import Iterator, Sequence

from planner.formats.draft import Draft
from planner.formats.excel import sheet_tables, workbook
from planner.formats.excel.sheet import Sheet
from planner.formats.foreign import gnpy_workbook
from planner.problem.errors import quoted, suggestion
from planner.problem.headings import folded
from planner.problem.phrases import listed

_TOP_ROWS = 30  # by which a workbook of GNPy's is known


class Workbooks:
    """Reads the workbooks of one run, since a ``--sheet`` may name a sheet of any of them."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._titles: dict[str, list[str]] = {}  # by file

    def texts(self, data: bytes, name: str) -> list[tuple[str, str]]:
        """Return the name and the CSV text of each sheet that holds a table.

        If none does, return what there is, so that the reader says why. GNPy's workbook goes straight to the draft.
        """
        draft = self._draft
        draft.used_options.add("sheet")
        everything = workbook.read(data, name)
        self._titles[name] = [sheet.title for sheet in everything]
        sheets = self._chosen(everything, name)
        if not all(sheet.has_known_looks for sheet in sheets):
            draft.notes.append(
                f"{name}: in a workbook of this kind, number formats, errors, merged cells and hidden rows cannot be "
                "seen, so only its values are read. Save it as .xlsx."
            )
        if gnpy_workbook.recognizes({sheet.title: sheet.text(_TOP_ROWS) for sheet in everything}):
            texts = {sheet.title: sheet_tables.visible_text(sheet, _name_of(sheet, name), draft) for sheet in sheets}
            gnpy_workbook.read(name, texts, draft)
            return []

        tables = {
            _name_of(sheet, name): sheet_tables.table_text(sheet, _name_of(sheet, name), draft) for sheet in sheets
        }
        if not any(tables.values()):
            return [(_name_of(sheet, name), sheet.text()) for sheet in sheets] or [(name, "")]
        for sheet_name, text in tables.items():
            if not text:
                draft.notes.append(f"{sheet_name}: the sheet holds no nodes, links or demands, and is not used.")
        return [(sheet_name, text) for sheet_name, text in tables.items() if text]

    def faults(self) -> Iterator[str]:
        """Yield a fault for each ``--sheet`` that no workbook has."""
        titles = [title for of_file in self._titles.values() for title in of_file]
        for wanted in self._draft.selection.sheets:
            if titles and folded(wanted) not in map(folded, titles):
                remedy = suggestion(wanted, titles) or f" The sheets are {listed(list(map(quoted, titles)))}."
                yield f"{', '.join(self._titles)}: there is no sheet {quoted(wanted)}, which --sheet names.{remedy}"

    def _chosen(self, everything: Sequence[Sheet], name: str) -> list[Sheet]:
        """Return the sheets that ``--sheet`` names. If it names none, return all that are seen and not empty."""
        wanted = set(map(folded, self._draft.selection.sheets))
        named = [sheet for sheet in everything if folded(sheet.title) in wanted]
        if named:
            return named
        if wanted:
            self._draft.notes.append(f"{name}: --sheet names none of its sheets, so it is read as without that option.")
        sheets = [sheet for sheet in everything if not sheet.is_empty]
        hidden = [sheet.title for sheet in sheets if sheet.is_hidden]
        if hidden:
            options = " ".join(f"--sheet {shlex.quote(sheet.title)}" for sheet in sheets)
            subject = "sheet {} is" if len(hidden) == 1 else "sheets {} are"
            left_out = subject.format(listed(list(map(quoted, hidden))))
            self._draft.notes.append(f"{name}: the hidden {left_out} left out. To read all, give {options}.")
        return [sheet for sheet in sheets if not sheet.is_hidden]


def _name_of(sheet: Sheet, file: str) -> str:
    return f"{file}[{sheet.title}]"
