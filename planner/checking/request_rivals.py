"""Has a request an answer where the plan gives none, or a better one than the plan's?"""

from planner.checking.calendar import Calendar
from planner.checking.claims import FalseClaim, Unconfirmed
from planner.checking.quality import Quality
from planner.checking.request_search import MOST_SLOTS, Effort
from planner.checking.request_values import RequestObjective
from planner.checking.request_views import Views
from planner.checking.request_widths import require_nothing_free
from planner.checking.timed_certificates import has_a_walk, never_has_a_route
from planner.checking.timing import request_window
from planner.problem.errors import quoted
from planner.problem.plan import NoRoute, Proof, Search


def require_no_answer(views: Views, proof: Proof, *, thorough: bool) -> None:
    """A refusal must hold on every wavelength, with every booking gone that may be preempted."""
    request, demand = views.request, views.request.demand
    if not isinstance(proof, NoRoute | Search) or (isinstance(proof, Search) and proof.at_any_capacity):
        raise FalseClaim("it cannot show that one request has no route.")
    if isinstance(proof, NoRoute) and proof.demand != demand.id:
        raise FalseClaim(f"demand {quoted(proof.demand)} is not the request.")
    window = request_window(request, views.horizon)
    if not thorough or window.deadline > MOST_SLOTS:
        raise Unconfirmed("there are too many slots to try them all.")
    if request.widest:
        require_nothing_free(views)
        return
    if (demand.via or demand.protection) and never_has_a_route(views.instance, demand):
        return
    gone = views.preemptable()
    effort = Effort()
    is_in_doubt = False
    for wavelength in views.wavelengths():
        if not has_a_walk(views.instance, demand, window, views.calendar(gone, wavelength)):
            continue
        for answer in views.search(gone, wavelength, effort):
            if views.is_surely_allowed(answer):
                raise FalseClaim(f"the request has a route {answer.described()}.")
            is_in_doubt = True
    has_no_end = views.instance.horizon is None and demand.deadline is None
    if request.constant_rate and window.is_fixed and has_no_end:
        raise Unconfirmed("with a fixed start and no deadline, a slower rate might do beyond any horizon.")
    if is_in_doubt:
        raise Unconfirmed("the plan does not say whether the request had to wait a round trip.")


def with_best_answer(views: Views, objective: RequestObjective, quality: Quality) -> Quality:
    """Return `quality` with the best value that a search finds, which is a limit if the search ends."""
    gone = views.preemptable_by_rivals()
    best = quality.value
    effort = Effort()
    is_complete = not views.hides_rivals
    try:
        for wavelength in views.wavelengths():
            if not _may_be_beaten(views, objective, int(quality.value), views.calendar(gone, wavelength)):
                continue
            valuation = views.valuation(gone, wavelength)
            for answer in views.search(gone, wavelength, effort):
                value = objective.value(valuation, answer)
                effort.spend(valuation.steps_taken() + answer.hops)
                if not quality.is_better(value, best):
                    continue
                if views.is_surely_allowed(answer):
                    best = value
                else:
                    is_complete = False
    except Unconfirmed:
        is_complete = False
    return quality._replace(rival=best, limit=best if is_complete else None)


def _may_be_beaten(views: Views, objective: RequestObjective, value: int, calendar: Calendar) -> bool:
    """Return False if not even a walk arrives sooner, or lasts longer. That is quick to tell on any network."""
    window = objective.window_to_beat(request_window(views.request, views.horizon), value)
    if window is None or window.deadline > MOST_SLOTS:
        return True
    return has_a_walk(views.instance, views.request.demand, window, calendar)
