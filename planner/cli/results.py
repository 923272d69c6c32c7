"""The output of commands whose result is a table or one JSON value, and not a plan."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from planner.cli.common import require_report, require_spared, show_json
from planner.cli.endings import deferring_errors

if TYPE_CHECKING:
    from planner.formats.results import Result


class Results:
    """Where a table of results goes. Making one refuses a bad `output` or `report`, before any work is spent."""

    def __init__(self, output: str | None, as_json: bool, report: str | None, inputs: Sequence[str]) -> None:
        from planner.formats.results import RESULT_WRITERS
        from planner.formats.writing import by_ending

        require_report(report, inputs)
        self._output = output
        self._as_json = as_json
        if output is not None:
            self._writer = by_ending(RESULT_WRITERS, output)
            require_spared([output], inputs)

    def save(self, results: Sequence[Result], **others: object) -> bool:
        """Write the file and print the JSON, as asked. Return whether standard output is taken."""
        from planner.formats.files import write_files
        from planner.formats.results import results_json

        if self._output is not None:
            with deferring_errors():
                write_files({Path(self._output): self._writer(results, others)})
        if self._as_json:
            show_json(results_json(results, others))
        return self._as_json


class JsonAnswer:
    """Where a result that is no table goes. Making one refuses a bad `output`, before any work is spent."""

    def __init__(self, output: str | None, as_json: bool, inputs: Sequence[str]) -> None:
        from planner.formats.writing import by_ending

        self._output = output
        self._as_json = as_json
        if output is not None:
            by_ending({".json": None}, output)
            require_spared([output], inputs)

    def save(self, answer: Mapping[str, object]) -> bool:
        """Write the file and print the JSON, as asked. Return whether standard output is taken."""
        from planner.formats.files import write_files
        from planner.formats.json_text import encode

        if self._output is not None:
            with deferring_errors():
                write_files({Path(self._output): encode(answer)})
        if self._as_json:
            show_json(encode(answer))
        return self._as_json
