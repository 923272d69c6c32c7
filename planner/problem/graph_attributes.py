"""Attributes that graphs have and tables do not."""

from typing import Any

from planner.problem.numbers import to_number


def place_of(attributes: dict[str, Any]) -> dict[str, object]:
    """Remove a node's ``pos``, if it is a pair of numbers, and return it as `lon` and `lat`."""
    if isinstance(attributes.get("pos"), str | dict):
        return {}
    try:
        lon, lat = attributes["pos"]
        place: dict[str, object] = {"lon": to_number(lon, "lon"), "lat": to_number(lat, "lat")}
    except (KeyError, TypeError, ValueError):
        return {}
    del attributes["pos"]
    return place
