"""The user's own columns that a configuration needs, and how their cells are read."""

from collections.abc import Callable, Mapping
from ipaddress import IPv4Address, ip_interface
from typing import NamedTuple

from planner.deployment.safe_text import is_plain
from planner.problem.errors import InputError
from planner.problem.field_rules import to_count
from planner.problem.headings import key_of

Value = int | str
Reader = Callable[[str], Value]  # It raises ValueError with the rest of a sentence about the cell.

GLOBAL_BLOCK = range(16_000, 24_000)  # FRR's default block of node labels

_LABELS = range(16, 2**20)


def _address(text: str) -> str:
    try:
        address = ip_interface(text).ip
    except ValueError:
        address = None
    if address is None or "%" in text:  # An IPv6 zone may hold any text.
        raise ValueError("is no IP address. Write one like 10.0.0.1")
    return str(address)


def _whole(text: str, allowed: range, remedy: str) -> int:
    try:
        number = to_count(text, "the cell")
    except InputError:
        raise ValueError(remedy) from None
    if number not in allowed or text.endswith(".000"):  # 24.000 may be 24 or 24000.
        raise ValueError(remedy)
    return number


def _label(text: str) -> int:
    return _whole(text, _LABELS, "is no MPLS label. Write one from 16 to 1048575, or a node's index under sid_index")


def _label_of_index(text: str) -> int:
    return GLOBAL_BLOCK[_whole(text, range(len(GLOBAL_BLOCK)), "is no SID index. Write one from 0 to 7999")]


def _interface(text: str) -> str:
    if not is_plain(text):
        raise ValueError("is no interface's name. Write one of letters, digits and _./:-")
    return text


def _protocol(text: str) -> str:
    protocol = key_of(text).removesuffix("v2")
    if protocol not in ("ospf", "isis"):
        raise ValueError("is no IGP that is known. Write ospf or isis")
    return protocol


def _readers(reader: Reader, keys: str) -> dict[str, Reader]:
    return dict.fromkeys(keys.split(), reader)


class Column(NamedTuple):
    """One fact about each node, or about each end of each link.

    Attributes:
        heading: What messages call its column. That of a link has ``source_`` or ``target_`` before it.
        section: ``nodes`` or ``links``.
        readers: By the key of each heading that gives it, how a cell is read. The first that has a cell counts.
        placeholder: What stands in for the nth that is missing. It is out of the range that networks use.
        is_unique: Whether no two may have the same.
    """

    heading: str
    section: str
    readers: Mapping[str, Reader]
    placeholder: Callable[[int], Value]
    is_unique: bool = False


LOOPBACK = Column(
    "loopback",
    "nodes",
    _readers(_address, "loopback loopbackip loopbackaddress loopback0 lo0 systemip routerid"),
    lambda number: str(IPv4Address("240.0.0.0") + number),
    is_unique=True,
)
NODE_LABEL = Column(
    "node_sid",
    "nodes",
    _readers(_label, "nodesid prefixsid sid") | _readers(_label_of_index, "sidindex nodesidindex prefixsidindex"),
    lambda number: 500_000 + number,
    is_unique=True,
)
PROTOCOL = Column("igp", "nodes", _readers(_protocol, "igp"), lambda _: "")
INTERFACE = Column("interface", "links", _readers(_interface, "interface intf"), lambda number: f"PLACEHOLDER{number}")
ADDRESS = Column(
    "ip",
    "links",
    _readers(_address, "ip ipaddress"),  # A bare "address" is often that of a building.
    lambda number: str(IPv4Address("241.0.0.0") + number),
)
ADJACENCY_LABEL = Column("adj_sid", "links", _readers(_label, "adjsid adjacencysid"), lambda number: 700_000 + number)
