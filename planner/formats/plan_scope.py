"""What a format may ask of a plan before it writes one."""

from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.one_way import one_way
from planner.problem.plan import Plan
from planner.problem.services import all_demands


def is_static(plan: Plan) -> bool:
    """Return whether the plan has neither times nor wavelengths, so that each link has one load."""
    if plan.horizon is not None or plan.optics is not None or plan.request is not None:
        return False
    return all(route.start is None and route.wavelength is None for route in plan.routes)


def require_static(plan: Plan, format_name: str) -> None:
    """Refuse a plan with times or wavelengths."""
    if not is_static(plan):
        raise InputError(f"{format_name} has no place for times or wavelengths. Write JSON, CSV or Excel.")


def require_known_names(instance: Instance, plan: Plan) -> None:
    """Refuse a plan that names a demand or a link which the instance lacks."""
    demands = {route.demand for route in plan.routes} | {rejection.demand for rejection in plan.rejected}
    links = {link for route in plan.routes for way in route.ways for link in way.links}
    links |= {link for entry in plan.recovery for route in entry.routes for link in route.links}
    links |= {addition.link for addition in plan.additions or ()}
    links |= {entry.link for entry in plan.loads} | set(plan.metrics or ())
    own_demands = one_way(instance).demands if plan.follows_igp else all_demands(instance)
    for kind, named, records in (("demand", demands, own_demands), ("link", links, instance.links)):
        unknown = named - {record.id for record in records}
        if unknown:
            raise InputError(f"plan and instance differ in {kind} {quoted(min(unknown))}. Pass the plan's instance.")
