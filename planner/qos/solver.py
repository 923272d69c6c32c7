"""From a constrained instance, or one with an old plan, to a checked plan."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace as with_fields
from fractions import Fraction
from functools import partial

import numpy as np
from msgspec.structs import replace

from planner.algorithms.certificates.diversity import find_diversity
from planner.engine.aim import Aim
from planner.engine.goal import Loss
from planner.engine.options import settle_options
from planner.engine.run import Run
from planner.engine.strategy import DEFAULT, GREEDY
from planner.graph.arrays import to_arrays
from planner.problem.constraints import relaxed
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.matching import match_old_plan
from planner.problem.numbers import plain
from planner.problem.plan import Changes, NoRoute, Objective, Plan, Proof, Rejection, Search, Stats, Status
from planner.problem.records import Demand, Link
from planner.qos.course import Course
from planner.qos.menus import Choice, Menus
from planner.qos.shapes import Shape, blocking_constraint, to_route
from planner.routing.finishing import checked
from planner.routing.replanning import changes_from, homes_of
from planner.routing.solver import plan_for
from planner.runtime.clock import Clock

_FIRST_ROUNDS = 4
_FINISHING_SECONDS = 6e-5  # a demand


def plan_under_constraints(
    instance: Instance, whole: Run, bottlenecks: int | None, old: Plan | None, pinned: Collection[str]
) -> Plan:
    """Proofs and bounds come from the instance without its constraints, or from a model of all its routes."""
    options, limit = whole.options, whole.clock.limit
    _require_honoured(whole, replanning=old is not None)
    run = whole.until(max(limit / 2, limit - _FINISHING_SECONDS * len(instance.demands)))
    aim = Aim(
        arrays := to_arrays(instance, proportional=options.objective == "min-utilization"),
        options.objective,
        options.admit,
    )
    menus = Menus(arrays, aim.goal(np.arange(len(instance.demands))).widest, _IS_WIDE.get(aim.name, _holds_it))
    before = match_old_plan(instance, old or run.start or Plan(status="unknown"))
    # A warm start is only a hint, so it pins nothing.
    homes = homes_of(menus, before, {*pinned, *(one.id for one in instance.demands if one.pinned)} if old else ())
    course = Course(menus, aim, homes, run)
    course.fit(_FIRST_ROUNDS if options.method in ("auto", "negotiate") else math.inf)
    proof: Proof | None = NoRoute(instance.demands[min(menus.stranded)].id) if menus.stranded else None
    plainer = Plan(status="unknown")
    if bottlenecks or not (course.fits or options.method == "greedy"):
        plainer = plan_for(relaxed(instance), _plainly(run, "fit"), bottlenecks)
        if not (proof or course.fits):
            proof = find_diversity(menus.terrain, run.for_share(0.2).clock.overtime(0.1))
        proof = proof or _carried_over(instance, plainer.certificate)
        if not (course.fits or course.impossible) and options.method in ("auto", "negotiate") and not proof:
            course.fit(math.inf if options.objective in ("fit", "min-cost") else 40)
    decided = run.clock.seconds() if course.fits or proof or course.impossible else None
    least_moved = course.move_fewest() if old else 0
    if options.objective != "fit":
        is_bounded = course.fits if aim.name == "min-cost" else aim.name == "max-admitted" or not menus.stranded
        course.optimize(_bounds(instance, aim, run) if is_bounded else [0])
    if course.impossible and not (proof or course.fits):
        proof = Search(course.impossible, at_any_capacity=_is_impossible_at_any_capacity(instance, menus, run))
    plan = _draft(menus, aim, course, proof, whole.clock.overtime(0.2), max_scale=options.max_scale)
    if old is not None:
        changes = changes_from(menus, before, course.choice, homes)
        moves = _fewest_moves(changes, course.choice, homes, least_moved)
        plan = replace(plan, changes=changes, objective=moves if course.fits else plan.objective)
    is_open = plan.status == "unknown" or (plan.objective is not None and (plan.objective.gap or 0) > options.gap)
    why = run.clock.stopped() or ("precision" if arrays.rounded and menus.complete else "incomplete")
    stats = Stats(
        stopped=why if is_open else None, routes=course.counts.get("routes"), backtracks=course.counts.get("backtracks")
    )
    decided = None if plan.status == "unknown" else decided or whole.clock.seconds()
    return checked(instance, replace(plan, bottlenecks=plainer.bottlenecks), whole, decided, stats)


def _holds_it(link: Link, demand: Demand) -> bool:
    return (link.capacity or 0) >= (demand.bandwidth or 0)


# Which links a demand may take, under the objectives that allow overload.
_IS_WIDE: dict[str, Callable[[Link, Demand], bool]] = {
    "min-overload": lambda link, demand: True,
    "min-utilization": lambda link, demand: bool(link.capacity or not demand.bandwidth),
}


def _carried_over(instance: Instance, proof: Proof | None) -> Proof | None:
    """A proof about the instance without its constraints, as one about the instance."""
    is_about_a_backup = isinstance(proof, NoRoute) and all(demand.id != proof.demand for demand in instance.demands)
    return None if is_about_a_backup else proof


def _is_impossible_at_any_capacity(instance: Instance, menus: Menus, run: Run) -> bool:
    """Whether a short search proves that the demands would not fit even if they needed no bandwidth."""
    if not menus.limits:
        return False
    if not any(demand.bandwidth for demand in instance.demands):
        return True
    weightless = replace(instance, demands=[replace(demand, bandwidth=0) for demand in instance.demands])
    options = settle_options(time_limit=run.options.time_limit, seed=run.options.seed, workers=run.options.workers)
    trial = Run(options, run.for_share(0.5).clock)
    return plan_under_constraints(weightless, trial, None, None, ()).status == "infeasible"


def _fewest_moves(changes: Changes, choice: Choice, homes: Mapping[int, Shape], least_off_homes: int) -> Objective:
    """The objective of a replanning. The demands whose old routes cannot be kept must move in any plan."""
    moved = len(changes.moved)
    forced = moved - sum(choice[at] not in (None, home) for at, home in homes.items())
    bound = forced + least_off_homes
    return Objective("min-moves", moved, bound, moved == bound, 1 - bound / moved if moved else 0.0)


def _require_honoured(run: Run, *, replanning: bool) -> None:
    options = run.options
    if replanning and (options.objective != "fit" or options.method in ("fcrain", "greedy") or run.start):
        raise InputError(
            "replanning moves as few circuits as it can, by auto, negotiate, cpsat or mip. Leave the rest out."
        )
    if options.count_solutions or options.strategy not in (DEFAULT, GREEDY) or options.formulation == "arc":
        raise InputError("strategies, counting and the arc formulation cannot honour constraints. Use --method alone.")


def _plainly(run: Run, objective: str) -> Run:
    """A short run on the instance without its constraints."""
    options = with_fields(run.options, method="negotiate", objective=objective, max_scale=False)
    short = run.until(run.clock.seconds() + min(0.3 * (run.clock.limit - run.clock.seconds()), 2.0))
    return with_fields(short, options=options, start=None)


def _bounds(instance: Instance, aim: Aim, run: Run) -> list[Loss]:
    """A bound on the loss; one for each priority under ``max-admitted``, where only the highest's carries over."""
    plainer = _plainly(run, aim.name)
    plainer = plainer.until(run.clock.seconds() + 0.02 + len(instance.demands) / 500)
    if aim.name != "max-admitted":
        objective = plan_for(relaxed(instance), plainer).objective
        return [Fraction(objective.bound or 0) / aim.unit if objective else 0]
    objective, tiers = plan_for(relaxed(instance, backups=False), plainer).objective, aim.arrays.tiers
    most = (objective.tiers[0].bound if objective.tiers else objective.bound) if objective else None
    top = int(aim.weight[tiers == tiers.max(initial=0)].sum())
    return [
        *[0] * int(tiers.max(initial=0)),
        0 if most is None or aim.arrays.rounded else max(0, math.floor(top - Fraction(most) / aim.unit)),
    ]


