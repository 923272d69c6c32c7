"""Options and output that the commands share."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from planner.cli.endings import deferring_errors
from planner.problem.errors import InputError
from planner.report.text import printable

if TYPE_CHECKING:
    from rich.console import RenderableType

    from planner.formats.reading import Input
    from planner.formats.selection import Selection
    from planner.problem.instance import Instance
    from planner.problem.plan import Plan

Command = Callable[..., None]

EXIT_CODES = {"feasible": 0, "infeasible": 3, "unknown": 4}
SELECTION_OPTIONS = ("columns", "where", "sheets", "layer")
_SINGULAR_FLAGS = {"columns": "--column", "sheets": "--sheet"}
_TIMES = {
    "horizon": ("SLOTS", "How many slots there are."),
    "guard_slots": ("SLOTS", "How long bandwidth stays held after each use."),
    "start_time": ("TIME", "When slot 0 begins, like '2027-03-27 18:00'."),
    "slot_length": ("LENGTH", "Like 15min."),
    "timezone": ("ZONE", "Of times with no offset, like Europe/Zurich."),
}

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else.")
report_option = click.option("--report", metavar="FILE.html", help="Write a page that shows the result.")
seed_option = click.option("--seed", type=int, default=0, show_default=True, help="Seed of all random choices.")
link_models = click.Choice(["undirected", "duplex", "directed"], case_sensitive=False)


@dataclass(frozen=True)
class Inputs:
    """The INPUT files, and the options that change how they are read."""

    files: tuple[str, ...]
    capacity: str | None
    scale: str | None
    link_model: str | None
    encoding: str | None
    times: dict[str, str | None]
    columns: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    layer: str | None = None
    periods: bool = False

    @property
    def selection(self) -> Selection:
        """Which parts of the files are read, and as what."""
        from planner.formats.selection import to_selection

        return to_selection(self.columns, self.where, self.sheets, self.layer, self.periods)

    def options(self) -> dict[str, str | bool | tuple[str, ...] | None]:
        """Return the options by their names in the library. One that was not given is None."""
        usual = {
            "capacity": self.capacity,
            "scale": self.scale,
            "link_model": self.link_model,
            "encoding": self.encoding,
            "columns": self.columns or None,
            "where": self.where or None,
            "sheets": self.sheets or None,
            "layer": self.layer,
            "periods": self.periods or None,
        }
        return {**usual, **self.times}

    def load(self, routing: str = "explicit") -> Input:
        """Read the files for that `routing`, and print what each was taken for and the notes about them."""
        from planner.formats.reading import load

        return load(
            self.files,
            note,
            capacity=self.capacity,
            scale=self.scale,
            link_model=self.link_model,
            encoding=self.encoding,
            times=self.times,
            selection=self.selection,
            describe=tell,
            routing=routing,
        )

    def load_with_plan(self, file: str) -> tuple[Input, Plan]:
        """Read a plan, and the files as its routing needs them. A ROADEF solution can only be read in this way."""
        from planner.formats.plans import load_plan

        load_once = cache(self.load)
        plan = load_plan(file, note, lambda: load_once("igp").instance)
        return load_once("igp" if plan.follows_igp else "explicit"), plan

    def words(self) -> list[str]:
        """Return the arguments that read the same instance again."""
        words = list(self.files)
        for name, value in self.options().items():
            for entry in value if isinstance(value, tuple) else [value]:
                if entry is True:
                    words.append(_flag(name))
                elif entry:
                    words += [_SINGULAR_FLAGS.get(name) or _flag(name), entry]
        return words


def selection_options(command: Command) -> Command:
    """Give a command the options that say which parts of its files are read, and as what."""
    options = [
        click.option(
            "--column",
            "columns",
            metavar="FIELD=HEADING",
            multiple=True,
            help="Read this column as that field; as 'attribute', it is only your own.",
        ),
        click.option("--where", metavar="HEADING=VALUE", multiple=True, help="Count only such rows."),
        click.option("--sheet", "sheets", metavar="NAME", multiple=True, help="Read only this sheet of a workbook."),
        click.option("--layer", metavar="NAME", help="The layer to read of a file that has several."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


def takes_inputs(command: Command) -> Command:
    """Give a command the INPUT argument and its options, as one `Inputs`."""

    @click.argument("files", metavar="INPUT...", nargs=-1, required=True)
    @click.option("--link-model", type=link_models, help="Override the files'; undirected if they name none.")
    @click.option("--capacity", metavar="X", help="Capacity of the links that have none.")
    @click.option("--scale", metavar="X", help="Multiply every demand by X.")
    @click.option("--encoding", metavar="NAME", help="Of files that are not UTF-8, such as cp1251.")
    @selection_options
    @click.option("--periods", is_flag=True, help="Take each file or sheet of demands as one period.")
    @wraps(command)
    def run(files: tuple[str, ...], capacity: str, scale: str, link_model: str, **options: Any) -> None:
        times = {name: options.pop(name, None) for name in _TIMES}
        selection = {name: options.pop(name) for name in (*SELECTION_OPTIONS, "periods")}
        command(Inputs(files, capacity, scale, link_model, options.pop("encoding"), times, **selection), **options)

    return run


def takes_timed_inputs(command: Command) -> Command:
    """Do as `takes_inputs`, and add the options that say what a slot is."""
    for name, (metavar, text) in reversed(_TIMES.items()):
        command = click.option(_flag(name), metavar=metavar, help=text)(command)
    return takes_inputs(command)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def output_option(what: str, *, required: bool = False) -> Callable[[Command], Command]:
    """Return the ``--output`` option of a command that writes `what`."""
    return click.option("-o", "--output", metavar="FILE", required=required, help=f"Write {what}.")


def tell(message: str) -> None:
    """Print to standard error."""
    click.echo(printable(message), err=True)


def note(message: str) -> None:
    """Tell of something that is not an error."""
    tell(f"Note: {message}")


def read_plan(file: str) -> Plan:
    """Read a plan, and print the notes about it."""
    from planner.formats.plans import load_plan

    return load_plan(file, note)


def show(parts: Iterable[RenderableType]) -> None:
    """Print a report to standard output."""
    from planner.report.terminal import console

    out = console()
    try:
        for part in parts:
            is_text = hasattr(part, "plain")
            out.print(part, soft_wrap=is_text and not out.is_terminal)
    except SystemExit:  # Rich answers a broken pipe with exit code 1, which here means a bug.
        raise BrokenPipeError from None


def show_json(data: bytes) -> None:
    """Print JSON, which is UTF-8 whatever the terminal's encoding."""
    click.echo(data, nl=False)


