"""One instance from one or more files, whose formats are told by their content."""

import gc
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from planner.formats import assembly, doubts, left_out, registry, series
from planner.formats.descriptions import descriptions
from planner.formats.draft import KINDS, SCENARIO, Draft
from planner.formats.files import Packed, PathLike
from planner.formats.foreign import sndlib
from planner.formats.inputs import name_of, texts_of
from planner.formats.rescaling import unify_units
from planner.formats.selection import Pairs, Selection, require_some_row, to_selection, unused_options
from planner.problem.errors import InputError, InputNote, quoted, raise_faults
from planner.problem.headings import option
from planner.problem.instance import TIME_SETTINGS, Instance, LinkModel, to_link_model
from planner.problem.numbers import Number
from planner.problem.spellings import unify_spellings

EITHER = "links or demands"  # what a file holds whose one table could be either


@dataclass(frozen=True)
class Input:
    """An instance that still knows the files and lines of its records."""

    instance: Instance
    link_model_is_assumed: bool
    _draft: Draft

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Add file and line to the block's errors about records."""
        try:
            yield
        except InputError as error:
            raise self._draft.locate(error) from None

    def require_demands(self) -> None:
        """Refuse a bare network, on which everything would fit. An empty list of demands is fine."""
        if not {"demands", "vpns"} & self._draft.sections:
            remedy = f"Pass their file too.{_other_reading(self._draft, 'links', 'demands')}"
            raise InputError(f"{self._draft.source.name}: there are no demands. {remedy}")


def read(
    *inputs: PathLike,
    capacity: Number | float | str | None = None,
    scale: Number | float | None = None,
    link_model: LinkModel | None = None,
    encoding: str | None = None,
    horizon: int | None = None,
    guard_slots: int | None = None,
    start_time: str | None = None,
    slot_length: int | str | None = None,
    timezone: str | None = None,
    columns: Pairs | None = None,
    where: Pairs | None = None,
    sheets: Iterable[str] | None = None,
    layer: str | None = None,
    periods: bool = False,
    routing: str = "explicit",
) -> Instance:
    """Return the instance that the files give together. Each file's format is told by its content.

    Args:
        *inputs: Files in JSON, CSV, Excel, GML or GraphML, or in the formats of SNDlib, REPETITA, pyNTM, min-RWA,
            GNPy, Net2Plan, Cisco WAE or ROADEF 2026. They may be gzipped. ``example:NAME`` is a built-in example,
            and ``topohub:NAME`` a network of TopoHub.
        capacity: The capacity of the links that have none. It may have a unit, as ``"10G"`` has.
        scale: A factor for the size of every demand.
        link_model: ``undirected``, ``duplex`` or ``directed``. By default that of the files, or else undirected.
        encoding: That of the files with no byte-order mark. By default UTF-8, or failing that the likeliest code page.
        horizon, guard_slots, start_time, slot_length, timezone: Override the files' settings of time. See `Instance`.
        columns: The heading that stands for a field, as in ``{"bandwidth": "CIR"}``. Under ``"attribute"``, the
            headings of columns that are only your own.
        where: The values that a row must have under a heading, as in ``{"Status": ["Active", "Planned"]}``.
        sheets: The only sheets of workbooks that are read.
        layer: The layer that is read of a file that has several.
        periods: Take each file or sheet of demands as one period. A folder or a tar archive then stands for its files.
        routing: What the instance is for: ``explicit`` routes, or ``igp``. Under ``igp``, the files of pyNTM and WAE
            give whole capacities and the demands' traffic, in place of what RSVP may reserve and what LSPs do.

    Returns:
        The instance, with all rates converted to the first unit that a file gives.

    Raises:
        InputError: If a file cannot be read or is not valid. Each line of the message has a file, a line and a remedy.

    Warns:
        InputNote: For anything that was left out or had to be interpreted.

    >>> len(read("example:triangle").demands)
    3
    """
    notes: list[str] = []
    times = {
        "horizon": horizon,
        "guard_slots": guard_slots,
        "start_time": start_time,
        "slot_length": slot_length,
        "timezone": timezone,
    }
    loaded = load(
        inputs,
        notes.append,
        capacity=capacity,
        scale=scale,
        link_model=link_model,
        encoding=encoding,
        times=times,
        selection=to_selection(columns, where, sheets, layer, periods),
        routing=routing,
    )
    for note in notes:
        warnings.warn(note, InputNote, stacklevel=2)
    return loaded.instance


