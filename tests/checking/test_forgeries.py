"""Forge each field of each kind of plan. The checker must refute the forgery, or call it unconfirmed."""

from decimal import Decimal
from functools import cache, partial
from typing import get_args, get_type_hints

import pytest
from msgspec import Struct
from msgspec.structs import fields, replace

import planner
from planner import Demand, Plan, Site, Vpn
from planner.checking.claims import RECORDS, stated_fields
from planner.problem.conditions import conditions_for
from planner.problem.plan import (
    Addition,
    Backup,
    Bottleneck,
    Cut,
    Exposure,
    Fill,
    Forced,
    Metric,
    Purchase,
    Recovery,
    Route,
    Unsteered,
    Year,
)
from planner.problem.routes import Segment
from tests.bounds import admission_plans, design_plans, routing_plans, scenario_plans, timed_and_optical_plans
from tests.checking.igp_plans import IGP_PLANS
from tests.oracles import build, with_demands, with_links

RING = build([("AB", 10), ("BC", 10), ("CD", 10), ("DA", 10), ("AC", 4)], [("AC", 7), ("AC", 6), ("BD", 2)])
SHORT = build([("AB", 10), ("BC", 6)], [("AC", 5, 1), ("AC", 4), ("AC", 3), ("AB", 1)])
UNPACKABLE = build([("AB", 5), ("AB", 5)], [("AB", 3), ("AB", 3), ("AB", 3)])
BIPARTITE = build([(a + b, 2) for a in "AB" for b in "XYZ"], [("AB", 2), ("XY", 2), ("YZ", 2), ("ZX", 2)])
SERVICES = with_demands(
    RING, Demand("twice", "A", "C", 3, protection="node"), Demand("tree", "B", "A", 2, targets=["C"])
)
BRIDGE = with_demands(
    build([("SA", 9), ("AT", 9), ("AT", 9)]), Demand("f", "S", "T", 1), Demand("g", "S", "T", 1, disjoint_from=["f"])
)
BOTH_PROTECTED = with_demands(
    build([("ST", 9)] * 3),
    Demand("f", "S", "T", 1, protection="link"),
    Demand("g", "S", "T", 1, protection="link", disjoint_from=["f"]),
)
VPNS = replace(
    build([("AB", 10), ("BC", 10), ("CD", 10), ("DA", 10)], link_model="duplex"),
    demands=[Demand("halves", "A", "C", 6, parts=2), Demand("both ways", "B", "D", 1, reverse_bandwidth=2)],
    vpns=[Vpn(model, model, [Site("A", 3), Site("B", 2), Site("C", 1)]) for model in ("hose", "mesh")],
)
TOO_MANY_HOSES = replace(
    SHORT, demands=(), vpns=[Vpn(name, "hose", [Site(node, 4) for node in "ABC"]) for name in "uv"]
)
THREE_APART = with_demands(
    build([("AB", 9), ("AB", 9)]),
    *(Demand(name, "A", "B", 1, disjoint_from=list(others)) for name, others in (("f", ""), ("g", "f"), ("h", "fg"))),
)
FOR_SALE = with_links(SHORT, L1={"modules": [{"capacity": 4, "cost": 5}], "max_modules": 3})
CAPPED = with_links(SHORT, L1={"max_modules": 0})
TIMED = replace(
    build([("AB", 10), ("BC", 10)]),
    horizon=6,
    demands=[Demand("x", "A", "C", 10, duration=2, deadline=2), Demand("y", "A", "B", volume=30, deadline=5)],
)
OVERBOOKED = with_demands(TIMED, *(Demand(name, "A", "B", 10, duration=2, earliest=1, deadline=4) for name in "xy"))
CALENDAR = with_links(
    replace(build([("AB", 10), ("AC", 6), ("CB", 6)]), horizon=6),
    L0={
        "delay": 2,
        "reserved": [{"start": 0, "end": 2, "id": "low"}, {"start": 5, "end": 6, "id": "high", "priority": 5}],
    },
    L1={"reserved": [{"start": 0, "end": 6, "bandwidth": 4, "probability": "0.25"}]},
)
BOOKED = with_links(
    replace(build([("AB", 10), ("AB", 10)], link_model="duplex"), horizon=6),
    L0={"delay_slots": 1, "reserved": [{"start": 0, "end": 2, "bandwidth": 8, "id": "r"}]},
)
STAR = build([(f"H{leaf}", None) for leaf in "ABC"], [("AB", 1), ("BC", 1), ("CA", 1)])
OLD = Plan(status="feasible", routes=(planner.Route("gone", ("L0",)), planner.Route("D0", ("L4",), ("A", "C"))))
LATE = with_demands(
    with_links(build([("AB", 8), ("BC", 8), ("AC", 20)], link_model="duplex"), L2={"delay": 5}),
    Demand("f", "A", "C", 7, max_delay=2),
    Demand("g", "A", "C", 3, max_delay=4),
)
FORCED = (Forced("f", 2, "max_delay", 5), Forced("g", 2, "max_delay", 5))
TOO_LATE = Plan(
    status="infeasible",
    certificate=Metric({"L0": (1, 0)}, constrained=True),
    bottlenecks=(Bottleneck((), ("L0", "L1"), 20, 16, ("f", "g"), ("g",), FORCED, ("A", "B")),),
)
SPUR = replace(
    build([("AB", 9), ("BC", 9), ("CA", 9), ("CD", 9)]),
    periods=["day", "night"],
    demands=[Demand("f", "A", "D", priority=1, bandwidths=[8, 1]), Demand("g", "A", "B", bandwidths=[1, 8])],
)
RESTORED = Plan(
    status="feasible",
    routes=(Route("f", ("L2", "L3")), Route("g", ("L0",))),
    link_model="undirected",
    survive=("link",),
    restore_priority=1,
    recovery=(Recovery("link", "L2", (Route("f", ("L0", "L1", "L3"), ("A", "B", "C", "D")),)),),
    exposed=(Exposure("f", "link", "L3"),),
)
THREE_WAYS = build([("AB", 5)] * 3, [("AB", 5), ("AB", 5)])
SHARED = Plan(
    status="feasible",
    routes=(Route("D0", ("L0",), backup=Backup(("L2",))), Route("D1", ("L1",), backup=Backup(("L2",)))),
    link_model="undirected",
    protect="link",
    shared=True,
)
BUSY_DAY = with_demands(SPUR, Demand("k", "A", "D", bandwidths=[8, 1]), Demand("h", "A", "B", bandwidths=[4, 0]))
NOT_RESTORED = Plan(
    status="infeasible",
    link_model="undirected",
    survive=("link",),
    certificate=Cut(("A",), 12, 9, failure="link:L0", period="day"),
    bottlenecks=(Bottleneck(("A",), ("L0", "L2"), 12, 9, ("k",), ("h",), failure="link:L0", period="day"),),
)
FOR_SALE_SPUR = with_links(SPUR, L0={"modules": [{"capacity": 4, "cost": 5}]})
BY_YEAR = Plan(
    status="feasible",
    link_model="undirected",
    survive=("link",),
    growth=Decimal("0.25"),
    last_year=1,
    additions=(
        Addition("L0", 4, 5, (Purchase(4, 1),)),
        Addition("L1", 3, 3),
        Addition("L2", 3, 3),
        Addition("L3", 1, 1),
    ),
    routes=RESTORED.routes,
    recovery=(*RESTORED.recovery, Recovery("link", "L0", (Route("g", ("L2", "L1")),))),
    exposed=RESTORED.exposed,
)
FIRST, LATER = BY_YEAR.additions[:1], BY_YEAR.additions[1:]
AROUND = (Route("f", ("L2", "L3"), ("A", "C", "D")), Route("g", ("L2", "L1")))
AROUND_RECOVERY = (
    Recovery("link", "L2", (*RESTORED.recovery[0].routes, Route("g", ("L0",)))),
    Recovery("link", "L1", (Route("g", ("L0",)),)),
)
YEARS = (
    Year(0, FIRST, 5, 5, 0, (), AROUND, AROUND_RECOVERY, RESTORED.exposed),
    Year(1, LATER, 7, 12, 0, ("g",), BY_YEAR.routes, BY_YEAR.recovery, BY_YEAR.exposed),
)
FILLS = (Fill(("A",), ("L0", "L2"), 8, 9, 1, "link:L0", "day"),)


