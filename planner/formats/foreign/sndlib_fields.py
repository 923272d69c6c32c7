"""The fields of a node, a link or a demand, from its row in an SNDlib network and the rules of the model."""

import re
from collections.abc import Callable, Mapping
from decimal import Context, Decimal
from fractions import Fraction

from planner.formats.foreign.sndlib_text import words_of
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number, exactly, to_amount
from planner.problem.records import Module

Fields = dict[str, object]

_PRICE_DIGITS = 15  # of the cost of a unit of capacity
_WORD = r"[^\s()]+"
_ENDS = rf"(?P<id>{_WORD}) \( (?P<source>{_WORD}) (?P<target>{_WORD}) \)"
_PATTERNS = {
    "NODES": re.compile(rf"(?P<id>{_WORD})(?: \( (?P<lon>{_WORD}) (?P<lat>{_WORD}) \))?"),
    "LINKS": re.compile(
        rf"{_ENDS} (?P<capacity>{_WORD}) (?P<capacity_cost>{_WORD}) (?P<routing_cost>{_WORD}) (?P<setup_cost>{_WORD})"
        rf"(?: \((?P<modules>(?: {_WORD} {_WORD})*) \))?"
    ),
    "DEMANDS": re.compile(rf"{_ENDS} (?P<routing_unit>{_WORD}) (?P<value>{_WORD}) (?P<hops>{_WORD})"),
}
# How a message spells each pattern.
_FORMS = {
    "NODES": "id ( longitude latitude )",
    "LINKS": "id ( source target ) capacity capacity_cost routing_cost setup_cost ( module_capacity module_cost ... )",
    "DEMANDS": "id ( source target ) routing_unit value hops",
}


def fields_of(section: str, row: str, rules: Mapping[str, str], note: Callable[[str], object]) -> Fields:
    """Return the fields that a row gives. `note` is told of each part of it that is not used."""
    words = words_of(row)
    # Any row may end in empty lists, which the format keeps for later versions.
    while words[-2:] == ["(", ")"]:
        del words[-2:]
    match = _PATTERNS[section].fullmatch(" ".join(words))
    if match is None:
        raise InputError(f"the row is {quoted(row)}. Write: {_FORMS[section]}.")
    if section == "NODES":
        return {"id": match["id"], "lon": match["lon"], "lat": match["lat"]}
    ends: Fields = {"id": match["id"], "source": match["source"], "target": match["target"]}
    if section == "DEMANDS":
        return ends | _demand_fields(match, rules, note)
    return ends | _link_fields(match, rules, note)


def _demand_fields(row: re.Match[str], rules: Mapping[str, str], note: Callable[[str], object]) -> Fields:
    routing_unit = to_amount(row["routing_unit"], "routing unit")
    value = to_amount(row["value"], "demand value")
    fields: Fields = {"bandwidth": value}
    if routing_unit != 1:
        with exactly():
            fields = {"bandwidth": routing_unit * value, "routing_unit": routing_unit}
    if rules.get("SURVIVABILITY_MODEL") == "ONE_PLUS_ONE_PROTECTION":
        fields["protection"] = "link"
    if row["hops"].upper() != "UNLIMITED":
        if rules.get("HOP_LIMIT_MODEL") == "INDIVIDUAL_HOP_LIMITS":
            fields["max_hops"] = row["hops"]
        elif "HOP_LIMIT_MODEL" not in rules:
            note("hop limits are not used, since no model file asks for them.")
    return fields


def _link_fields(row: re.Match[str], rules: Mapping[str, str], note: Callable[[str], object]) -> Fields:
    if to_amount(row["capacity_cost"], "capacity cost"):
        note("the cost of installed capacity is not used.")
    setup_cost = to_amount(row["setup_cost"], "setup cost")
    routing_cost = to_amount(row["routing_cost"], "routing cost")
    if setup_cost and "FIXED_CHARGE_MODEL" not in rules:
        note("set-up costs are not used, since no model file asks for them.")
    modules = _modules(row["modules"] or "")
    fields = _capacity_options(modules, rules.get("LINK_CAPACITY_MODEL", ""))
    if "expansion_cost" in fields and any(module.capacity is None for module in modules):
        note("unlimited modules are not used, since a linear model needs the cost of a unit.")
    fields["capacity"] = to_amount(row["capacity"], "capacity")
    fields["cost"] = routing_cost
    if routing_cost:
        fields["routing_cost"] = routing_cost
    if setup_cost and rules.get("FIXED_CHARGE_MODEL") == "YES":
        fields["setup_cost"] = setup_cost
    return fields


def _modules(listed: str) -> list[Module]:
    """Return the modules of a list in which capacities and costs take turns."""
    words = listed.split()
    modules = []
    for size, cost in zip(words[::2], words[1::2], strict=True):
        capacity = None if size.upper() == "UNLIMITED" else to_amount(size, "module capacity")
        modules.append(Module(capacity, to_amount(cost, "module cost")))
    return modules


def _capacity_options(modules: list[Module], model: str) -> Fields:
    """Return the fields that say what can be bought for a link with these modules, under a capacity model."""
    if not modules:
        return {"max_modules": 0}
    if model == "EXPLICIT_LINK_CAPACITIES":
        return {"modules": modules, "max_modules": 1}
    sized = [(module.capacity, module.cost) for module in modules if module.capacity]
    if model == "SINGLE_MODULAR_CAPACITIES" and sized:
        size, cost = min(sized)
        return {"modules": [Module(size, cost)]}
    if model == "LINEAR_LINK_CAPACITIES" and sized:
        size, cost = min(sized, key=_unit_cost)
        return {"expansion_cost": Context(_PRICE_DIGITS).divide(Decimal(cost), size), "module_size": size}
    return {"modules": modules}


def _unit_cost(module: tuple[Number, Number]) -> Fraction:
    size, cost = module
    return Fraction(cost) / Fraction(size)
