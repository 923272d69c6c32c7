"""The best segment lists and metrics of a very small instance, by trying them all."""

from itertools import pairwise, product

from msgspec.structs import replace

from planner.problem.routes import Route, Segment
from tests.forwarding import oracle


def all_lists(instance, source, target, most, adjacencies, passed=()):
    """Each list of up to `most` segments that ends at no node twice, as (the node it leaves, segment) pairs."""
    steps = [(Segment(node.id), node.id) for node in instance.nodes]
    if adjacencies:
        edges = oracle.igp_graph(instance).out_edges(source, keys=True)
        steps += [(Segment(link=link), end) for _, end, link in edges]
    for segment, end in steps:
        if end == target:
            yield ((source, segment),)
        elif most > 1 and end not in (source, *passed):
            for rest in all_lists(instance, end, target, most - 1, adjacencies, (source, *passed)):
                yield ((source, segment), *rest)


def ranking(instance, plan):
    """What counts of a plan: its violations, its utilizations from the highest down, and its changes."""
    true = oracle.true_plan(instance, plan.routes, plan.metrics, plan.survive)
    utilizations = sorted((round(float(entry.utilization), 9) for entry in true.loads), reverse=True)
    return len(true.violations), utilizations, len({route.demand for route in plan.routes} or plan.metrics or ())


def best_lists(instance, most, adjacencies=True, budget=None, survive=()):
    """The least `ranking` of any lists. `budget` is for the changes between periods, or else for steered demands."""
    periods = instance.periods or [None]
    failures = [None, *oracle.failures(instance, survive)]
    capacities = [float(size) for size in oracle.capacities(instance).values()] * len(periods)
    choices = [_choices(instance, demand, most, adjacencies, failures) for demand in instance.demands]
    best = None
    for chosen in product(*choices):
        loads, violations, steered, changes = zip(*chosen, strict=True)
        spent = [sum(own) for own in zip(*changes, strict=True)] if len(periods) > 1 else [sum(steered)]
        if budget is not None and max(spent) > budget:
            continue
        total = [sum(own) for own in zip(*loads, strict=True)]
        worst = [max(total[at : at + len(failures)]) for at in range(0, len(total), len(failures))]
        utilizations = [load and load / size for load, size in zip(worst, capacities, strict=True)]
        rank = sum(violations), sorted((round(float(own), 9) for own in utilizations), reverse=True), sum(steered)
        best = rank if best is None else min(best, rank)
    return best


def _choices(instance, demand, most, adjacencies, failures):
    """Each way to steer a demand: its loads by period, capacity and failure, and what else counts of it."""
    alone = replace(instance, demands=[demand])
    as_today = ((demand.source, Segment(demand.target)),)
    lists = {as_today, *all_lists(instance, demand.source, demand.target, most, adjacencies)}
    by_period = []
    for period in instance.periods or [None]:
        graph = oracle.igp_graph(instance, period=period)
        by_period.append([])
        for steps in lists:
            segments = tuple(segment for _, segment in steps)
            is_usable = oracle.steered_paths(graph, demand.source, segments)
            if steps != as_today and oracle.traffic(instance, demand, period) and not is_usable:
                continue
            routes = [Route(demand.id, (), segments=segments)]
            loads = [oracle.loads(alone, routes, None, failure, period) for failure in failures]
            paths = [oracle.demand_paths(alone, routes, None, failure, period).get(demand, ()) for failure in failures]
            violates = any(oracle.broken_constraints(instance, demand, own) for own in paths)
            if steps != as_today and oracle.broken_constraints(instance, demand, paths[0]):
                continue
            by_period[-1].append((steps, [float(own[key]) for key in loads[0] for own in loads], violates))
    choices = set()
    for chosen in product(*by_period):
        steps, loads, violates = zip(*chosen, strict=True)
        changes = tuple(len(set(before) ^ set(after)) for before, after in pairwise(steps))
        choices.add((tuple(load for own in loads for load in own), any(violates), set(steps) != {as_today}, changes))
    return choices


def best_single_metric(instance, values):
    """The least `ranking` with no change, or with one link at one of these metrics."""
    changes = [None, *({link.id: value} for link in instance.links for value in values)]
    return min(ranking(instance, oracle.true_plan(instance, metrics=metrics)) for metrics in changes)