def reserving(size=8, **options):
    own = {name: options.pop(name) for name in Demand.__struct_fields__ if name in options}
    return CALENDAR, lambda calendar: planner.reserve(calendar, Demand("r", "A", "B", size, **own), **options)


def solving(instance, command=planner.solve, **options):
    return instance, lambda instance: command(instance, workers=1, **options)


KINDS = {
    **{kind: (instance, lambda instance, plan=plan: plan) for kind, (instance, plan) in IGP_PLANS.items()},
    **routing_plans.PLANS,
    **admission_plans.PLANS,
    **design_plans.PLANS,
    **scenario_plans.PLANS,
    **timed_and_optical_plans.PLANS,
    "fit": solving(RING),
    "counted": solving(RING, count_solutions=True),
    "diagnosis": solving(RING, planner.diagnose),
    "cut": solving(SHORT),
    "packing": solving(UNPACKABLE),
    "metric": solving(BIPARTITE),
    "forced": (LATE, lambda instance: TOO_LATE),
    "restored": (SPUR, lambda instance: RESTORED),
    "shared": (THREE_WAYS, lambda instance: SHARED),
    "cut-in-a-failure": (BUSY_DAY, lambda instance: NOT_RESTORED),
    "years": (FOR_SALE_SPUR, lambda instance: replace(BY_YEAR, years=YEARS)),
    "fills": (SPUR, lambda instance: replace(RESTORED, growth=Decimal("0.5"), last_year=3, fills=FILLS)),
    "no-route": solving(build([("AB", 1)], [("AB", 2), ("AB", 1)])),
    "diversity": solving(BRIDGE),
    "overlap": solving(BOTH_PROTECTED),
    "vpns": solving(VPNS),
    "cut-of-hoses": solving(TOO_MANY_HOSES),
    "search": solving(THREE_APART),
    "min-cost": solving(RING, objective="min-cost"),
    "min-overload": solving(SHORT, objective="min-overload"),
    "max-scale": solving(RING, max_scale=True),
    "max-admitted": solving(SHORT, objective="max-admitted"),
    "services": solving(SERVICES),
    "replanning": solving(RING, from_plan=OLD),
    "expansion": solving(FOR_SALE, planner.expand, headroom=0.8),
    "conditions": solving(RING, partial(conditions_for("solve", 0.9, ["L4"]).run, planner.solve)),
    "no-expansion": solving(CAPPED, planner.expand),
    "schedule": solving(TIMED, planner.schedule, objective="earliest-finish"),
    "timed-cut": solving(OVERBOOKED, planner.schedule, objective="max-admitted"),
    "soonest": reserving(duration=3),
    "longest": reserving(longest=True),
    "odds-of-lasting": reserving(durations={2: 0.5, 4: 0.5}),
    "likeliest": reserving(5, start=0, duration=2, likeliest=True),
    "volume": reserving(None, volume=30, constant_rate=True),
    "delay-bound": reserving(3, duration=3, burst=0.02, packet=0.001, classes=[(1, 9, 2), (0, 5, 1)]),
    "preemption": reserving(duration=5, priority=1, preempt=True, wavelengths=1),
    "refusal": reserving(duration=4),
    "widest": reserving(None, start=1, end=4, widest=True),
    "change": (BOOKED, lambda calendar: planner.reserve(calendar, Demand("r", "A", "B", 5, duration=2), change=True)),
    "wavelengths": solving(STAR, planner.rwa, converters=["H"], set_aside=[0], itu_grid=50, channel_rate=2),
    "lightpaths": solving(
        with_links(STAR, **{f"L{at}": {"length": 1} for at in range(3)}),
        planner.rwa,
        wavelengths=1,
        all_pairs=True,
        reach=9,
    ),
}
OLD_PLANS = {"replanning": OLD, **routing_plans.OLD_PLANS, **admission_plans.OLD_PLANS}


