"""What the trade calls each field. Names are keys: only their letters and digits, in lower case.

A field's own name comes first. Its other names follow in ranks, and a column of an earlier rank wins over one of a
later rank. Two columns of one rank are a conflict.
"""

from itertools import product

from planner.problem.records import Demand, Link, Node, Record, defaults
from planner.problem.vpns import Vpn


def _joined(firsts: str, seconds: str) -> str:
    """Return each of the first words joined to each of the second, in both orders."""
    pairs = product(firsts.split(), seconds.split())
    return " ".join(f"{first}{second} {second}{first}" for first, second in pairs)


def _ids(nouns: str) -> str:
    return _joined(nouns, "id no nr number ref reference")


def _ends(sides: str) -> list[str]:
    nouns = ["end side node endpoint point termination id", "site sitename sitecode pop", "endsite endnode"]
    nouns += ["location loc endlocation", "pe router device", "city"]
    return [_joined(sides, rank) for rank in nouns]


_RATES = "bandwidth bw rate cir speed capacity"
_COMMITTED = "cir commit commitrate committedrate committedbandwidth committedinformationrate cdr"
_BARE_RATE_UNITS = "kbps mbps gbps tbps kbits mbits gbits tbits"
_SOURCES = "a 1 source src from origin ingress local"
_TARGETS = "z b 2 target dst dest destination to egress remote"
_ENDS = {
    "source": ["src from a aend nodea sitea sourcenode fromnode origin ingress", *_ends(_SOURCES), "headend"],
    "target": [
        "dst dest destination to b z zend bend nodeb nodez siteb sitez targetnode tonode egress",
        *_ends(_TARGETS),
        "tailend",
    ],
}
_BANDWIDTH = [
    "bw traffic rate size",
    _COMMITTED,
    _joined("requested required ordered contracted guaranteed service access site", _RATES),
    _joined("forward fwd downstream down download az atoz ab atob", _RATES) + " downstream download az atoz",
    "capacity cap speed",
    _BARE_RATE_UNITS,
]
_METRICS = "metric igpmetric igpcost ospfmetric ospfcost isismetric"
_FORTH = "forward fwd az atoz ab atob"
_BACK = "reverse rev return back backward za ztoa ba btoa"
_LIMIT = "max maximum limit bound budget sla target required requirement"
_AVOID = "avoid avoided exclude excluded"
_CONSTRAINTS = {
    "max_delay": ["maxlatency", _joined(_LIMIT, "latency delay onewaylatency onewaydelay")],
    "max_hops": [_joined("max maximum limit", "hop hops hopcount")],
    "protection": [
        "protected isprotected protectiontype protectionlevel protectionrequired",
        "protect redundant redundancy resilient resilience resiliency backup backuprequired",
    ],
    "priority": ["prio"],
    "avoid_nodes": [_joined(_AVOID, "node nodes site sites")],
    "avoid_links": [_joined(_AVOID, "link links circuit circuits")],
    "avoid_groups": [_joined(_AVOID, "group groups color colors colour colours") + " excludeany"],
    "groups": ["includeany"],
    "via": ["waypoint waypoints vianode vianodes viasite viasites routevia"],
    "disjoint_from": [_joined("diverse diversity disjoint", "from to with")],
    "disjoint_by": ["diverseby diversitytype diversitylevel"],
    "service": ["servicegroup bundle"],
}
CIRCUIT_IDS = f"{_ids('circuit ckt cct')} cid circuitname"
SERVICE_IDS = _ids("service svc")
ORDER_IDS = _ids("order request")

# By section and field: the ranks of its other names.
_OTHER_NAMES: dict[str, dict[str, list[str]]] = {
    "nodes": {
        "id": ["node nodeid name label site", "nodename siteid sitecode", "sitename pop"],
        "lon": ["longitude long lng x"],
        "lat": ["latitude y"],
    },
    "links": {
        "id": ["link linkid name label", f"{CIRCUIT_IDS} circuit", "linkname " + _ids("span trunk"), SERVICE_IDS],
        **_ENDS,
        "capacity": [
            "cap speed",
            "bandwidth bw",
            _COMMITTED,
            "linkspeedraw",
            _joined("link circuit line total installed", _RATES),
            "portspeed rate",
            _BARE_RATE_UNITS,
        ],
        "cost": ["weight"],
        "metric": [_joined("igp ospf isis", "metric cost weight") + " igp", _joined(_FORTH, _METRICS)],
        "reverse_metric": [_joined(_BACK, _METRICS)],
        "delay": ["latency", _joined("link oneway propagation", "latency delay") + " owd"],
        "srlgs": ["srlg", "srlgid srlgids srg riskgroup riskgroups sharedrisk sharedriskgroup sharedriskgroups"],
        "groups": ["admingroup admingroups affinity affinities"],
        "fibres": ["fibers"],
        "length": ["km distance lengthkm", "dist miles " + _joined("route fibre fiber span", "length distance")],
    },
    "demands": {
        "id": ["demandid name label circuit lsp", SERVICE_IDS, ORDER_IDS, CIRCUIT_IDS, "order lspname servicename"],
        **_ENDS,
        "bandwidth": _BANDWIDTH,
        "reverse_bandwidth": [
            _joined("reverse rev return back backward upstream up upload za ztoa ba btoa", _RATES),
            "reverse upstream upload za ztoa",
        ],
        "parts": ["split splits splitinto numberofparts lspcount"],
        **_CONSTRAINTS,
    },
    # A row of this section is one site of a VPN.
    "vpns": {
        "id": ["vpn vpnid", "vpnname", "vrf vrfname", SERVICE_IDS],
        "node": ["nodeid pe penode perouter pop", "site", "sitename sitecode", "siteid", "location city"],
        "bandwidth": [*_BANDWIDTH, "portspeed"],
        "model": ["vpnmodel topology vpntopology"],
        "hub": ["hubsite hubnode ishub"],
        **_CONSTRAINTS,
    },
}
KINDS: dict[str, type[Record]] = {"nodes": Node, "links": Link, "demands": Demand, "vpns": Vpn}
_NEVER_COLUMNS = ("attributes", "sites")
# A heading alone does not give these; see `period_headings` and `doubtful_fields`. ``--column`` does.
NOT_BY_NAME = ("bandwidths", "shared", "availability", "down")
_MORE_COLUMNS = {"links": ["link_model"], "vpns": ["node", "bandwidth"]}


def _names(section: str) -> dict[str, tuple[str, int]]:
    fields = [*defaults(KINDS[section]), *_MORE_COLUMNS.get(section, ())]
    names = {field.replace("_", ""): (field, 0) for field in fields if field not in _NEVER_COLUMNS}
    for field, ranks in _OTHER_NAMES[section].items():
        for rank, keys in enumerate(ranks, 1):
            for key in keys.split():
                names.setdefault(key, (field, rank))
    return names


# By section and key: the field, and the rank of this name among its names.
NAMES = {section: _names(section) for section in KINDS}
NAMES["vpns"]["id"] = ("id", len(_OTHER_NAMES["vpns"]["id"]) + 1)  # Beside a VPN's name, a bare id is the row's.

# The units that a name implies. NetBox keeps a commit rate in kbit/s, and the Topology Zoo a raw speed in bit/s.
IMPLIED_UNITS = {
    "commitrate": "kbit/s",
    "linkspeedraw": "bit/s",
    "miles": "miles",
    **{key: f"{key[0].upper()}bps".replace("K", "k") for key in _BARE_RATE_UNITS.split()},
}
