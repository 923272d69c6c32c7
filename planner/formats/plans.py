"""Reading a plan in the format that its content shows, and writing one in the format that the file's ending names."""

import warnings
from collections.abc import Callable
from pathlib import Path

from planner.formats import json_plan, native
from planner.formats.decoding import decode
from planner.formats.excel import workbook
from planner.formats.files import PathLike, read_bytes, unzipped, write_files
from planner.formats.foreign import graphml_plan, roadef_solution, sndlib_solution
from planner.formats.json_plan import plan_json as plan_json
from planner.formats.json_text import Document
from planner.formats.plan_tables import table_plan_reader, table_plan_writer
from planner.formats.writing import by_ending
from planner.problem.errors import InputError, InputNote
from planner.problem.growth import with_traffic_of
from planner.problem.instance import Instance
from planner.problem.plan import Plan

PLAN_WRITERS: dict[str, Callable[[Instance, Plan], bytes]] = {
    ".json": lambda _, plan: plan_json(plan),
    ".csv": table_plan_writer.write_csv,
    ".xlsx": table_plan_writer.write_workbook,
    ".sol": sndlib_solution.write,
    ".graphml": graphml_plan.write,
}


def write_plan(instance: Instance, plan: Plan, path: PathLike) -> None:
    """Write a plan in the format that the ending of `path` names. A failure leaves an old file as it was.

    Args:
        instance: The instance that the plan is for.
        plan: What to write.
        path: It ends in ``.json``, ``.csv``, ``.xlsx``, ``.sol`` (SNDlib) or ``.graphml``. Only JSON keeps all of a
            plan, and the last two cannot be read back. CSV and Excel have the user's own columns before the plan's.
            Under growth, their bandwidths and loads are those of the year that the plan's routes are for. A name that
            ends in ``-srpaths.json`` gets the plan's segment lists as a solution of ROADEF 2026.

    Raises:
        InputError: If the ending names no format, the format cannot hold the plan, or the file cannot be written.
    """
    is_solution = Path(path).name.lower().endswith(roadef_solution.ENDING)
    writer = roadef_solution.write if is_solution else by_ending(PLAN_WRITERS, path)
    write_files({Path(path): writer(with_traffic_of(instance, plan), plan)})


def read_plan(path: PathLike, instance: Instance | None = None) -> Plan:
    """Return the plan that a file holds. Whether it is true is for `check` to say.

    Args:
        path: A file in JSON, CSV or Excel, which may be gzipped. Its format is told by its content.
        instance: The instance that the plan is for. Only a ROADEF 2026 solution needs it, for its demands and nodes.

    Returns:
        The plan. A table has no certificate, so an infeasible plan comes back from one as ``unknown``.

    Raises:
        InputError: If the file cannot be read, or holds no plan.

    Warns:
        InputNote: For a field, a column or a sheet that is no part of a plan. The user's own columns get none.

    >>> from tempfile import TemporaryDirectory
    >>> from planner import read, solve
    >>> instance = read("example:triangle")
    >>> with TemporaryDirectory() as folder:
    ...     write_plan(instance, solve(instance), f"{folder}/plan.csv")
    ...     len(read_plan(f"{folder}/plan.csv").routes)
    3
    """
    notes: list[str] = []
    plan = load_plan(path, notes.append, None if instance is None else lambda: instance)
    for note in notes:
        warnings.warn(note, InputNote, stacklevel=2)
    return plan


def load_plan(path: PathLike, note: Callable[[str], None], instance: Callable[[], Instance] | None = None) -> Plan:
    """Return the plan as `read_plan` does, but pass each note to `note`. `instance` is called only if it is needed."""
    name = str(path)
    data = unzipped(read_bytes(path), name)
    if workbook.recognizes(data):
        return table_plan_reader.read_workbook(data, name, note)
    # --encoding applies to instances only.
    text = decode(data, name, lambda message: note(message.replace("give --encoding", "save it as UTF-8")))
    if text.lstrip().startswith(("?SNDlib", "<")):
        raise InputError(f"{name}: SNDlib solutions and GraphML are not read as plans. Pass JSON, CSV or Excel.")
    if not native.recognizes(text) and not name.lower().endswith(".json"):
        return table_plan_reader.read_csv(text, name, note)
    document = Document(text, name)
    if not roadef_solution.recognizes(document.members):
        return json_plan.read(document, name, note)
    if instance is None:
        remedy = "Pass it to planner check, or to read_plan with its instance."
        raise InputError(f"{name}: a ROADEF solution has segment lists, and cannot be read here. {remedy}")
    return roadef_solution.read(document, name, instance(), note)
