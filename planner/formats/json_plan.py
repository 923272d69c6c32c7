"""A plan as JSON, which holds all of it."""

import re
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import msgspec
from msgspec.structs import asdict

from planner.formats.json_text import Document, encode
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.numbers import MOST_DIGITS
from planner.problem.plan import Bottleneck, Plan

FORMAT = "rain-planner-plan/1"

# A plan's figures are sums of products of the instance's numbers, and so may be longer than those.
_MOST_PLAN_DIGITS = 4 * MOST_DIGITS
_REMEDY = "Mend it, or write the plan again."
_NO_ENTRY = -1  # for a member as a whole
_PLACE_IN_ERROR = re.compile(r"`\$\.(\w+)(?:\[([0-9]+)\])?")  # as msgspec writes it: `$.routes[3]

Place = tuple[str | int, ...]  # the keys and positions that lead to a value
Locate = Callable[[str, int], str]  # the file and line of a member, or of one entry of its list


def plan_json(plan: Plan) -> bytes:
    """Return the plan in its native format."""
    always = ["objective", "routes", "rejected", "certificate", "link_model"]
    if plan.additions is not None:
        always.append("additions")
    members = _given(plan, *always)
    if not plan.shared:
        del members["shared"]
    members["stats"] = _given(plan.stats, "seconds", "decided_seconds")
    members["objective"] = plan.objective and _given(plan.objective, "value", "bound")
    if plan.bottlenecks:
        members["bottlenecks"] = [_bottleneck_members(bottleneck) for bottleneck in plan.bottlenecks]
    return encode({"format": FORMAT, **members})


def _bottleneck_members(bottleneck: Bottleneck) -> dict[str, object]:
    """Return the JSON members of a bottleneck. `forced` and `sources` are left out where they are empty."""
    return _given(bottleneck, "nodes", "links", "largest", "give_up")


def read(document: Document, name: str, note: Callable[[str], None]) -> Plan:
    """Return the plan in the file `name`. Each field that a plan does not have gets a `note`."""
    members = dict(document.members)
    given = members.pop("format", FORMAT)
    if given != FORMAT:
        raise InputError(f"{name}:{document.line_of('format')}: format is {quoted(given)}. Pass a plan, in {FORMAT!r}.")
    return to_plan(members, lambda member, entry: f"{name}:{document.line_of(member, entry)}", note)


def to_plan(members: Mapping[str, Any], locate: Locate, note: Callable[[str], None]) -> Plan:
    """Return the plan that has these JSON members. A null stands for a member that is left out."""
    given = {key: value for key, value in members.items() if value is not None}
    if isinstance(given.get("routes"), list):
        given["routes"] = list(map(_with_links, given["routes"]))
    try:
        plan = msgspec.convert(given, Plan)
        msgspec.json.encode(plan)
    except UnicodeError:
        raise InputError(f"{locate('', _NO_ENTRY)}: a name is not valid Unicode. {_REMEDY}") from None
    except (msgspec.ValidationError, OverflowError) as error:
        raise InputError(f"{_where(_place_of(error), locate)}: {error}. {_REMEDY}") from None

    noted = set()
    for place, written, value in _parts(given, plan, ()):
        if not isinstance(value, msgspec.Struct):
            _require_in_range(written, value, place, locate)
            continue
        known = {*value.__struct_fields__, value.__struct_config__.tag_field}
        for key in sorted(written.keys() - known):
            field = _dotted((*place, key))
            if field not in noted:
                noted.add(field)
                hint = suggestion(key, value.__struct_fields__)
                note(f"{_where((*place, key), locate)}: field {quoted(field)} is not used, and not checked.{hint}")
    return plan


def _with_links(route: object) -> object:
    """Return the members of a route. One that has segments may leave out its empty list of links."""
    return {"links": [], **route} if isinstance(route, dict) and route.get("segments") else route


def _place_of(error: Exception) -> Place:
    """Return the member, and any entry of its list, that an error of msgspec names."""
    found = _PLACE_IN_ERROR.search(str(error))
    if found is None:
        return ("",)
    if found[2] is None:
        return (found[1],)
    return found[1], int(found[2])


def _given(value: msgspec.Struct, *always: str) -> dict[str, object]:
    """Return the fields that are set, and those that are `always` written."""
    return {name: given for name, given in asdict(value).items() if name in always or given not in (None, ())}


def _parts(written: Any, value: Any, place: Place) -> Iterator[tuple[Place, Any, Any]]:
    """Yield each record and number within `value`: its place, what the file has there, and what that was read as."""
    if isinstance(value, int | float | Decimal):
        yield place, written, value
    elif isinstance(value, msgspec.Struct):
        yield place, written, value
        for key in written:
            if key in value.__struct_fields__:
                yield from _parts(written[key], getattr(value, key), (*place, key))
    elif isinstance(value, dict):
        for key, member in value.items():
            yield from _parts(written[key], member, (*place, key))
    elif isinstance(value, tuple) and value and not isinstance(value[0], str):
        for position, entry in enumerate(value):
            yield from _parts(written[position], entry, (*place, position))


def _require_in_range(written: object, value: float | Decimal, place: Place, locate: Locate) -> None:
    number = Decimal(value)
    if number.is_finite():
        places = -int(number.as_tuple().exponent)
        if max(number.adjusted(), places) <= _MOST_PLAN_DIGITS:
            return
    raise InputError(
        f"{_where(place, locate)}: {_dotted(place)} is {quoted(written)}, which is not a number with up to "
        f"{_MOST_PLAN_DIGITS} digits on either side of the point. {_REMEDY}"
    )


def _dotted(place: Place) -> str:
    return ".".join(step for step in place if isinstance(step, str))


def _where(place: Place, locate: Locate) -> str:
    if len(place) > 1 and isinstance(place[1], int):
        return locate(str(place[0]), place[1])
    return locate(str(place[0]), _NO_ENTRY)
