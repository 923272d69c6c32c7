"""Units of bit rate, of delay and of length."""

import re
from decimal import Decimal

_RATE = re.compile(r"([kKmMgGtT]?)(?:b|b/s|bps|BPS|(?i:bits?(?:/s|/sec|ps)?))|([kKmMgGtT])")
_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9, "t": 12}
_MILLISECONDS = {
    "ms msec msecs millisecond milliseconds": "1",
    "us \u03bcs usec \u03bcsec microsecond microseconds": "0.001",
    "ns nsec nanosecond nanoseconds": "0.000001",
    "s sec secs second seconds": "1000",
}
_KILOMETRES = {
    "km kms kilometre kilometres kilometer kilometers": "1",
    "m metre metres meter meters": "0.001",
    "mi mile miles": "1.609344",
    "ft feet": "0.0003048",
}


def rate_exponent(unit: str) -> int | None:
    """Return the power of ten that turns `unit` into bit/s, or None if it is not a bit rate. ``MB/s`` is not.

    >>> rate_exponent("Gbps"), rate_exponent("kbit/s"), rate_exponent("10G"), rate_exponent("MB/s")
    (9, 3, None, None)
    """
    match = _RATE.fullmatch(unit.strip())
    if match is None:
        return None
    prefix = match[1] or match[2] or ""
    return _EXPONENTS[prefix.lower()]


def conversion(unit: str, wanted: str) -> Decimal | None:
    """Return the factor from `unit` to `wanted`, or None if they cannot be compared."""
    exponent = rate_exponent(unit)
    wanted_exponent = rate_exponent(wanted)
    if exponent is None or wanted_exponent is None:
        return Decimal(1) if unit == wanted else None
    return Decimal(1).scaleb(exponent - wanted_exponent)


def own_unit(field: str) -> str:
    """Return the unit in which a record keeps a delay or a length."""
    return "km" if field == "length" else "ms"


def measure_factor(field: str, unit: str) -> Decimal | None:
    """Return the factor from `unit` to the ms of a delay or the km of a length. None if it is no such unit.

    >>> measure_factor("delay", "us"), measure_factor("length", "miles")
    (Decimal('0.001'), Decimal('1.609344'))
    """
    for names, factor in (_KILOMETRES if field == "length" else _MILLISECONDS).items():
        if unit.strip().casefold() in names.split():
            return Decimal(factor)
    return None
