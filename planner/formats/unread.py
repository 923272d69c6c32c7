"""Formats that are not read, told by their content so that the refusal can name them and give a remedy."""

import re
from collections.abc import Iterable
from pathlib import PurePath
from typing import NamedTuple

from planner.problem.errors import InputError

_TABLES = "Export its links and demands as CSV or Excel."
_DRAWING = "List its links in a table, with the columns source, target and capacity."
_UNPACK = "Unpack it, and pass the files in it. Only gzip is unpacked as it is read, and under --periods tar."
_OPENING = 20_000  # bytes or characters that are looked at


class _Format(NamedTuple):
    pattern: str  # found near the start of the file
    name: str
    remedy: str


def _through_networkx(function: str) -> str:
    return f"Convert it to GraphML, for example with NetworkX's {function} and write_graphml."


_BINARY = [
    _Format(r"\A%PDF-", "a PDF document", "Pass the workbook or the CSV that its tables came from."),
    _Format(r"\ASQLite format 3\0", "an SQLite database", "Export its tables as CSV, for example with sqlite3 -csv."),
    _Format(r"\APAR1\x15", "a Parquet file", "Convert it to CSV, for example with pandas."),
    _Format(r"\AARROW1\0", "an Arrow or Feather file", "Convert it to CSV, for example with pandas."),
    _Format(r"\A\x89HDF\r\n|\AMATLAB \d\.\d MAT-file", "an HDF5 or MATLAB file", _TABLES),
    _Format(r"\A\x93NUMPY", "a NumPy array", "Save it as CSV, with numpy.savetxt."),
    _Format(r"\A\x80[\x02-\x05]", "a Python pickle", "Load it in Python, and use Instance.from_networkx or write CSV."),
    _Format(r"\A(\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP|BM....\0{4})", "an image", _DRAWING),
    _Format(r"\A(BZh\d1AY|\xfd7zXZ\0|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\0 ])", "an archive", _UNPACK),
    _Format(
        r"\A(\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n....\x4d\x3c)", "a packet capture", "Sum its traffic in CSV."
    ),
    _Format(r"\A\0\0\x27\x0a", "a shapefile", _TABLES),
    _Format(r"\A\0\x01\0\0Standard (Jet|ACE) DB", "an Access database", _TABLES),
]

_XML_BY_ROOT = {
    "gexf": ("a GEXF graph", _through_networkx("read_gexf")),
    "kml": ("a KML map", _DRAWING),
    "mxfile": ("a draw.io diagram", _DRAWING),
    "mxGraphModel": ("a draw.io diagram", _DRAWING),
    "svg": ("an SVG image", _DRAWING),
    "html": ("a web page", "Download the file itself, or save the page's table as CSV."),
    "table": ("an HTML table", "Open it in a spreadsheet, and save it as .xlsx or CSV."),
    "Workbook": ("a workbook in the XML of Excel 2003", "Save it as .xlsx."),
    "osm": ("an OpenStreetMap extract", _DRAWING),
    "rpc-reply": ("a router's NETCONF reply", _DRAWING),
}
_CONFIGURATION = "Export the topology from your inventory or controller as a table of links."
_TEXT = [
    _Format(r"\A\s*<(!DOCTYPE\s+)?html", *_XML_BY_ROOT["html"]),
    _Format(r"\A\{\\rtf", "a document in RTF", "Save it as plain text, or copy its tables into a workbook."),
    _Format(r"\Aversion https://git-lfs", "a pointer of Git LFS", "Fetch the file itself, with git lfs pull."),
    _Format(
        r'^[ \t]*(strict\s+)?(di)?graph(\s+(\w+|"[^"\n]*"))?\s*\{',
        "a Graphviz DOT graph",
        _through_networkx("read_dot"),
    ),
    _Format(r"^\*vertices\s+\d", "a Pajek network", _through_networkx("read_pajek")),
    _Format(r"^@(nodes|arcs|edges)\s*$", "a graph in LEMON's LGF", _TABLES),
    _Format(r"^p (sp|min|max|edge) \d+ \d+\s*$", "a DIMACS graph", _TABLES),
    _Format(r"\A%%MatrixMarket", "a Matrix Market file", _TABLES),
    _Format(r"\ATopology: \( \d+ Nodes", "a BRITE topology", _TABLES),
    _Format(r"^(CREATE TABLE|INSERT INTO) ", "an SQL script", _TABLES),
    _Format(
        r"^(hostname \S+\s*$|interface [a-z-]+ ?\d\S*\s*$|router (ospf|isis|bgp)\b|set (interfaces|protocols|system) "
        r"|(interfaces|protocols|system) \{\s*$|sysname \S+\s*$)",
        "a router's configuration",
        _CONFIGURATION,
    ),
    _Format(
        r"\A(\s*+#.*\n)*+\s*+(%YAML|(---\s++)?(- )?[\w-]++:( .*)?\n(\s*+#.*\n)*+\s*+(- |[\w-]++:\s))",
        "YAML",
        "Convert it to JSON with the planner's fields, or to tables in CSV.",
    ),
]
_JSON = [
    _Format(r'"type"\s*:\s*"FeatureCollection"', "GeoJSON", _DRAWING),
    _Format(r'"ietf-network:networks"', "an IETF network topology", _TABLES),
    _Format(r'"elements"\s*:\s*\{\s*"(nodes|edges)"', "Cytoscape's JSON", _through_networkx("cytoscape_graph")),
    _Format(r'\A\s*\{\s*"cells"\s*:\s*\[', "a Jupyter notebook", "Pass the files that it reads or writes."),
]


def refuse_binary(data: bytes, name: str) -> None:
    """Refuse a file in a binary format that is known and not read. Zip archives are left to `containers`."""
    opening = data[:_OPENING]
    _refuse(_BINARY, opening.decode("latin-1"), name, re.DOTALL)
    # WAE publishes no signature for its own format.
    has_table = re.search(rb"<(Network|Nodes|Circuits)>", opening.replace(b"\0", b""))
    if PurePath(name).suffix.lower() == ".pln" and not has_table:
        raise _error(name, "a binary plan file of Cisco WAE", "Save it as a .txt plan, in WAE or with mate_convert.")


def refuse_text(text: str, name: str) -> None:
    """Refuse a text, which its reader has failed on, if it is in a format that is known and not read."""
    opening = text[:_OPENING]
    is_json = bool(re.match(r'\s*\{\s*"', opening))
    _refuse(_JSON if is_json else _TEXT, opening, name, re.MULTILINE | re.IGNORECASE)


def refuse_xml(root_tag: str, name: str) -> None:
    """Refuse XML whose root element is that of a format that is known and not read."""
    if root_tag in _XML_BY_ROOT:
        raise _error(name, *_XML_BY_ROOT[root_tag])


def _refuse(formats: Iterable[_Format], opening: str, name: str, flags: re.RegexFlag) -> None:
    for known in formats:
        if re.search(known.pattern, opening, flags):
            raise _error(name, known.name, known.remedy)


def _error(name: str, what: str, remedy: str) -> InputError:
    return InputError(f"{name}: this is {what}, a format that the planner does not read. {remedy}")
