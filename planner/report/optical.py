"""What `rwa` prints."""

from collections import Counter
from collections.abc import Iterator, Sequence

from rich.console import RenderableType

from planner.problem.instance import Instance
from planner.problem.numbers import plain
from planner.problem.optics import Optics, as_capacities
from planner.problem.phrases import counted
from planner.problem.plan import NoRoute, Objective, Plan, Proof, Route, Search
from planner.report.certificates import describe
from planner.report.objective import describe_certified_bound
from planner.report.summary import describe_instance, next_step, show_rejections, why_undecided
from planner.report.terminal import line, table

_ROWS = 6
_SPEED_OF_LIGHT = 299_792.458  # in nm × THz


def show_lightpaths(
    instance: Instance, plan: Plan, *, link_model_is_assumed: bool, check_command: str | None
) -> Iterator[RenderableType]:
    """Yield the verdict, the bound, the busiest links and the first lightpaths."""
    optics = plan.optics or Optics()
    instance = optics.applied_to(instance)
    lightpaths = counted(len(plan.routes) + len(plan.rejected), "lightpath")
    remedy = ""
    if plan.certificate is not None:
        why, remedy = _obstacle(as_capacities(instance, optics), optics, plan.certificate)
        yield line(f"Infeasible: not every lightpath can be placed. {why}", "bold red")
    elif plan.status == "feasible":
        yield line(f"Feasible: all {lightpaths} have a route and a wavelength.", "bold green")
    else:
        yield line("Unknown: not every lightpath was placed, and that was not proven impossible.", "bold yellow")
        _, remedy = why_undecided(plan)
        if optics.wavelengths is not None:
            remedy += " More --wavelengths may help too."
    if plan.objective and plan.objective.value is not None:
        yield line(_describe_objective(plan.objective, optics), "bold")
        yield from (line(text, "bold") for text in describe_certified_bound(plan.objective))
    yield from describe_instance(instance, link_model_is_assumed)
    yield line(f"Placed {len(plan.routes):,} of {lightpaths} by {plan.method} in {plan.stats.seconds:.3f} s.")
    yield from _show_routes(plan.routes, optics)
    yield from show_rejections(plan)
    yield line("")
    yield next_step(remedy, check_command)


def _obstacle(lightpaths: Instance, optics: Optics, proof: Proof) -> tuple[str, str]:
    """Return why not every lightpath can be placed, and the remedy. Capacities play no part in either."""
    if isinstance(proof, NoRoute):
        within = "" if optics.reach is None else " within the reach"
        why = f"Demand {proof.demand} has no path with a free wavelength{within} that keeps its constraints."
        return why, "Ease its limits, or light a fibre on its way."
    if isinstance(proof, Search):
        why = "A complete search found no way to give each a route and a wavelength."
        if optics.wavelengths is None:
            return why, "Ease the limits of the rejected demands, or add links."
        return why, "Raise --wavelengths, or add fibres or converters."
    return describe(lightpaths, proof)[0], "Raise --wavelengths, or add fibres there."


def _describe_objective(objective: Objective, optics: Optics) -> str:
    title = "Wavelengths"
    if optics.wavelengths is not None:
        title = f"Lightpaths on {counted(optics.wavelengths, 'wavelength')}"
    quality = "optimal" if objective.optimal else f"the bound is {objective.bound:,}"
    return f"{title}: {objective.value:,}; {quality}."


def _show_routes(routes: Sequence[Route], optics: Optics) -> Iterator[RenderableType]:
    """Yield the busiest links and a table of the first lightpaths, if any lightpath takes a link."""
    uses = Counter(link for route in routes for link in route.links)
    if not uses:
        return
    busiest = ", ".join(f"{link} ({count:,})" for link, count in uses.most_common(_ROWS))
    yield line(f"Most lightpaths: {busiest}.")
    yield line("")
    rows = [(route.demand, _wavelengths_of(route, optics), " > ".join(route.nodes)) for route in routes[:_ROWS]]
    yield table(["Demand", "Wavelength", "Route"], rows)
    if len(routes) > _ROWS:
        yield line(f"... and {len(routes) - _ROWS:,} more, all in the plan file.")


def _wavelengths_of(route: Route, optics: Optics) -> str:
    wavelengths = route.wavelengths or [route.wavelength or 0]
    return ", ".join(_describe_wavelength(wavelength, optics) for wavelength in wavelengths)


def _describe_wavelength(wavelength: int, optics: Optics) -> str:
    """Return a wavelength's number, and on a grid also its frequency and its length."""
    frequency = optics.frequency(wavelength)
    if frequency is None:
        return str(wavelength)
    return f"{wavelength} ({plain(frequency)} THz, {_SPEED_OF_LIGHT / float(frequency):.2f} nm)"
