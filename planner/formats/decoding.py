"""Text from the bytes of a file, in whichever encoding they are."""

import codecs
import re
from collections.abc import Callable
from itertools import islice

from planner.problem.errors import InputError

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]{1,30})""")
_LONGEST_DECLARATION = 200  # bytes
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "big5"]
_SAMPLE_LINES = 2000  # that are not ASCII, from which a code page is guessed
_WESTERN_BYTES_A_RUN = 60  # Western text has at most one run of three or more in so many bytes that are not ASCII.


def decode(data: bytes, name: str, note: Callable[[str], None], encoding: str | None = None) -> str:
    """Return the text, with plain line ends.

    Its encoding is the one that is marked, given or declared, or else UTF-8. Failing that, a code page is guessed.
    """
    stated = _stated_encoding(data, encoding)
    try:
        text = data.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        page = _likeliest_code_page(data)
        text = data.decode(page, errors="replace")
        if stated or "\ufffd" in text:
            raise InputError(f"{name}:{line}: this is not valid text. Save it as UTF-8, or give --encoding.") from None
        page_name = page.replace("cp125", "Windows-125")
        note(f"{name}:{line}: not UTF-8, so read as {page_name}. If names look wrong, give --encoding.")
    except (LookupError, UnicodeError):
        raise InputError(f"{name}: the encoding {stated!r} is unknown. Use one like utf-8 or cp1251.") from None
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file. Save it as CSV or JSON, in UTF-8.")
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # a byte-order mark, and DOS's end of file
    text = text.replace("\r\n", "\n")
    return text if "\n" in text else text.replace("\r", "\n")


def _stated_encoding(data: bytes, given: str | None) -> str | None:
    """Return the encoding that the file shows or the user gives, or None if neither does."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if given is not None:
        return given
    if data[:4].count(0) == 2:  # two ASCII letters in UTF-16
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    declaration = _XML_DECLARATION.match(data[:_LONGEST_DECLARATION])
    return declaration[1].decode() if declaration else None


def _likeliest_code_page(data: bytes) -> str:
    """Return the Western code page if accented letters come one by one, and else the one that statistics favour."""
    sample = b"\n".join(islice((line for line in data.splitlines() if not line.isascii()), _SAMPLE_LINES))
    high_bytes = len(re.findall(rb"[\x80-\xff]", sample))
    runs = len(re.findall(rb"[\x80-\xff]{3,}", sample))
    if runs * _WESTERN_BYTES_A_RUN <= high_bytes:
        return _WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _WESTERN