@cache
def true_plan(kind):
    instance, make = KINDS[kind]
    return make(instance)


def verdict_on(kind, plan):
    return planner.check(KINDS[kind][0], plan, from_plan=OLD_PLANS.get(kind))


def forged_values(value):
    """Values that differ from one that is not a record."""
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int | float | Decimal):
        return [value + 1000, -1 - value, *[Decimal("NaN")] * (not isinstance(value, float))]
    if isinstance(value, str):
        return ["forged"]
    if isinstance(value, dict):
        return [{}] * bool(value) + [value | {"forged": 1}]
    if isinstance(value, tuple) and value:
        return [(forged, *value[1:]) for forged in forged_values(value[0])]
    return []


def forgeries(record, path=""):
    """(field, forged record) for each field that the record states, or could set. In a list, the first is forged."""
    for field in fields(record):
        value, name = getattr(record, field.name), path + field.name
        if value == field.default and value is not False:
            continue
        if isinstance(value, Struct):
            found = forgeries(value, f"{name}.")
        elif isinstance(value, tuple) and value and isinstance(value[0], Struct):
            found = ((inner, (forged, *value[1:])) for inner, forged in forgeries(value[0], f"{name}."))
        else:
            found = ((name, forged) for forged in forged_values(value))
        for inner, forged in found:
            try:
                yield inner, replace(record, **{field.name: forged})
            except planner.InputError:
                continue  # No file could hold it.


