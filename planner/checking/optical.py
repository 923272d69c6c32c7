"""Is a wavelength plan true?"""

from collections import Counter
from collections.abc import Iterator

from msgspec.structs import replace

from planner.checking.network import arcs_of
from planner.checking.objectives import is_sane
from planner.checking.routes import Walk
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.optics import Optics
from planner.problem.plan import Plan, Route


def as_capacities(instance: Instance, optics: Optics) -> Instance:
    """The instance in lightpaths: each link holds as many as it has free wavelengths. Its certificates carry over."""
    counts = [optics.lightpaths(demand) for demand in instance.demands]
    usable, links = set(range(optics.wavelengths or 0)) - set(optics.set_aside), []
    for link in instance.links:
        fibres = 1 if link.fibres is None else link.fibres
        lit = sum(min(times, fibres) for wavelength, times in Counter(link.lit).items() if wavelength in usable)
        links.append(
            replace(link, capacity=fibres * sum(counts) if optics.wavelengths is None else fibres * len(usable) - lit)
        )
    demands = [replace(one, bandwidth=count) for one, count in zip(instance.demands, counts, strict=True) if count]
    return replace(instance, network=replace(instance.network, links=links), demands=demands)


def lightpath_errors(instance: Instance, plan: Plan, optics: Optics) -> Iterator[str]:
    """Each lightpath is routed or rejected, keeps its wavelength, and shares it with no other on a fibre."""
    listed = Counter([route.demand for route in plan.routes] + [entry.demand for entry in plan.rejected])
    for demand in instance.demands if listed or plan.status != "infeasible" else ():
        if (times := listed.pop(demand.id, 0)) != optics.lightpaths(demand):
            yield f"Demand {quoted(demand.id)} needs {optics.lightpaths(demand)} lightpaths, but {times} are listed."
    yield from (f"Demand {quoted(name)} is not in the instance." for name in listed)
    yield from (errors := Walk(instance, plan).errors)
    if errors or listed:
        return
    arcs = {(arc.link.id, arc.start): arc for arc in arcs_of(instance)}
    sources = {demand.id: demand.source for demand in instance.demands}
    converters, used = {node.id for node in instance.nodes if node.converter}, Counter[tuple[str, str, int]]()
    for route in plan.routes:
        node, colours = sources[route.demand], _colours(route)
        length: Number = 0
        if len(colours) != len(route.links) or (colours and colours[0] != route.wavelength):
            yield f"A lightpath of demand {quoted(route.demand)} does not give one wavelength for each link."
            continue
        for name, colour, before in zip(route.links, colours, colours[:1] + colours, strict=False):
            arc = arcs[name, node]
            if colour != before and node not in converters:
                yield f"A lightpath of demand {quoted(route.demand)} is converted at {quoted(node)}, which cannot."
            if (
                colour < 0
                or colour in optics.set_aside
                or (optics.wavelengths is not None and colour >= optics.wavelengths)
            ):
                yield f"A lightpath of demand {quoted(route.demand)} takes wavelength {colour}, which may not be used."
            used[name, node if instance.link_model == "duplex" else arc.link.source, colour] += 1
            node, length = arc.end, length + (arc.link.length or 0)
        if optics.reach is not None and length > optics.reach:
            yield f"A lightpath of demand {quoted(route.demand)} runs {length} km, past the reach of {optics.reach}."
    for (name, node, colour), times in used.items():
        link = arcs[name, node].link
        if times + link.lit.count(colour) > (1 if link.fibres is None else link.fibres):
            yield f"Wavelength {colour} is used on link {quoted(name)} more often than it has free fibres."
    yield from _objective_errors(plan)


def _colours(route: Route) -> tuple[int, ...]:
    return route.wavelengths or (() if route.wavelength is None else (route.wavelength,) * len(route.links))


def _objective_errors(plan: Plan) -> Iterator[str]:
    if plan.status == "infeasible" and plan.routes and not plan.rejected:
        yield "The status is infeasible, but every lightpath is placed."
    if (objective := plan.objective) is None or objective.value is None:
        return
    fewest = objective.name == "min-wavelengths"
    actual = (
        1 + max((colour for route in plan.routes for colour in _colours(route)), default=-1)
        if fewest
        else len(plan.routes)
    )
    if not (is_sane(objective.value) and is_sane(objective.bound)) or objective.value != actual:
        yield f"The objective's value is {objective.value}, but the routes give {actual}."
    elif objective.bound is not None and (objective.bound > actual if fewest else objective.bound < actual):
        yield f"The objective's bound is {objective.bound}, but the plan itself does better."
    elif objective.optimal and objective.bound != actual:
        yield f"The objective is called optimal, but its bound is {objective.bound}."
