"""Plans as JSON, which holds all of one, and as CSV, which holds the routes and the rejections."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import msgspec
from msgspec.structs import asdict, replace

from planner.formats import exports, native, workbook
from planner.formats.files import PathLike, decode, read_bytes, unzipped, write_files
from planner.formats.json_text import Document, encode
from planner.formats.table import Table, join_names, split_names
from planner.formats.table import encode as encode_table
from planner.formats.writing import by_ending, require_csv_names
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import Number, plain, to_amount
from planner.problem.optics import Optics
from planner.problem.plan import Addition, Backup, Plan, Rejection, Route
from planner.problem.records import to_count
from planner.problem.upgrades import upgraded

FORMAT = "rain-planner-plan/1"
_COLUMNS = ("demand", "source", "target", "bandwidth", "status", "hops", "nodes", "links", "reason")
_EXTRAS = ("start", "duration", "rates", "wavelength", "wavelengths")
_BACKUP = ("backup_nodes", "backup_links")
_NEEDED = ("demand", "status", "links")


def write_plan(instance: Instance, plan: Plan, path: PathLike) -> None:
    """Write a plan of `instance` as ``.json``, ``.csv``, ``.xlsx``, ``.sol`` (SNDlib) or ``.graphml``, atomically."""
    write_files({Path(path): by_ending(PLAN_WRITERS, path)(instance, plan)})


def read_plan(path: PathLike) -> Plan:
    """The plan in a JSON, CSV or Excel file. Whether it is true is for `check` to say."""
    # Names that were decoded wrongly cannot go unnoticed: the checker will not find them in the instance.
    if workbook.recognizes(data := unzipped(read_bytes(path), str(path))):
        return _from_csv(next(workbook.sheets(data, str(path)), ("", ""))[1], str(path))
    text = decode(data, str(path), lambda note: None)
    is_json = native.recognizes(text) or str(path).lower().endswith(".json")
    return (_from_json if is_json else _from_csv)(text, str(path))


def plan_json(plan: Plan) -> bytes:
    """The plan in its native format."""
    members = _given(
        plan,
        "objective",
        "routes",
        "rejected",
        "certificate",
        "link_model",
        *["additions"] * (plan.additions is not None),
    )
    members["stats"] = _given(plan.stats, "seconds", "decided_seconds")
    members["objective"] = plan.objective and _given(plan.objective, "value", "bound")
    return encode({"format": FORMAT, **members})


def _given(value: msgspec.Struct, *always: str) -> dict[str, object]:
    return {name: given for name, given in asdict(value).items() if name in always or given not in (None, ())}


def _plan_csv(instance: Instance, plan: Plan) -> bytes:
    require_csv_names(instance)
    if plan.additions is not None:
        return _additions_csv(instance, plan.additions)
    optics = plan.optics or Optics()
    demands = (
        {one.id: one for one in (optics.applied_to(instance) if plan.optics else instance).demands}
        if plan.request is None
        else {plan.request.demand.id: plan.request.demand}
    )
    extras = [name for name in _EXTRAS if any(getattr(route, name) not in (None, ()) for route in plan.routes)]
    backups = _BACKUP * any(route.backup for route in plan.routes)
    header = [*_COLUMNS, *extras, *backups, *["frequency (THz)"] * (optics.itu_grid is not None)]
    outcomes: dict[str, list[list[str]]] = defaultdict(list)
    for route in plan.routes:
        path = [join_names(route.nodes, ">"), join_names(route.links, ">")]
        more = [_extra(getattr(route, name)) for name in extras]
        backup = route.backup or Backup(())
        more += [join_names(backup.nodes, ">"), join_names(backup.links, ">")][: len(backups)]
        frequencies = tuple(filter(None, map(optics.frequency, route.wavelengths or [route.wavelength or 0])))
        outcomes[route.demand].append(["placed", str(len(route.links)), *path, "", *more, _extra(frequencies)])
    for entry in plan.rejected:
        outcomes[entry.demand].append(["rejected", "", "", "", entry.reason, *[""] * len(header)])
    if strays := outcomes.keys() - demands.keys() if plan.optics else outcomes.keys() ^ demands.keys():
        raise InputError(f"plan and instance differ in demand {quoted(min(strays))}. Pass the plan's instance.")
    rows = (
        [one.id, one.source, one.target, _extra(one.bandwidth), *outcome][: len(header)]
        for one in demands.values()
        for outcome in outcomes[one.id]
    )
    return encode_table(header, rows)


def _extra(value: Number | tuple[Number, ...] | None) -> str:
    return " ".join(map(plain, value)) if isinstance(value, tuple) else "" if value is None else plain(value)


def _additions_csv(instance: Instance, additions: Sequence[Addition]) -> bytes:
    links, rows = {link.id: link for link in instance.links}, []
    for one in additions:
        link = links[one.link]
        sizes = (f"{of.count} x {'unlimited' if of.capacity is None else plain(of.capacity)}" for of in one.modules)
        numbers = map(plain, (link.capacity or 0, one.capacity, one.cost))
        rows.append([link.id, link.source, link.target, *numbers, "; ".join(sizes)])
    return encode_table(("link", "source", "target", "installed", "added", "cost", "modules"), rows)


def _plan_workbook(instance: Instance, plan: Plan) -> bytes:
    sheets = {"Routes": _plan_csv(instance, replace(plan, additions=None))}
    if plan.horizon is None and plan.optics is None:
        rows = (
            [at.link.id, at.source, at.target, plain(at.capacity), plain(at.load)]
            for at in usage(upgraded(instance, plan), plan.routes)
        )
        sheets["Links"] = encode_table(("link", "source", "target", "capacity", "load"), rows)
    if plan.additions:
        sheets["Additions"] = _additions_csv(instance, plan.additions)
    return workbook.write(sheets)


PLAN_WRITERS: dict[str, Callable[[Instance, Plan], bytes]] = {
    ".json": lambda _, plan: plan_json(plan),
    ".csv": _plan_csv,
    ".xlsx": _plan_workbook,
    ".sol": exports.sndlib_solution,
    ".graphml": exports.graphml,
}


def _from_json(text: str, name: str) -> Plan:
    document = Document(text, name)
    if (given := document.members.get("format", FORMAT)) != FORMAT:
        raise InputError(f"{name}:{document.line_of('format')}: format is {quoted(given)}. Pass a plan, in {FORMAT!r}.")
    try:
        return msgspec.convert({key: value for key, value in document.members.items() if value is not None}, Plan)
    except (msgspec.ValidationError, UnicodeError) as error:
        place = re.search(r"`\$\.(\w+)(?:\[([0-9]+)\])?", str(error))
        line = document.line_of(place[1], int(place[2] or -1)) if place else 1
        raise InputError(f"{name}:{line}: {error}. Mend it, or write the plan again.") from None


def _from_csv(text: str, name: str) -> Plan:
    wanted = f"A plan in CSV needs the columns {', '.join(_NEEDED)}."
    table = Table(text, name, lambda cells: {cell.lower() for cell in cells} >= set(_NEEDED), wanted)
    header = [cell.lower() for cell in table.header]
    routes, rejected = [], []
    for line, cells in table:
        row = dict.fromkeys(_COLUMNS + _EXTRAS + _BACKUP, "") | dict(zip(header, cells, strict=False))
        if row["status"].lower() == "placed":
            links, nodes = (tuple(split_names(row[column], ">")) for column in ("links", "nodes"))
            try:
                start, duration, wavelength = (
                    to_count(row[key], key) if row[key] else None for key in ("start", "duration", "wavelength")
                )
                rates = tuple(to_amount(rate, "a rate") for rate in row["rates"].split())
                colours = tuple(to_count(colour, "a wavelength") for colour in row["wavelengths"].split())
            except InputError as error:
                raise InputError(f"{name}:{line}: {error}") from None
            backup_nodes, backup_links = (tuple(split_names(row[column], ">")) for column in _BACKUP)
            backup = Backup(backup_links, backup_nodes) if backup_nodes or backup_links else None
            routes.append(Route(row["demand"], links, nodes, start, duration, rates, wavelength, colours, backup))
        elif row["status"].lower() == "rejected":
            rejected.append(Rejection(row["demand"], row["reason"]))
        else:
            raise InputError(f"{name}:{line}: status is {quoted(row['status'])}. Use placed or rejected.")
    return Plan(status="unknown" if rejected else "feasible", routes=tuple(routes), rejected=tuple(rejected))
