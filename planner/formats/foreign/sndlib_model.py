"""SNDlib's model file, whose rules say how to take a network file."""

from collections.abc import Iterable

from planner.formats.draft import Draft
from planner.formats.foreign.sndlib_text import file_type, lines_of
from planner.problem.errors import quoted
from planner.problem.instance import LinkModel

_LINK_MODELS: dict[str, LinkModel] = {
    "UNDIRECTED": "undirected",
    "BIDIRECTED": "duplex",
    "DIRECTED": "directed",
}
# The values of each rule that can be honoured. ROUTING_MODEL may have any, and is not followed.
_HONOURED = {
    "LINK_MODEL": tuple(_LINK_MODELS),
    "DEMAND_MODEL": ("UNDIRECTED", "DIRECTED"),
    "ADMISSIBLE_PATH_MODEL": ("ALL_PATHS", "EXPLICIT_LIST"),
    "HOP_LIMIT_MODEL": ("IGNORE_HOP_LIMITS", "INDIVIDUAL_HOP_LIMITS"),
    "SURVIVABILITY_MODEL": ("NO_SURVIVABILITY", "ONE_PLUS_ONE_PROTECTION"),
    "NODE_MODEL": ("NO_NODE_HARDWARE",),
    "FIXED_CHARGE_MODEL": ("YES", "NO"),
    "OBJECTIVE_MODEL": ("MINIMIZE_TOTAL_COST",),
    "LINK_CAPACITY_MODEL": (
        "MODULAR_LINK_CAPACITIES",
        "SINGLE_MODULAR_CAPACITIES",
        "EXPLICIT_LINK_CAPACITIES",
        "LINEAR_LINK_CAPACITIES",
    ),
}


def recognizes(text: str) -> bool:
    """Return whether the text has the title of a model file."""
    stated = file_type(text)
    return stated is not None and stated.lower() == "model"


def read(text: str, draft: Draft) -> None:
    """Add the rules of a model file to the draft."""
    read_rules(lines_of(text), draft)


def read_rules(rows: Iterable[tuple[int, str]], draft: Draft) -> None:
    """Add rules to the draft. Each is ``RULE = VALUE``, and comes with its line."""
    draft.source.taken_for = "an SNDlib model"
    for line, row in rows:
        _read_rule(line, row, draft)
    has_undirected_demands = draft.rules.get("DEMAND_MODEL") == "UNDIRECTED"
    has_undirected_links = draft.rules.get("LINK_MODEL", "UNDIRECTED") == "UNDIRECTED"
    if has_undirected_demands and not has_undirected_links:
        draft.fault(1, "undirected demands need undirected links. Set DEMAND_MODEL = DIRECTED.")


def _read_rule(line: int, row: str, draft: Draft) -> None:
    rule, _, value = (part.strip().upper() for part in row.partition("="))
    earlier = draft.rules.setdefault(rule, value)
    is_known = rule in _HONOURED or rule == "ROUTING_MODEL"
    if not value or not is_known:
        draft.fault(line, f"{quoted(row)} is not a rule of a model. Write one like LINK_MODEL = DIRECTED.")
    elif rule in _HONOURED and value not in _HONOURED[rule]:
        draft.fault(line, f"{rule} {quoted(value)} is not supported. Use {' or '.join(_HONOURED[rule])}.")
    elif value != earlier:
        draft.fault(line, f"{rule} is {value} here, but {earlier} before. Keep one.")
    elif rule == "LINK_MODEL":
        with draft.on_line(line):
            draft.set_link_model(_LINK_MODELS[value])
    elif rule == "ROUTING_MODEL" and value != "SINGLE_PATH":
        draft.note(line, f"{rule} {quoted(value)} is not used: each demand gets a single path.")
