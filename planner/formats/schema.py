"""JSON Schemas of the native formats, made from the types. ``python -m planner.formats.schema FOLDER`` writes them."""

import json
import sys
from pathlib import Path
from typing import Any

import msgspec

from planner.formats import json_plan, native
from planner.problem.igp import SegmentLimits
from planner.problem.instance import LinkModel
from planner.problem.layout import Column
from planner.problem.plan import Plan
from planner.problem.records import Demand, Link, Node
from planner.problem.routes import Recovery, Route
from planner.problem.timeline import TIME_FIELDS
from planner.problem.vpns import Vpn


class Instance(msgspec.Struct):
    """A network and its demands."""

    name: str = ""
    link_model: LinkModel = "undirected"
    unit: str | None = None
    horizon: int | None = None
    guard_slots: int | None = None
    start_time: str | None = None
    slot_length: int | None = None
    timezone: str | None = None
    nodes: tuple[Node, ...] = ()
    links: tuple[Link, ...] = ()
    demands: tuple[Demand, ...] = ()
    vpns: tuple[Vpn, ...] = ()
    columns: tuple[Column, ...] = ()
    periods: tuple[str, ...] = ()
    routes: tuple[Route, ...] = ()
    recovery: tuple[Recovery, ...] = ()
    segment_limits: SegmentLimits | None = None


def schemas() -> dict[str, str]:
    """Return the text of each schema, by its file's name."""
    instance_schema = _schema_of(Instance, native.FORMAT)
    _allow_times_as_text(instance_schema)
    plan_schema = _schema_of(Plan, json_plan.FORMAT)
    links_or_segments = [{"required": ["links"]}, {"required": ["segments"]}]
    plan_schema["$defs"]["Route"] |= {"required": ["demand"], "anyOf": links_or_segments}
    return {"instance.json": _text(instance_schema), "plan.json": _text(plan_schema)}


def _schema_of(kind: type, version: str) -> Any:
    """Return the schema of a file that holds one value of this type, and names its format."""
    schema = _with_numbers(msgspec.json.schema(kind))
    schema["$schema"] = "https://json-schema.org/draft/2020-12/schema"
    schema["$defs"][kind.__name__]["properties"]["format"] = {"const": version}
    return schema


def _allow_times_as_text(schema: Any) -> None:
    """Let each field of time be a date or a length such as "15min", which the reader turns into a number."""
    for definition in schema["$defs"].values():
        properties = definition["properties"]
        for name in properties.keys() & {*TIME_FIELDS, "slot_length"}:
            properties[name] = {"type": ["integer", "string", "null"]}


def _with_numbers(part: Any) -> Any:
    """Return part of a schema with its decimals as numbers, as the planner writes them. msgspec has them as text."""
    if isinstance(part, list):
        return [_with_numbers(entry) for entry in part]
    if not isinstance(part, dict):
        return part
    if part.get("format") == "decimal":
        return {"type": "number"}
    return {key: _with_numbers(value) for key, value in part.items()}


def _text(schema: Any) -> str:
    """Return the schema as JSON, with a line break after the properties of each type."""
    return json.dumps(schema, sort_keys=True).replace('}}, "', '}},\n"') + "\n"


if __name__ == "__main__":
    for file, text in schemas().items():
        Path(sys.argv[1], file).write_text(text, encoding="utf-8")
