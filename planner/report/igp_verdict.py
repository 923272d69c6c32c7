"""The verdict on a plan under IGP routing, what other routing could win, and what to try next."""

from typing import Literal, NamedTuple

from rich.text import Text

from planner.problem.numbers import Number
from planner.problem.phrases import counted, listed
from planner.problem.plan import Metric, NoRoute, Plan
from planner.report.igp_changes import steered_count
from planner.report.igp_loads import IgpLoads
from planner.report.listings import Listing
from planner.report.terminal import line
from planner.report.text import fine_percent
from planner.report.wording import sentence, when_of

_STYLES = {"feasible": "bold green", "infeasible": "bold red", "unknown": "bold yellow"}
_STEERING = "planner igp --optimize segments"
_WORTH_STEERING = 1.01  # the ratio of the peak to the bound above which steering is suggested


class Advice(NamedTuple):
    """What to do next, in whole sentences, and the kind of command that does it, if there is one."""

    words: str
    step: Literal["steer", "expand"] | None = None


def is_unsteered(plan: Plan) -> bool:
    """Return whether a plan only tells what the given metrics do."""
    optimizes = plan.igp is not None and plan.igp.optimize is not None
    return not (optimizes or plan.routes or plan.metrics)


def igp_verdict(loads: IgpLoads) -> Text:
    """Return the first line of a report."""
    plan = loads.plan
    if not plan.loads and plan.stats.stopped == "interrupted":
        text = "Unknown: the run was interrupted before the loads were worked out."
    elif plan.additions is not None:
        text = _of_expansion(loads)
    elif plan.status == "infeasible":
        text = f"Infeasible: {_obstacle(loads)}."
    elif not plan.loads:
        text = f"The plan's status is {plan.status}."
    elif plan.status == "feasible":
        text = f"Feasible: {_achievement(loads)}."
    else:
        after = f"after {listed(changes)}, " if (changes := _changes(plan)) else ""
        text = f"Unknown: {after}{_faults(loads)}. A plan that fits is not ruled out."
    return line(text, _STYLES[plan.status])


def peaks(loads: IgpLoads) -> Listing:
    """Return the table of the plan's peak utilization, beside that of other routings and the bounds."""
    plan = loads.plan
    figures: dict[str, Number | float | None] = {}
    if loads.has_before:
        figures["Before: given metrics, nothing steered"] = loads.peak_before
    if plan.loads:
        figures["Given metrics, nothing steered" if is_unsteered(plan) else "After: this plan"] = loads.peak
    figures["Best explicit routes found, one a demand"] = plan.stats.explicit_peak
    figures["Bound on explicit routes"] = plan.stats.explicit_bound
    figures["Bound on any routing, however split"] = _bound(plan)
    known = {name: float(figure) for name, figure in figures.items() if figure is not None}
    if len(known) < 2:
        known = {}
    return Listing("Peak utilization", {"Routing": list(known), "Peak": list(known.values())})


def advice_on(loads: IgpLoads) -> Advice:
    """Return what to do next."""
    plan = loads.plan
    if plan.status == "unknown" and plan.stats.stopped == "interrupted":
        return Advice("Run it again and let it finish.")
    if isinstance(plan.certificate, NoRoute) or (plan.rejected and plan.additions is None):
        return Advice("Add links so that every demand has a path, or remove the demands that have none.")
    if plan.additions is not None:
        return Advice(_after_expansion(plan))
    if not plan.loads:
        return Advice("")
    bound = _bound(plan)
    lacks_capacity = isinstance(plan.certificate, Metric) or (bound or 0) > (plan.headroom or 1)
    if lacks_capacity:
        return Advice("No steering can make it fit, so add capacity.", "expand")
    if not is_unsteered(plan):
        return _after_optimizing(plan)
    if plan.status != "feasible":
        return Advice("Steer a few demands, or change a few metrics with --optimize metrics.", "steer")
    if loads.peak <= _WORTH_STEERING * float(bound or 0):
        return Advice("Steering has next to nothing to win.")
    return Advice("For a lower peak, steer a few demands, or use --optimize metrics.", "steer")


