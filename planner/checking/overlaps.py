"""Do the routes that a plan offers for two diverse demands share just what it says, and must they share that?"""

from msgspec.structs import replace

from planner.checking.claims import Claims, FalseClaim, members
from planner.checking.constraints import Risk, constraint_errors, risks_of
from planner.checking.network import Arc, demand_named, ends_of
from planner.checking.reachability import Reachability
from planner.checking.route_search import holds_it
from planner.checking.routes import Walk
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Overlap, Plan

_FIELDS = (
    *members("overlaps", "shared", "unavoidable"),
    *members("overlaps.routes", "demand", "links", "nodes", "backup.links", "backup.nodes"),
)


def examine_overlaps(claims: Claims, instance: Instance, plan: Plan) -> None:
    """Examine each overlap's routes, what they share, and what it calls unavoidable."""
    for number, overlap in enumerate(plan.overlaps, 1):
        with claims.examining(f"Overlap {number}", *_FIELDS):
            _require_overlap(instance, overlap, thorough=claims.thorough)


def _require_overlap(instance: Instance, overlap: Overlap, *, thorough: bool) -> None:
    first, second = (demand_named(instance, route.demand) for route in overlap.routes)
    rules = {
        one.disjoint_by or "link" for one, other in ((first, second), (second, first)) if other.id in one.disjoint_from
    }
    if not rules:
        raise FalseClaim("its two demands need not be disjoint.")
    alone = replace(instance, demands=[replace(demand, disjoint_from=()) for demand in (first, second)])
    for route in overlap.routes:
        offered = Plan(status="unknown", routes=(route,))
        for error in Walk(alone, offered).errors or constraint_errors(alone, offered):
            raise FalseClaim(error[0].lower() + error[1:])
    shared_ends = ends_of(first) & ends_of(second)
    allowed = first.may_share + second.may_share
    risks: dict[str, set[Risk]] = {}
    for link in instance.links:
        risks[link.id] = {risk for by in rules for risk in risks_of(link, by, shared_ends, allowed)}
    one, other = (
        {risk for way in route.ways for name in way.links for risk in risks[name]} for route in overlap.routes
    )
    shared = {":".join(risk): risk for risk in one & other}
    if sorted(overlap.shared) != sorted(shared):
        raise FalseClaim(f"its routes share {', '.join(map(quoted, sorted(shared))) or 'nothing'}.")
    reachability = Reachability(instance, holds_it, thorough=thorough)

    def is_unavoidable(risk: Risk) -> bool:
        def is_taken(arc: Arc) -> bool:
            return risk in risks[arc.link.id]

        return all(reachability.must_take(demand, is_taken) for demand in (first, second))

    for name in overlap.unavoidable:
        if name not in shared or not is_unavoidable(shared[name]):
            raise FalseClaim(f"one of its demands can avoid {quoted(name)}.")
