"""Is each year of an expansion true under that year's traffic, and does each cut fill when the plan says?

A year is held to the rules of an ordinary expansion of today's network, with all that is bought up to it. So a limit on
modules holds for all years together, and a set-up cost is due once.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction

from msgspec.structs import replace

from planner.checking.changes import moved_demands
from planner.checking.claims import Claims, FalseClaim, Unconfirmed, members, stated_fields
from planner.checking.conditions import closed, links_down, narrowed, with_conditions_of
from planner.checking.cut_sets import cut_set_of
from planner.checking.scenarios import Scenarios
from planner.checking.survival import protected
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.matching import match_old_plan
from planner.problem.numbers import MOST_DIGITS, Number, exactly, plain
from planner.problem.plan import Addition, Fill, Objective, Plan, Purchase, Year
from planner.problem.unfolding import Unfolding
from planner.problem.years import MOST_YEARS

Examine = Callable[[Claims, Instance, Plan, Plan | None], None]  # applies the rules of a plan without growth

_FILL_FIELDS = members("fills", "nodes", "links", "demand", "capacity", "year", "failure", "period")
_UNPROVEN = "The objective's bound cannot be confirmed"


def examine_growth(claims: Claims, instance: Instance, plan: Plan, old: Plan | None, examine: Examine) -> None:
    """Examine a plan that states a growth: its years or its fills, and the rest of it under the right traffic."""
    with claims.examining("The growth", "growth", "last_year"), exactly():
        _require_growth(plan)
        claims.assume(f"traffic grows by {plain((plan.growth or 0) * 100)}% a year, up to year {plan.last_year}")
        if plan.additions is None:
            examine(claims, instance, plan, old)
            _examine_fills(claims, instance, plan)
            return
        _require_numbered(plan)
        examine(claims, _in_year(instance, plan, min(len(plan.years), plan.last_year or 0)), plan, old)
        _examine_years(claims, instance, plan, old, examine)


def yearly_plans(instance: Instance, plan: Plan) -> Iterator[tuple[Instance, Plan]]:
    """Yield each year's traffic, and the year as an expansion of today's network under the conditions of the plan."""
    bought: tuple[Addition, ...] = ()
    for year in plan.years:
        with exactly():
            bought = _summed([*bought, *year.additions])
            grown = _in_year(instance, plan, year.year)
        yield grown, _as_a_plan(plan, year, bought)


def in_year_words(year: int, sentences: Iterable[str]) -> list[str]:
    """Return sentences about a year, each saying which."""
    return [f"In year {year}: {sentence}" for sentence in sentences]


def _require_growth(plan: Plan) -> None:
    if plan.growth is None or plan.growth < 0:
        raise FalseClaim(f"it is {quoted(plan.growth)}, not a share of 0 or more.")
    if plan.last_year is None or not 0 <= plan.last_year <= MOST_YEARS:
        raise FalseClaim(f"its last year is {quoted(plan.last_year)}, not one from 0 to {MOST_YEARS}.")


def _require_numbered(plan: Plan) -> None:
    asked = (plan.last_year or 0) + 1
    if [year.year for year in plan.years] != list(range(len(plan.years))):
        raise FalseClaim("its years do not count up from 0.")
    if len(plan.years) > asked or (len(plan.years) == asked) != (plan.status == "feasible"):
        raise FalseClaim(f"the status is {plan.status}, but {len(plan.years)} of {asked} years are met.")


def _in_year(instance: Instance, plan: Plan, year: int) -> Instance:
    """Return the instance with a year's traffic. Raises FalseClaim if that has too many digits."""
    factor: Number = 1
    for _ in range(year):
        factor *= 1 + (plan.growth or 0)
        if len(plain(factor)) > 2 * MOST_DIGITS + 1:
            raise FalseClaim(f"the traffic of year {year} has more than {MOST_DIGITS} digits.")

    def grown(bandwidth: Number | None) -> Number | None:
        return None if bandwidth is None else bandwidth * factor

    demands = [
        replace(
            demand,
            bandwidth=grown(demand.bandwidth),
            reverse_bandwidth=grown(demand.reverse_bandwidth),
            bandwidths=tuple(map(grown, demand.bandwidths)),
        )
        for demand in instance.demands
    ]
    vpns = [
        replace(vpn, sites=tuple(replace(site, bandwidth=grown(site.bandwidth)) for site in vpn.sites))
        for vpn in instance.vpns
    ]
    return replace(instance, demands=demands, vpns=vpns)


def _examine_years(claims: Claims, instance: Instance, plan: Plan, old: Plan | None, examine: Examine) -> None:
    unproven = []
    for year, (grown, alone) in zip(plan.years, yearly_plans(instance, plan), strict=True):
        with claims.examining(f"Year {year.year}"):
            _require_purchases(year)
        own = Claims(thorough=claims.thorough, must_list_all=claims.must_list_all)
        examine(own, grown, alone, None)
        claims.errors += in_year_words(year.year, own.errors)
        doubts = [doubt for doubt in own.unconfirmed(stated_fields(alone)) if doubt not in claims.doubts]
        claims.doubts += in_year_words(year.year, (doubt for doubt in doubts if not doubt.startswith(_UNPROVEN)))
        if any(doubt.startswith(_UNPROVEN) for doubt in own.doubts) and not _has_the_plans_bound(plan, year):
            unproven.append(year.year)
        if not own.errors:
            with claims.examining(f"The list of what moves in year {year.year}"):
                _require_moves(instance, plan, year, old)
    if unproven:
        listed = ", ".join(f"year {year}" for year in unproven)
        claims.doubts.append(f"The bound of {listed} cannot be confirmed: it rests on the word of the method.")
    if plan.status == "feasible":
        with claims.examining("The total of the years"):
            _require_total(plan)
    claims.examine(name for name in stated_fields(Plan(status=plan.status, years=plan.years)) if name != "status")


