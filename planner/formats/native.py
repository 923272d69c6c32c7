"""The planner's own instance format, in JSON."""

import msgspec

from planner.formats.draft import KINDS, NATIVE, Draft
from planner.formats.foreign import graphs, roadef, roadef_solution
from planner.formats.json_text import Document, encode
from planner.problem.attributes import to_attributes
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.field_names import NAMES
from planner.problem.field_rules import to_name
from planner.problem.instance import TIME_SETTINGS, Instance, to_link_model, to_periods
from planner.problem.layout import Column
from planner.problem.records import Demand, defaults, given_fields
from planner.problem.routes import Recovery, Route
from planner.problem.segment_limits import require_budget_per_period, to_segment_limits

FORMAT = "rain-planner/1"
_PLANNED = {"routes": Route, "recovery": Recovery}  # the members that come from a plan, with the type of their entries
_LIMITS = "segment_limits"
_INSTANCE_MEMBERS = ("name", "link_model", "unit", *TIME_SETTINGS, "periods", *KINDS, "columns", *_PLANNED, _LIMITS)
_LEFT_OUT_IF_EMPTY = ("periods", "vpns", *_PLANNED)
_MEMBERS = ("format", *_INSTANCE_MEMBERS)


def recognizes(text: str) -> bool:
    """Return whether the text begins as JSON does."""
    return text.lstrip().startswith(("{", "[{", "[\n", "[]"))


def read(text: str, draft: Draft) -> None:
    """Add the planner's own JSON, node-link JSON or a file of ROADEF 2026 to the draft."""
    document = Document(text, draft.source.name)
    if roadef.recognizes(document.members):
        roadef.read(document, draft)
        return
    if roadef_solution.recognizes(document.members):
        raise draft.fatal(1, "this is a ROADEF solution, and so a plan. Pass it with --plan.")
    if graphs.is_node_link(document.members):
        draft.source.taken_for = "node-link JSON"
        graphs.read_node_link(document, draft)
        return
    draft.source.taken_for = NATIVE
    draft.source.line_of = document.line_of
    members = {name: value for name, value in document.members.items() if value is not None}
    _require_format(members.get("format", FORMAT), document, draft)
    for name, value in members.items():
        if name in KINDS:
            continue
        try:  # `draft.on_line` would work out the lines of a file that has no fault.
            _read_setting(name, value, document, draft)
        except InputError as error:
            draft.fault(document.line_of(name), str(error))
    with draft.on_line(document.line_of("start_time"), fatal=True):
        draft.require_timeline()
    if members.keys().isdisjoint([*KINDS, *_PLANNED, _LIMITS]):
        raise draft.fatal(1, 'there are no "nodes", "links" or "demands". Add them, in lower case.')
    for section in KINDS:
        if section in members:
            _read_section(section, members[section], document, draft)


def write(instance: Instance) -> dict[str, bytes]:
    """Return the content of the one file, which adds nothing to its name."""
    members: dict[str, object] = {"format": FORMAT}
    for name in _INSTANCE_MEMBERS:
        value = getattr(instance, name)
        if value is not None and (value or name not in _LEFT_OUT_IF_EMPTY):
            members[name] = value
    if instance.periods:
        members["demands"] = [_without_peak(demand) if demand.bandwidths else demand for demand in instance.demands]
    if all(map(_is_plain, instance.columns)):
        del members["columns"]
    return {"": encode(members)}


def write_routes(instance: Instance) -> bytes:
    """Return a file with only the instance's routes and recovery, to be read beside tables."""
    return encode({"format": FORMAT, **{name: getattr(instance, name) for name in _PLANNED}})


def _without_peak(demand: Demand) -> dict[str, object]:
    """Return the fields of a demand but its `bandwidth`, which would go stale when someone edits its `bandwidths`."""
    return {name: value for name, value in given_fields(demand).items() if name != "bandwidth"}


def _is_plain(column: Column) -> bool:
    """Return whether a column goes by its field's own name, so that the file need not keep its heading."""
    name = f"{column.field} {column.period}" if column.period else column.field
    return column.heading in (name, f"{name} ({column.unit})") and not (column.yes or column.no)


