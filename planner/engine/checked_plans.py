"""The last step of every planning command: the checker sees the plan, and the clock is read."""

from msgspec.structs import replace

from planner.checking.last_word import last_word
from planner.engine.run import Run
from planner.problem.constraints import constrained_positions
from planner.problem.instance import Instance
from planner.problem.plan import Plan, Stats
from planner.problem.scenarios import has_scenarios
from planner.problem.survival import NO_RESTORATION, Restoration
from planner.problem.vpns import Hose

_SECONDS_A_DEMAND = 1e-5
_FURTHER_SECONDS_A_CONSTRAINED_DEMAND = 3e-5
_SECONDS_A_SITE = 2e-5  # of a hose
_SECONDS_A_DEMAND_AND_PERIOD = 3e-6
_WITH_SCENARIOS = 2  # times as long
_SECONDS_A_DEMAND_AND_KIND = 3e-4  # of failure, for its new routes
_DIGITS = 6  # of a time


def finishing_seconds(instance: Instance, restoration: Restoration = NO_RESTORATION) -> float:
    """Return about how long it takes to name, explain and check a plan. A search leaves that much time."""
    constrained = len(constrained_positions(instance))
    seconds = _SECONDS_A_DEMAND * len(instance.demands) + _FURTHER_SECONDS_A_CONSTRAINED_DEMAND * constrained
    sites = sum(len(demand.site_bandwidths) for demand in instance.demands if isinstance(demand, Hose))
    seconds += _SECONDS_A_SITE * sites + _SECONDS_A_DEMAND_AND_PERIOD * len(instance.demands) * len(instance.periods)
    if has_scenarios(instance):
        seconds *= _WITH_SCENARIOS
    return seconds + _SECONDS_A_DEMAND_AND_KIND * len(instance.demands) * len(restoration.kinds)


def checked(instance: Instance, plan: Plan, run: Run, decided: float | None, stats: Stats) -> Plan:
    """Return the plan with its method and its times, once the checker has passed it."""
    plan = replace(plan, method=run.options.method, link_model=instance.link_model, stats=stats)
    plan = last_word(instance, plan)
    is_decided = decided is not None and plan.status != "unknown"
    stats = replace(
        plan.stats,
        seconds=round(run.clock.seconds(), _DIGITS),
        decided_seconds=round(decided or 0.0, _DIGITS) if is_decided else None,
        seed=run.options.seed,
    )
    return replace(plan, stats=stats)