def is_weaker_claim(name, forged):
    """What is too short for all routes is so for the constrained ones, and more delay than is needed is enough.

    A booking that keeps its route is not called optimal, so any lower bound on its finish is true too. A proof that
    shows a bound also shows each looser one.
    """
    if name == "max_scale.bound":
        return forged.max_scale.bound > forged.max_scale.value
    if name == "objective.certified_bound":
        objective = forged.objective
        return (objective.certified_bound > objective.value) == (objective.name == "max-admitted")
    if name == "objective.proof.tiers.rates":  # A priority that is admitted in full may be worth any amount more.
        return min(forged.objective.proof.tiers[0].rates) > 0
    if name == "objective.proof.cut_sets.price":  # So may a cut whose every module is bought.
        return forged.objective.proof.cut_sets[0].price > 0
    if name == "objective.proof.potentials.unit":  # And a demand that pays it to the one link that it can take.
        return forged.objective.proof.potentials.unit > 0
    if name == "objective.bound" and forged.request and forged.request.change:
        return forged.objective.bound < true_plan("change").objective.bound
    if name == "bottlenecks.forced.needs":
        return forged.bottlenecks[0].forced[0].needs > FORCED[0].needs
    return name == "certificate.constrained"


def is_claim(name):
    """The other fields tell of the run, or put the question. Routes of an overlap or a recovery have no times."""
    if name.startswith("years.routes."):
        return name.removeprefix("years.routes.") in ("demand", "links", "nodes")
    name = name.removeprefix("years.")
    if name.startswith("recovery.routes."):
        return name.removeprefix("recovery.routes.") in ("demand", "links", "nodes")
    if name.startswith("overlaps.routes."):
        return name.removeprefix("overlaps.routes.").partition(".")[0] in ("demand", "links", "nodes", "backup")
    return name not in RECORDS and not name.startswith(("request.", "optics."))


@pytest.mark.parametrize("kind", KINDS)
def test_a_true_plan_is_valid_and_every_field_is_examined(kind):
    verdict = verdict_on(kind, true_plan(kind))
    assert verdict.errors == ()
    assert [doubt for doubt in verdict.unconfirmed if "rests on the word" not in doubt] == []


