"""The checker's rules for a wavelength plan: its routes, its wavelengths, its objective and its certificate."""

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from msgspec.structs import asdict, replace

from planner.checking.bounds.wavelengths import fewest_wavelengths, most_lightpaths
from planner.checking.certificates import examine_certificate, examining_certificate
from planner.checking.claims import Claims, FalseClaim
from planner.checking.constraints import constraint_errors
from planner.checking.network import Arc, arcs_of, demand_named
from planner.checking.objectives import require_all_routable_placed
from planner.checking.path_search import ENDLESS
from planner.checking.quality import Quality, examine_no_value, examine_quality
from planner.checking.reachability import Reachability
from planner.checking.routes import PATH_FIELDS, Walk, examine_accounting
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.optics import Optics
from planner.problem.plan import NoRoute, Objective, Packing, Plan, Proof, Route
from planner.problem.records import Demand, Link
from planner.problem.scope import require_optical

_OPTIONS = ("wavelengths", "channel_rate", "all_pairs", "converters", "set_aside", "reach", "itu_grid")


def examine_lightpaths(claims: Claims, instance: Instance, plan: Plan, optics: Optics) -> None:
    """Confirm or refute each claim of a plan of `rwa`, under these `optics`."""
    _assume_options(claims, optics)
    instance = require_optical(instance, optics)
    wanted = {demand.id: _lightpaths(demand, optics) for demand in instance.demands}
    examine_accounting(claims, instance, plan, overloaded=False, wanted=wanted)
    claims.examine(PATH_FIELDS, Walk(instance, plan).errors or constraint_errors(instance, plan))
    counted = _in_lightpaths(instance, optics, wanted)
    if not claims.errors:
        claims.examine(["routes.wavelength", "routes.wavelengths"], _wavelength_errors(instance, plan, optics))
    if plan.objective is not None and not claims.errors:
        _examine_objective(claims, counted, plan, plan.objective, optics)
    if plan.certificate is not None:
        _examine_certificate(claims, counted, plan.certificate, optics)


def _assume_options(claims: Claims, optics: Optics) -> None:
    """Name the options that are not at their defaults, since the verdict holds only under them."""
    for name, value in asdict(optics).items():
        if name in _OPTIONS and value != getattr(Optics(), name):
            shown = ", ".join(map(str, value)) if isinstance(value, tuple) else value
            claims.assume(f"{name} {shown}", f"optics.{name}")


def _lightpaths(demand: Demand, optics: Optics) -> int:
    return math.ceil(Fraction(demand.bandwidth or 0) / Fraction(optics.channel_rate))


def _fibres(link: Link) -> int:
    return 1 if link.fibres is None else link.fibres


def _in_lightpaths(instance: Instance, optics: Optics, wanted: dict[str, int]) -> Instance:
    """Return the instance with its demands counted in lightpaths, and its capacities in free wavelengths."""
    usable = set(range(optics.wavelengths or 0)) - set(optics.set_aside)

    def free_wavelengths(link: Link) -> int:
        if optics.wavelengths is None:
            return _fibres(link) * sum(wanted.values())
        lit = sum(min(times, _fibres(link)) for wavelength, times in Counter(link.lit).items() if wavelength in usable)
        return _fibres(link) * len(usable) - lit

    links = [replace(link, capacity=free_wavelengths(link)) for link in instance.links]
    demands = [replace(demand, bandwidth=wanted[demand.id]) for demand in instance.demands if wanted[demand.id]]
    return replace(instance, network=replace(instance.network, links=links), demands=demands)


def _has_a_free_wavelength(arc: Arc, demand: Demand) -> bool:
    return arc.capacity > 0


def _examine_certificate(claims: Claims, counted: Instance, proof: Proof, optics: Optics) -> None:
    """Examine a certificate on the instance that is `counted` in lightpaths."""
    if not isinstance(proof, NoRoute | Packing):
        examine_certificate(claims, counted, proof)
        return
    with examining_certificate(claims, proof):
        if isinstance(proof, Packing):
            raise FalseClaim("the lightpaths of one demand may take different links.")
        reachability = Reachability(counted, _has_a_free_wavelength, optics.reach)
        reachability.require_no_route(demand_named(counted, proof.demand))


def _examine_objective(claims: Claims, counted: Instance, plan: Plan, objective: Objective, optics: Optics) -> None:
    """Examine the objective's value and bound. One that does not belong to these options stays unconfirmed."""
    expected_name = "min-wavelengths" if optics.wavelengths is None else "max-lightpaths"
    if objective.name != expected_name:
        return
    if objective.value is None:
        examine_no_value(claims, objective)
    elif optics.wavelengths is None:
        examine_quality(claims, objective, _wavelengths_in_use(claims, counted, plan, optics))
    else:
        examine_quality(claims, objective, _lightpaths_placed(claims, counted, plan, optics))