def load(
    inputs: Sequence[PathLike | Packed],
    note: Callable[[str], None],
    *,
    capacity: object = None,
    scale: object = None,
    link_model: object = None,
    encoding: str | None = None,
    times: Mapping[str, object] | None = None,
    last_demands_only: bool = False,
    selection: Selection | None = None,
    describe: Callable[[str], None] | None = None,
    routing: str = "explicit",
) -> Input:
    """Read as `read` does, but pass each note to `note`, and return the instance with the lines of its records.

    `times` holds the settings of time, by name. With `last_demands_only`, the demands of the last input take the place
    of all others. `describe` gets a line for each file or sheet, which says what it was taken for.
    """
    if routing not in ("explicit", "igp"):
        raise InputError(f"routing is {quoted(routing)}. Use explicit or igp.")
    draft = Draft(two_way=link_model is not None and to_link_model(link_model) != "directed")
    draft.follows_igp = routing == "igp"
    draft.selection = selection or Selection()
    for name, value in (times or {}).items():
        if value is not None:
            draft.settings[name] = TIME_SETTINGS[name](value)
    try:
        with _without_garbage_collection():
            try:
                _read_files(inputs, draft, encoding)
            finally:  # A series that is not taken as one may be the cause of an error.
                if not draft.selection.periods and not last_demands_only:
                    series.note_likely_series(draft)
            if describe is not None:
                for line in descriptions(draft):
                    describe(line)
            _note_unused_options(draft)
            _require_links(draft)
            unit = _unified(draft, name_of(inputs[-1]) if last_demands_only else None)
            return _assembled(draft, unit, capacity, scale, link_model or draft.settings.get("link_model"))
    finally:
        for message in draft.notes:
            note(message)


def _unified(draft: Draft, demand_file: str | None) -> str | None:
    """Leave in the draft one list of demands, with all rates in one unit. Return that unit."""
    period_files = series.period_files(draft, demand_file)
    assembly.replace_own_demands(draft, demand_file, period_files)
    unit = unify_units(draft)
    if draft.selection.periods:
        series.join_series(draft, period_files)
    return unit


def _assembled(draft: Draft, unit: str | None, capacity: object, scale: object, stated_model: object) -> Input:
    unit = assembly.fill_capacities(draft, capacity, unit)
    if scale is not None:
        assembly.scale_demands(draft, scale)
    sndlib.note_installed_setup_costs(draft)
    if "nodes" not in draft.sections:
        assembly.infer_nodes(draft)
    assembly.refuse_respelt_ids(draft)
    left_out.settle(draft)
    unify_spellings(draft.records)
    assembly.drop_self_loops(draft)
    doubts.note_unknown_delays(draft)
    if not stated_model:
        doubts.note_both_directions(draft)
    link_model = to_link_model(stated_model or "undirected")
    if link_model == "directed":
        doubts.note_unused_reverse_metrics(draft)
    instance = assembly.build_instance(draft, link_model, unit)
    return Input(instance, link_model_is_assumed=not stated_model, _draft=draft)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Pause the collector, which would go over millions of new objects again and again, and find no cycle."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def sections_in(file: PathLike, selection: Selection | None = None, encoding: str | None = None) -> set[str]:
    """Return which of nodes, links, demands (or VPNs) and a scenario a file holds, even if it cannot be read alone."""
    draft = Draft(selection=selection or Selection())
    try:
        _read_files([file], draft, encoding)
        _require_links(draft)
    except InputError:
        if not draft.sections and not draft.rules:
            raise
    if [source.is_either for source in draft.sources] == [True]:
        return {EITHER}
    return {"demands" if section == "vpns" else section for section in draft.sections & {*KINDS, SCENARIO}}


def _read_files(inputs: Sequence[PathLike | Packed], draft: Draft, encoding: str | None = None) -> None:
    if not inputs:
        raise InputError("there is no input. Name a file, or example:triangle.")
    waiting = sorted(texts_of(inputs, draft, encoding), key=lambda file: registry.turn_of(file.text))
    while waiting:
        name, text = waiting.pop(0)  # so that each text is freed once it is read
        if not text.strip():
            raise InputError(f"{name}: the file is empty. Check that it was saved whole.")
        draft.begin(name)
        reader = registry.reader_for(name, text)
        reader(text, draft)
    draft.read_deferred()
    raise_faults(draft.faults)


def _note_unused_options(draft: Draft) -> None:
    draft.notes += unused_options(draft.heading_options)
    if draft.selection.sheets and "sheet" not in draft.used_options:
        draft.notes.append("--sheet is not used, since no input is a workbook.")
    if draft.selection.layer is not None and "layer" not in draft.used_options:
        draft.notes.append("--layer is not used, since no input has layers.")
    require_some_row(draft.heading_options)


def _require_links(draft: Draft) -> None:
    if "links" not in draft.sections:
        raise InputError(
            f"{draft.source.name}: there are no links. Pass the network's file too; in CSV, links have the "
            f"columns source, target and capacity.{_other_reading(draft, 'demands', 'links')}"
        )


def _other_reading(draft: Draft, taken_for: str, wanted: str) -> str:
    """Return a sentence with the option that would make a table of one section the missing table of another."""
    tables = [source for source in draft.sources_of(taken_for) if source.rates_heading]
    if not tables or len(draft.sources) == 1:
        return ""
    source = tables[0] if wanted == "links" else tables[-1]
    given = option("--column", "capacity" if wanted == "links" else "bandwidth", str(source.rates_heading))
    return f" If {source.name} holds the {wanted}, give {given}."