def _has_the_plans_bound(plan: Plan, year: Year) -> bool:
    """Return whether a year's bound follows from the objective's, which is examined under the last year's traffic."""
    objective = plan.objective
    if objective is None or objective.name != "min-expansion" or objective.value is None or objective.bound is None:
        return False
    return year.year == plan.last_year and year.bound <= objective.bound


def _require_purchases(year: Year) -> None:
    """Raise FalseClaim if a year gives anything back, or its additions do not add up to its cost."""
    for addition in year.additions:
        if min(addition.capacity, addition.cost, *(purchase.count - 1 for purchase in addition.modules)) < 0:
            raise FalseClaim(f"its addition to link {quoted(addition.link)} takes something away.")
    if len({addition.link for addition in year.additions}) < len(year.additions):
        raise FalseClaim("it lists a link twice.")
    cost = sum(addition.cost for addition in year.additions)
    if year.cost != cost:
        raise FalseClaim(f"its additions cost {plain(cost)}, not {plain(year.cost)}.")
    if year.bound < 0:
        raise FalseClaim("its bound is negative.")


def _summed(additions: Sequence[Addition]) -> tuple[Addition, ...]:
    """Return one addition for each link, in a fixed order of links and of modules."""
    by_link: dict[str, list[Addition]] = {}
    for addition in additions:
        by_link.setdefault(addition.link, []).append(addition)
    return tuple(_sum_of(link, own) for link, own in sorted(by_link.items()))


def _sum_of(link: str, additions: Sequence[Addition]) -> Addition:
    counts: Counter[Number | None] = Counter()
    for purchase in (purchase for addition in additions for purchase in addition.modules):
        counts[purchase.capacity] += purchase.count
    modules = tuple(Purchase(size, counts[size]) for size in sorted(counts, key=lambda size: size or 0))
    return Addition(link, sum(own.capacity for own in additions), sum(own.cost for own in additions), modules)


def _as_a_plan(plan: Plan, year: Year, bought: tuple[Addition, ...]) -> Plan:
    alone = Plan(
        status="feasible",
        objective=Objective("min-expansion", year.total, year.bound),
        additions=bought,
        routes=year.routes,
        recovery=year.recovery,
        exposed=year.exposed,
    )
    return with_conditions_of(plan, alone)


def _require_moves(instance: Instance, plan: Plan, year: Year, old: Plan | None) -> None:
    if year.year > 0:
        old = Plan(status="feasible", routes=plan.years[year.year - 1].routes)
    elif old is None and (plan.changes is not None or year.moved):
        raise Unconfirmed("that takes the old plan. Give it with --from-plan.")
    if old is None:
        return
    unfolding = Unfolding(instance)
    new = unfolding.unfolded(Plan(status="feasible", routes=year.routes))
    moved = moved_demands(unfolding.instance, new, match_old_plan(unfolding.instance, unfolding.unfolded(old)))
    if wrong := Counter(moved) - Counter(year.moved):
        raise FalseClaim(f"it leaves out demand {quoted(min(wrong))}.")
    if wrong := Counter(year.moved) - Counter(moved):
        raise FalseClaim(f"demand {quoted(min(wrong))} does not move, or is listed twice.")
    if pinned := {demand.id for demand in unfolding.instance.demands if demand.pinned}.intersection(moved):
        raise FalseClaim(f"demand {quoted(min(pinned))} is pinned, but moves.")


def _require_total(plan: Plan) -> None:
    bought = _summed([addition for year in plan.years for addition in year.additions])
    last = plan.years[-1]
    if _summed(plan.additions or ()) != bought:
        raise FalseClaim("the plan's additions are not the sum of theirs.")
    if (plan.routes, plan.recovery) != (last.routes, last.recovery):
        raise FalseClaim("the plan's routes are not those of the last.")


def _examine_fills(claims: Claims, instance: Instance, plan: Plan) -> None:
    if claims.errors:
        return
    usable = narrowed(closed(protected(instance, plan), links_down(instance, plan)), plan)
    failures = replace(plan, survive=plan.survive or ("link",))
    scenarios = Scenarios(Unfolding(usable).instance, failures, thorough=claims.thorough)
    for number, fill in enumerate(plan.fills, 1):
        with claims.examining(f"Fill {number}", *_FILL_FIELDS), scenarios.within(fill.failure, fill.period) as within:
            cut_set = cut_set_of(within, fill.nodes)
            cut_set.require_figures(fill.demand, fill.capacity)
            if sorted(fill.links) != sorted(arc.link.id for arc in cut_set.arcs):
                raise FalseClaim("it lists other links than those of its cut.")
            _require_year(fill, plan)


def _require_year(fill: Fill, plan: Plan) -> None:
    factor = 1 + Fraction(plan.growth or 0)
    years = range((plan.last_year or 0) + 1)
    first = next((year for year in years if Fraction(fill.demand) * factor**year > Fraction(fill.capacity)), None)
    if fill.year != first:
        raise FalseClaim("the cut lasts to the last year." if first is None else f"the cut fills in year {first}.")
