"""Attributes that graphs have and tables do not."""

from typing import Any


def place_of(attributes: dict[str, Any]) -> dict[str, object]:
    """Remove a node's ``pos``, if it is a pair of numbers, and return it as `lon` and `lat`."""
    if isinstance(attributes.get("pos"), str | dict):
        return {}
    try:
        lon, lat = attributes["pos"]
        place: dict[str, object] = {"lon": float(lon), "lat": float(lat)}
    except (KeyError, TypeError, ValueError, OverflowError):
        return {}
    del attributes["pos"]
    return place