def require_spared(outputs: Iterable[str | Path], inputs: Sequence[str]) -> None:
    """Refuse an output that cannot be written, or that would replace an input."""
    from planner.formats.files import require_writable

    for output in outputs:
        require_writable(output)
        # Under --periods, a folder stands for the files in it.
        is_in_folder = os.path.exists(output) and any(_is_same_file(file, Path(output).parent) for file in inputs)
        if is_in_folder or any(_is_same_file(file, output) for file in inputs):
            raise InputError(f"{output}: this is an input too, and would be lost. Choose another name.")


def _is_same_file(first: str | Path, second: str | Path) -> bool:
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)


def require_report(report: str | None, inputs: Sequence[str]) -> None:
    """Refuse a bad name for a report before any work is spent."""
    from planner.formats.writing import by_ending

    if report is not None:
        by_ending(dict.fromkeys([".html", ".htm"]), report)
        require_spared([report], inputs)


def save_instance(instance: Instance, output: str | None, as_json: bool, inputs: Sequence[str] = ()) -> None:
    """Write an instance to `output`; and to standard output, if asked or if no file was written."""
    from planner.formats import native
    from planner.formats.files import write_files
    from planner.formats.writing import instance_files

    is_saved = False
    if output is not None:
        files = instance_files(instance, output, note)
        require_spared(files, inputs)
        with deferring_errors():
            write_files(files)
            is_saved = True
            tell(f"Wrote {', '.join(map(str, files))}.")
    if as_json or not is_saved:
        show_json(native.write(instance)[""])


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


def show_library_notices() -> None:
    """Print what the library logs to standard error."""
    # Dask's client logs tracebacks when it loses its scheduler, which the planner reports in one line.
    logging.getLogger("distributed.client").disabled = True
    logger = logging.getLogger("planner")
    logger.setLevel(logging.INFO)
    if not any(isinstance(handler, _Notices) for handler in logger.handlers):
        logger.addHandler(_Notices())