def _after_expansion(plan: Plan) -> str:
    if plan.status == "feasible":
        return f"Less may do with {_STEERING}." if plan.additions else ""
    if plan.violations:
        return f"Wider links cannot mend a broken constraint, but {_STEERING} may."
    return f"List further links or modules, or try {_STEERING}."


def _after_optimizing(plan: Plan) -> Advice:
    if plan.status == "feasible":
        return Advice("planner deploy writes what the routers need." if plan.routes or plan.metrics else "")
    limits = ["--time-limit"]
    if plan.igp is not None and plan.igp.optimize == "segments":
        limits.append("--max-segments")
    if plan.igp is not None and plan.igp.max_changes is not None:
        limits.append("--max-changes")
    raise_limits = f"Raise {' or '.join(limits)}"
    if plan.violations:
        return Advice(f"{raise_limits}, or ease the constraints that are broken.")
    return Advice(f"{raise_limits}, or add capacity.", "expand")


def _bound(plan: Plan) -> Number | None:
    """Return the peak utilization that no routing can beat, if the plan states one."""
    objective = plan.objective
    return objective.bound if objective is not None and objective.name == "min-utilization" else None


def _of_expansion(loads: IgpLoads) -> str:
    plan = loads.plan
    if plan.status == "feasible":
        bought = f"additions on {counted(len(plan.additions), 'link')}" if plan.additions else "nothing added"
        return f"Everything fits under IGP routing with {bought}."
    if plan.status == "unknown":
        return "Unknown: no expansion was found under which the IGP's paths fit, and none is ruled out."
    why = " " + sentence("", f"{_without_a_path(loads)}.") if isinstance(plan.certificate, NoRoute) else ""
    return f"Infeasible: under IGP routing, nothing that can be bought makes everything fit.{why}"


def _changes(plan: Plan) -> list[str]:
    changes = [f"steering {counted(steered_count(plan), 'demand')}"] if plan.routes else []
    if plan.metrics:
        changes.append(f"changing {counted(len(plan.metrics), 'metric')}")
    return changes


def _achievement(loads: IgpLoads) -> str:
    plan = loads.plan
    peak = fine_percent(loads.peak)
    changes = _changes(plan)
    if not changes:
        state = "with nothing steered," if is_unsteered(plan) else "nothing is changed, and"
        return f"{state} the busiest link is {peak} full"
    if not loads.has_before:
        return f"after {listed(changes)}, the busiest link is {peak} full"
    before = fine_percent(loads.peak_before)
    if before == peak:
        return f"{listed(changes)} leaves the peak at {peak}"
    return f"{listed(changes)} takes the peak from {before} to {peak}"


def _obstacle(loads: IgpLoads) -> str:
    proof = loads.plan.certificate
    if isinstance(proof, NoRoute):
        return _without_a_path(loads)
    if isinstance(proof, Metric):
        return ", ".join(filter(None, [when_of(proof), "no routing fits, however the demands are split"]))
    return f"with nothing steered, {_faults(loads)}"


def _without_a_path(loads: IgpLoads) -> str:
    proof = loads.plan.certificate
    assert isinstance(proof, NoRoute)
    demand = next(demand for demand in loads.instance.demands if demand.id == proof.demand)
    return f"demand {demand.id} has no path from {demand.source} to {demand.target}"


def _faults(loads: IgpLoads) -> str:
    """Return what keeps a plan from being feasible, as a clause."""
    plan = loads.plan
    faults = []
    if overloaded := len(loads.overloaded_links()):
        links = "1 link is overloaded, to" if overloaded == 1 else f"{overloaded:,} links are overloaded, up to"
        faults.append(f"{links} {fine_percent(loads.peak)}")
    if plan.violations:
        faults.append(f"the constraints of {counted(len(plan.violations), 'demand')} are broken")
    if plan.rejected:
        faults.append(f"there is no path for {counted(len(plan.rejected), 'demand')}")
    return ", and ".join(faults) or "the plan is not shown to fit"
