"""Units of bit rate."""

import re
from decimal import Decimal

_RATE = re.compile(r"([kKmMgGtT]?)(?:b|b/s|bps|BPS|(?i:bits?(?:/s|/sec|ps)?))|([kKmMgGtT])")
_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9, "t": 12}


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
