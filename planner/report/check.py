"""What the checker found."""

from collections.abc import Iterator

from msgspec.structs import replace
from rich.console import RenderableType

from planner.checking.checker import Check, optics_of
from planner.problem.instance import Instance
from planner.problem.optics import as_capacities
from planner.problem.phrases import counted
from planner.problem.plan import NoRoute, Plan, Proof, Search
from planner.report.certificates import describe, explain
from planner.report.services import share_routed
from planner.report.tables import more_rows
from planner.report.terminal import line
from planner.report.text import fine_percent

_MOST_ERRORS = 20


def check_json(plan: Plan, result: Check) -> dict[str, object]:
    """Return the members of the JSON form."""
    members: dict[str, object] = {
        "valid": result.valid,
        "status": plan.status,
        "errors": result.errors,
        "unconfirmed": result.unconfirmed,
        "conditions": result.conditions,
        "records": result.records,
    }
    if result.peak_utilization is not None:
        members["peak_utilization"] = result.peak_utilization
    return members


def show_check(instance: Instance, plan: Plan, result: Check) -> Iterator[RenderableType]:
    """Yield the verdict, the conditions, and what is false or could not be confirmed."""
    if not result.valid:
        yield from _errors(instance, plan, result)
        return
    optics = optics_of(plan)
    if plan.follows_igp:
        routed = _steering(plan)
    elif optics:
        instance = as_capacities(optics.applied_to(instance), optics)
        routed = f"{len(plan.routes):,} of {counted(len(plan.routes) + len(plan.rejected), 'lightpath')} placed"
    else:
        if plan.request is not None:
            instance = replace(instance, demands=[plan.request.demand], vpns=())
        routed = f"{share_routed(instance, plan)} routed"
    if result.unconfirmed:
        subject = "Nothing in the plan is false" if plan.follows_igp else "The routes are valid"
        yield line(f"{subject}: {routed}.", "bold yellow")
    else:
        yield line(f"The plan is valid: {routed}, status {plan.status}.", "bold green")
    if result.conditions:
        yield line(f"It holds under: {'; '.join(result.conditions)}.")
    yield from map(line, _scenarios(instance, plan))
    yield from map(line, _peak(result))
    if plan.certificate is not None and not isinstance(plan.certificate, Search):
        yield line(f"Its {plan.certificate.kind} certificate: {_why(instance, plan, plan.certificate)}")
    yield from map(line, result.unconfirmed)


def _why(instance: Instance, plan: Plan, proof: Proof) -> str:
    """Return what a certificate says. Under IGP routing, neither widths nor constraints keep a demand from a path."""
    if not plan.follows_igp:
        return explain(instance, plan, proof).why
    if isinstance(proof, NoRoute):
        return f"Demand {proof.demand} has no path."
    return describe(instance, proof).why


def _steering(plan: Plan) -> str:
    """Return what a plan under IGP routing changes."""
    changes = []
    if plan.routes:
        changes.append(f"{counted(len({route.demand for route in plan.routes}), 'demand')} steered")
    if plan.metrics:
        changes.append(counted(len(plan.metrics), "new metric"))
    return " and ".join(changes) or "nothing steered"


def _peak(result: Check) -> Iterator[str]:
    if result.peak_utilization is not None:
        yield f"Its peak utilization is {fine_percent(result.peak_utilization)}."


def _scenarios(instance: Instance, plan: Plan) -> Iterator[str]:
    """Yield in which periods the routes were held, and what the plan does in failures."""
    if instance.periods and (plan.routes or plan.follows_igp):
        yield f"Its routes were held against {counted(len(instance.periods), 'period')}."
    if plan.recovery:
        count = sum(len(entry.routes) for entry in plan.recovery)
        yield f"It has {counted(count, 'new route')} for {counted(len(plan.recovery), 'failure')}."
    if plan.exposed:
        demands = counted(len({entry.demand for entry in plan.exposed}), "demand")
        yield f"It leaves {demands} exposed, which no capacity could save from some failure."


def _errors(instance: Instance, plan: Plan, result: Check) -> Iterator[RenderableType]:
    yield line(f"The plan is false: {counted(len(result.errors), 'error')}.", "bold red")
    yield from (line(f"- {error}") for error in result.errors[:_MOST_ERRORS])
    yield from more_rows(len(result.errors) - _MOST_ERRORS, "; --json lists all")
    if result.conditions:
        yield line(f"It was held to this: {'; '.join(result.conditions)}.")
    yield from map(line, _peak(result))
    if plan.link_model not in (None, instance.link_model):
        yield line(f"It was made for {plan.link_model} links. Check it with --link-model {plan.link_model}.")
    yield from (line(doubt) for doubt in result.unconfirmed if "--horizon" in doubt)
