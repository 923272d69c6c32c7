"""The booking that a request changes. The calendar may hold it in its old form, or in the new one already."""

from msgspec.structs import replace

from planner.checking.claims import Claims, FalseClaim
from planner.checking.network import with_links
from planner.checking.request_views import is_booked, reservations_in
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.problem.records import Link, Reservation
from planner.problem.request import Request


def examine_change(claims: Claims, instance: Instance, plan: Plan, request: Request) -> None:
    """Examine that the booking is there and may be changed, and note which of its forms the calendar holds."""
    name = quoted(request.demand.id)
    own = _reservations_of(instance, request.demand.id)
    with claims.examining("The change"):
        if not own:
            raise FalseClaim(f"the calendar has no booking {name}.")
        if any(held.bandwidth is None for held in own):
            raise FalseClaim(f"{name} takes whole links, as maintenance does, and is no booking to change.")
        if has_its_new_form(instance, plan, request):
            claims.assume(f"booking {name} has this route, time and rate already, and is not counted twice")
        else:
            claims.assume(f"what booking {name} holds now is free for its new form")


def has_its_new_form(instance: Instance, plan: Plan, request: Request) -> bool:
    """Return whether the booking has the links of the plan's route, its first and last slots, and its highest rate."""
    if not is_booked(instance, plan):
        return False
    route = plan.routes[0]
    own = _reservations_of(instance, route.demand)
    travels = {link.id: link.delay_slots or 0 for link in instance.links}
    last_entry = max(sum(travels[name] for name in way.links[:-1]) for way in route.ways)
    end = (route.start or 0) + (route.duration or 0) + last_entry + (instance.guard_slots or 0)
    if max(held.end for held in own) != end:
        return False
    if request.classes:  # Each class has a reservation of its own, with a part of the rate.
        return True
    return max(held.bandwidth or 0 for held in own) == max(route.rates, default=request.demand.bandwidth)


def without_booking(instance: Instance, name: str) -> Instance:
    """Return the calendar without the reservations of one booking."""

    def freed(link: Link) -> Link:
        others = [held for held in link.reserved if held.id != name]
        return link if len(others) == len(link.reserved) else replace(link, reserved=others)

    return with_links(instance, freed)


def _reservations_of(instance: Instance, name: str) -> list[Reservation]:
    return [held for held in reservations_in(instance) if held.id == name]