def _columns(value: object) -> list[Column]:
    try:
        columns = msgspec.convert(value, list[Column])
    except msgspec.ValidationError as error:
        raise InputError(f"columns cannot be read ({error}). Correct or remove them.") from None
    for column in columns:
        to_attributes({column.heading: f"{column.unit}{column.yes}{column.no}{column.period}"}, "columns")
        if column.section not in KINDS:
            raise InputError(f"columns has the section {quoted(column.section)}. Use {', '.join(KINDS)}.")
        if column.field is not None and all(column.field != field for field, _ in NAMES[column.section].values()):
            raise InputError(f"columns has {quoted(column.field)}, which is no field of {column.section}. Correct it.")
    return columns


def _require_format(given: object, document: Document, draft: Draft) -> None:
    if given != FORMAT:
        if str(given).startswith("rain-planner-plan/"):
            remedy = "This is a plan: pass it with --plan."
        else:
            remedy = f"This version reads {FORMAT!r}; a later format needs a later planner."
        raise draft.fatal(document.line_of("format"), f"format is {quoted(given)}. {remedy}")


def _read_setting(name: str, value: object, document: Document, draft: Draft) -> None:
    if name == "link_model":
        draft.set_link_model(to_link_model(value))
    elif name == "name" and value != "":
        draft.settings.setdefault(name, to_name(value, name))
    elif name == "unit":
        draft.source.unit = to_name(value, name)
    elif name == "columns":
        draft.source.columns = _columns(value)
    elif name == "periods":
        draft.source.periods = to_periods(value)
    elif name in _PLANNED:
        _read_planned(name, value, document, draft)
    elif name == _LIMITS:
        _read_limits(value, document, draft)
    elif name in TIME_SETTINGS:
        draft.settings.setdefault(name, TIME_SETTINGS[name](value))
    elif name not in _MEMBERS:
        draft.note(document.line_of(name), f"{quoted(name)} is not used.{suggestion(name, _MEMBERS)}")


def _read_limits(value: object, document: Document, draft: Draft) -> None:
    """Take the limits on segments. A file with no traffic of its own leaves the periods to the others."""
    limits = to_segment_limits(value)
    periods = document.members.get("periods") or []
    if isinstance(periods, list) and (periods or document.members.get("demands")):
        require_budget_per_period(limits, periods)
    if draft.settings.setdefault(_LIMITS, limits) != limits:
        draft.note(document.line_of(_LIMITS), f"{quoted(_LIMITS)} is not used, since an earlier file has it too.")


def _read_planned(name: str, entries: object, document: Document, draft: Draft) -> None:
    """Take the `routes` or the `recovery`. Only their form is checked, since whoever uses them tests that they hold."""
    if not isinstance(entries, list):
        raise InputError(f"{name} is not a list. Put its entries in [ ].")
    planned = []
    for position, entry in enumerate(entries):
        try:
            planned.append(msgspec.convert(entry, _PLANNED[name]))
            msgspec.json.encode(planned[-1])  # It refuses a name that is not valid Unicode.
        except (msgspec.ValidationError, UnicodeError, OverflowError) as error:
            message = f"an entry of {name} cannot be read ({error}). Correct it, or remove the routes and the recovery."
            draft.fault(document.line_of(name, position), message)
    if draft.settings.setdefault(name, planned) != planned:
        draft.note(document.line_of(name), f"{quoted(name)} is not used, since an earlier file has it too.")


def _read_section(section: str, entries: object, document: Document, draft: Draft) -> None:
    if not isinstance(entries, list):
        raise draft.fatal(document.line_of(section), f"{section} is not a list. Put its entries in [ ].")
    draft.sections.add(section)
    draft.source.has_demands |= section == "demands"
    known = defaults(KINDS[section]).keys()
    noted = set()
    for position, entry in enumerate(entries):
        if not isinstance(entry, dict):
            message = f'{section} holds {quoted(entry)}. Write each entry as {{"id": ...}}.'
            draft.fault(document.line_of(section, position), message)
            continue
        for name in sorted(entry.keys() - known):
            del entry[name]
            if name not in noted:
                noted.add(name)
                message = f"field {quoted(name)} of {section} is not used.{suggestion(name, known)}"
                draft.note(document.line_of(section, position), message)
        draft.add(section, entry, position)
        entries[position] = None  # Frees memory as the records take it.