def _draft(menus: Menus, aim: Aim, course: Course, proof: Proof | None, clock: Clock, *, max_scale: bool) -> Plan:
    choice, demands = course.choice, menus.demands
    routes = tuple(
        to_route(menus.terrain, demand, shape)
        for demand, shape in zip(demands, choice, strict=True)
        if shape is not None
    )
    if aim.name == "fit":
        draft = Plan(
            status="feasible", objective=Objective("fit", len(routes), len(demands), course.fits), routes=routes
        )
    else:
        whole = (
            course.fits
            if aim.name == "min-cost"
            else course.loss is not None and choice.count(None) == len(menus.stranded)
        )
        draft = aim.draft(
            routes, course.bounds if demands or aim.name != "max-admitted" else [], whole=whole, max_scale=max_scale
        )
    rejected = _rejections(menus, choice, clock)
    status: Status = "infeasible" if proof else "unknown" if rejected else draft.status
    return replace(draft, status=status, rejected=rejected, certificate=proof)


def _rejections(menus: Menus, choice: Choice, clock: Clock) -> tuple[Rejection, ...]:
    """Why each demand is left out: its own constraint, a limit that it shares with others, or room."""
    room, rejections = menus.rooms(choice), []
    for at in (at for at, shape in enumerate(choice) if shape is None):
        demand, is_alone = menus.demands[at], at in menus.stranded
        has_room = np.full(menus.arcs, True) if is_alone else room[: menus.arcs] >= menus.sizes[at]
        prices = np.append(np.where(has_room, 1.0, np.inf), np.zeros(len(menus.limits)))
        where = "even in the empty network" if is_alone else "in the room that is left"
        if clock.stopped():
            reason = "the search was stopped before it could place this demand"
        elif not (is_alone or menus.known[at]):
            reason = "no route was found for it, though one may exist"
        elif not is_alone and at in menus.fixed:
            reason = "it is pinned to a route that has no room"
        elif not is_alone and (shape := menus.cheapest(at, prices)) is not None:
            full = next(
                (resource for resource in menus.known[at][shape] if resource >= menus.arcs and room[resource] < 1),
                None,
            )
            reason = "the search was stopped" if full is None else f"its route would break {menus.name_of(full)}"
        elif blocking := blocking_constraint(menus.terrain, demand, partial(menus.lengths_for, at, prices=prices)):
            reason = f"no route keeps its {blocking}, {where}"
        elif menus.arrays.rounded and not is_alone:
            reason = f"no path was found that can carry {plain(demand.bandwidth or 0)}, {where}"
        else:
            reason = f"no path can carry {plain(demand.bandwidth or 0)}, {where}"
        rejections.append(Rejection(demand.id, reason))
    return tuple(rejections)
