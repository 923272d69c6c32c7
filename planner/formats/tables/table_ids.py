"""Which column of a table gives the ids, and which groups its rows into services. Their cells decide."""

from collections import Counter
from collections.abc import Sequence

from planner.formats.draft import Draft
from planner.formats.tables.grid import Grid
from planner.problem.errors import quoted
from planner.problem.field_names import SERVICE_IDS
from planner.problem.headings import option
from planner.problem.phrases import counted
from planner.problem.vocabulary import Meaning, own_option

_SERVICE_KEYS = {*SERVICE_IDS.split(), "servicename"}


def settle_ids(grid: Grid, columns: list[Meaning], section: str) -> None:
    """Change the meanings of the columns that could be ids, where their cells speak against the usual one.

    A service id that repeats names a service. An id that repeats gives way to one that does not. With no id at all, a
    column ``Service`` that has a name of its own in each row is the id.
    """
    if section == "demands":
        _take_repeated_service_id(grid, columns)
    chosen = _position_of("id", columns)
    if chosen is not None and _is_netbox_key(columns[chosen], columns):
        _give_way(chosen, [at for at, column in enumerate(columns) if column.rival_of == "id"], grid, columns)
        return
    if chosen is not None and (columns[chosen].rank <= 0 or not grid.repeats(chosen)):
        return
    rivals = sorted(
        (at for at, column in enumerate(columns) if column.rival_of == "id"), key=lambda at: columns[at].rank
    )
    service = _position_of("service", columns)
    if chosen is None and service is not None and columns[service].rank == 0:
        rivals.append(service)
    _give_way(chosen, rivals, grid, columns)


def _is_netbox_key(chosen: Meaning, columns: Sequence[Meaning]) -> bool:
    """Return whether a column is the ``ID`` of an export from NetBox, which only its database knows circuits by."""
    return chosen.heading == "ID" and not chosen.is_given and any(column.key == "commitrate" for column in columns)


def _give_way(chosen: int | None, rivals: Sequence[int], grid: Grid, columns: list[Meaning]) -> None:
    """Make the first rival that has a name of its own in each row the id, in place of the column `chosen`."""
    for at in rivals:
        if all(grid.columns[at]) and not grid.repeats(at):
            if chosen is not None:
                columns[chosen] = columns[chosen]._replace(field=None, rival_of="id")
            columns[at] = columns[at]._replace(field="id", rival_of=None)
            return


def refuse_repeated_id(grid: Grid, columns: Sequence[Meaning], section: str, draft: Draft) -> None:
    """Record a fault if a column that was only taken for the ids repeats one, and say what else it could be."""
    at = _position_of("id", columns)
    if at is None or columns[at].rank <= 0 or not grid.repeats(at):
        return
    heading = columns[at].heading
    remedy = f"If the column is only yours, give {own_option(heading, section)}."
    if section == "demands":
        remedy += f" If such rows are admitted together, {option('--column', 'service', heading)}."
    seen = set()
    for line, name in zip(grid.lines, grid.columns[at], strict=True):
        if name and name in seen:
            draft.fault(line, f"{section[:-1]} id {quoted(name)} is used twice. Give each its own id. {remedy}")
            return
        seen.add(name)


def ids_within_services(grid: Grid, columns: Sequence[Meaning]) -> list[str | None] | None:
    """Return ids such as ``S1/LON-FRA``, if service ids that repeat are all that the rows have. Otherwise None."""
    service = _position_of("service", columns)
    if service is None or columns[service].key not in _SERVICE_KEYS or _position_of("id", columns) is not None:
        return None
    services, sources, targets = (_cells_of(field, grid, columns) for field in ("service", "source", "target"))
    sizes = Counter(services)
    taken: Counter[str] = Counter()
    ids: list[str | None] = []
    for name, source, target in zip(services, sources, targets, strict=True):
        own = name if sizes[name] == 1 else f"{name}/{source}-{target}"
        taken[own] += 1
        if name:
            ids.append(own if taken[own] == 1 else f"{own}/{taken[own]}")
        else:
            ids.append(None)
    return ids


def services_remark(grid: Grid, columns: Sequence[Meaning], section: str) -> str | None:
    """Return the note that says how rows are grouped into services. None if none are, or if that was surely meant."""
    at = _position_of("service", columns)
    if at is None or columns[at].is_given:
        return None
    heading = columns[at].heading
    if heading == "service" and any(column.heading in ("id", "vpn") for column in columns):
        return None  # The planner writes its tables so.
    sizes = Counter(filter(None, grid.columns[at]))
    if not sizes or max(sizes.values()) == 1:
        return None
    ((largest, size),) = sizes.most_common(1)
    return (
        f"column {quoted(heading)} groups {sizes.total():,} rows into {counted(len(sizes), 'service')}, such as "
        f"{quoted(largest)} with {size:,}. A service is admitted whole or not at all. If the column only names a "
        f"product, or is only yours, give {own_option(heading, section)}."
    )


def _take_repeated_service_id(grid: Grid, columns: list[Meaning]) -> None:
    service = _position_of("service", columns)
    if service is not None and columns[service].is_given:
        return
    for at, column in enumerate(columns):
        is_candidate = "id" in (column.field, column.rival_of) and not column.is_given
        if not is_candidate or column.key not in _SERVICE_KEYS or not grid.repeats(at):
            continue
        is_a_mere_name = column.key == "servicename" and column.field is None
        if is_a_mere_name or (service is not None and columns[service].heading == "service"):
            continue
        if service is not None:
            columns[service] = columns[service]._replace(field=None, rival_of="service")
        columns[at] = column._replace(field="service", rival_of=None)
        return


def _position_of(field: str, columns: Sequence[Meaning]) -> int | None:
    return next((at for at, column in enumerate(columns) if column.field == field), None)


def _cells_of(field: str, grid: Grid, columns: Sequence[Meaning]) -> list[str]:
    return grid.columns[[column.field for column in columns].index(field)]