def _wavelengths_in_use(claims: Claims, counted: Instance, plan: Plan, optics: Optics) -> Quality:
    """Return the number of wavelengths. Any plan must place the demands that this one shows to have a route."""
    reachability = Reachability(counted, _has_a_free_wavelength, optics.reach)
    require_all_routable_placed(claims, counted, plan, reachability)
    in_use = [wavelength for route in plan.routes for wavelength in _wavelengths_of(route)]
    count = 1 + max(in_use, default=-1)
    placed = {route.demand for route in plan.routes}
    routable = [demand for demand in counted.demands if demand.id in placed]
    shown_by = partial(fewest_wavelengths, counted, routable, optics.set_aside)
    return Quality(Fraction(count), limit=Fraction(min(count, 1)), shown_by=shown_by)


def _lightpaths_placed(claims: Claims, counted: Instance, plan: Plan, optics: Optics) -> Quality:
    """Return the number of lightpaths. No plan places those that have no route even in the empty network."""
    stranded = _stranded(counted, plan, optics) if claims.thorough else set()
    demands = [demand for demand in counted.demands if demand.id not in stranded]
    total = sum(demand.bandwidth or 0 for demand in demands)
    shown_by = partial(most_lightpaths, counted, demands)
    return Quality(Fraction(len(plan.routes)), is_maximized=True, limit=Fraction(total), shown_by=shown_by)


def _stranded(counted: Instance, plan: Plan, optics: Optics) -> set[str]:
    """Return the demands that are proven to have no route, even with no other placed."""
    placed = {route.demand for route in plan.routes}
    left_out = [demand for demand in counted.demands if demand.id not in placed]
    estimates = Reachability(counted, _has_a_free_wavelength, optics.reach).with_all_links(left_out)
    return {demand.id for demand, estimate in zip(left_out, estimates, strict=True) if estimate.least == ENDLESS}


def _wavelength_errors(instance: Instance, plan: Plan, optics: Optics) -> Iterator[str]:
    """Yield the faults of each lightpath, and then each wavelength that is taken twice on a fibre."""
    arc_leaving = {(arc.link.id, arc.start): arc for arc in arcs_of(instance)}
    links = {link.id: link for link in instance.links}
    sources = {demand.id: demand.source for demand in instance.demands}
    converters = {node.id for node in instance.nodes if node.converter}
    uses = Counter[tuple[tuple[str, int], int]]()  # by a link's direction and a wavelength
    for route in plan.routes:
        node = sources[route.demand]
        arcs = []
        for name in route.links:
            arc = arc_leaving[name, node]
            arcs.append(arc)
            node = arc.end
        for fault in _lightpath_faults(route, arcs, converters, optics):
            yield f"A lightpath of demand {quoted(route.demand)} {fault}."
        directions = [arc.pool for arc in arcs]
        uses.update(zip(directions, _wavelengths_of(route), strict=False))
    for ((name, _), wavelength), times in uses.items():
        link = links[name]
        if times + link.lit.count(wavelength) > _fibres(link):
            yield f"Wavelength {wavelength} is used on link {quoted(name)} more often than it has free fibres."


def _lightpath_faults(route: Route, arcs: list[Arc], converters: set[str], optics: Optics) -> Iterator[str]:
    """Yield how a lightpath breaks continuity, takes a wavelength that it may not, or passes the reach."""
    wavelengths = _wavelengths_of(route)
    if len(wavelengths) != len(arcs) or (wavelengths and wavelengths[0] != route.wavelength):
        yield "does not give one wavelength for each link"
        return
    for arc, before, after in zip(arcs[1:], wavelengths, wavelengths[1:], strict=False):
        if after != before and arc.start not in converters:
            yield f"is converted at {quoted(arc.start)}, which cannot"
    for wavelength in sorted(set(wavelengths)):
        is_beyond = optics.wavelengths is not None and wavelength >= optics.wavelengths
        if wavelength < 0 or is_beyond or wavelength in optics.set_aside:
            yield f"takes wavelength {wavelength}, which may not be used"
    length = sum(arc.link.length or 0 for arc in arcs)
    if optics.reach is not None and length > optics.reach:
        yield f"runs {length} km, past the reach of {optics.reach}"


def _wavelengths_of(route: Route) -> tuple[int, ...]:
    """Return the wavelength on each link, or none if the route states none."""
    if route.wavelengths:
        return route.wavelengths
    if route.wavelength is None:
        return ()
    return (route.wavelength,) * len(route.links)