@pytest.mark.parametrize("kind", KINDS)
def test_no_forged_claim_passes_in_silence(kind):
    plan = true_plan(kind)
    before, silent, tried = verdict_on(kind, plan), [], 0
    looser = (
        plan.objective and plan.objective.name == "fit" and replace(plan.objective, bound=plan.objective.bound + 1000)
    )
    for name, forged in forgeries(plan):
        if is_claim(name) and name in stated_fields(forged):
            verdict, tried = verdict_on(kind, forged), tried + 1
            stays_in_doubt = name.endswith(("bound", "solutions", "at_any_capacity")) and before.unconfirmed
            is_looser_bound = name == "objective.bound" and forged.objective == looser
            if verdict == before and not (stays_in_doubt or is_looser_bound or is_weaker_claim(name, forged)):
                silent.append((name, stated_fields(forged)[name]))
    assert tried > 5
    assert silent == []


@pytest.mark.parametrize(
    "kind", [kind for kind in KINDS if KINDS[kind][0] in (CALENDAR, BOOKED, STAR) or kind == "lightpaths"]
)
def test_a_plan_with_a_forged_question_is_held_to_that_and_says_so(kind):
    questions = [forged for name, forged in forgeries(true_plan(kind)) if name.startswith(("request.", "optics."))]
    assert questions
    for forged in questions:
        try:
            verdict = verdict_on(kind, forged)
        except planner.InputError:
            continue
        assert verdict.errors or verdict.conditions


def declared_fields(kind, path=""):
    """Every field that a plan can have, by its type."""
    for name, hint in get_type_hints(kind).items():
        if name in kind.__struct_fields__:
            nested = list(records_in(hint))
            yield from (inner for one in nested for inner in declared_fields(one, f"{path}{name}."))
            yield from [path + name] * (not nested)


def records_in(hint):
    if isinstance(hint, type) and issubclass(hint, Struct):
        yield hint
    for argument in get_args(hint):
        yield from records_in(argument)


def test_the_kinds_of_plan_here_state_every_claim_that_a_plan_can_make():
    stated = {name for kind in KINDS for name in stated_fields(true_plan(kind))}
    never_true = {"objective.proof.constrained"}
    assert {name for name in declared_fields(Plan) if is_claim(name)} - stated == never_true


@pytest.mark.parametrize("kind", KINDS)
def test_a_field_from_another_kind_of_plan_does_not_pass_in_silence(kind):
    plan = true_plan(kind)
    before, silent = verdict_on(kind, plan), []
    others = [true_plan(other) for other in KINDS if KINDS[other][0].demands != KINDS[kind][0].demands]
    donors = {name: other for other in others for name in Plan.__struct_fields__ if getattr(other, name)}
    grafts = [
        {name: getattr(donor, name)} for name, donor in donors.items() if not getattr(plan, name) and name != "request"
    ]
    of_routes = {"start": 0, "duration": 99, "rates": (1,), "wavelength": 7, "wavelengths": (7,)}
    for name, value in (of_routes | {"period": "day", "segments": (Segment("A"),)}).items():
        if plan.routes and getattr(plan.routes[-1], name) in (None, ()):
            grafts.append({"routes": (*plan.routes[:-1], replace(plan.routes[-1], **{name: value}))})
    if plan.certificate and not plan.follows_igp:
        grafts.append({"certificate": Unsteered()})
    if plan.objective and not plan.objective.proof:
        grafts.append({"objective": replace(plan.objective, proof=Metric({"forged": 1}))})
    for graft in grafts:
        try:
            if verdict_on(kind, replace(plan, **graft)) == before:
                silent.append(graft)
        except planner.InputError:
            continue  # The instance cannot be read that way at all.
    assert grafts
    assert silent == []


def test_a_field_that_is_added_to_plans_is_unconfirmed_until_a_rule_examines_it():
    class Later(Plan, frozen=True, kw_only=True):
        promise: int = 0

    plan = Later(status="feasible", routes=true_plan("fit").routes, promise=1)
    assert planner.check(RING, plan).unconfirmed == (
        "These fields cannot be confirmed, since no rule examined them: promise.",
    )
