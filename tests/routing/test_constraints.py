import math
import os
from collections import Counter
from functools import cache
from itertools import combinations, combinations_with_replacement, product
from random import Random

import networkx as nx
import pytest
from msgspec.structs import replace

import planner
from planner.problem.plan import Backup, Route
from tests.oracles import LINK_MODELS, arc_graph, build, capacities
from tests.shares import quick_only

ROUNDS = max(1, int(os.environ.get("PLANNER_TEST_SEEDS", 12)) // 12)
KINDS = [
    "max_hops",
    "max_delay",
    "avoid_nodes",
    "avoid_links",
    "min_trust",
    "groups",
    "avoid_groups",
    "via",
    "paths",
    "link",
    "node",
    "srlg",
    "targets",
    "disjoint_from",
    "max_connections",
]
NODES = "ABCDE"


def constrained(seed, link_model, kinds):
    random = Random(f"{seed} {kinds}")
    ring = [NODES[at - 1] + NODES[at] for at in range(5)]
    ends = ring + ["".join(random.sample(NODES, 2)) for _ in range(7 if link_model == "directed" else 3)]
    instance = build(
        [(pair, random.randint(3, 8), random.randint(1, 3), random.randint(1, 4)) for pair in ends], [], link_model
    )
    links = [
        replace(
            link,
            trust=random.choice([1, 2, 2]),
            groups=["red"] * (at % 4 > 0) + ["blue"] * (at % 3 == 0),
            srlgs=random.choice([[], [], ["duct"], ["bridge"]]),
            max_connections=random.choice([None, 1, 2]) if "max_connections" in kinds else None,
        )
        for at, link in enumerate(instance.links)
    ]
    instance, demands = replace(instance, network=replace(instance.network, links=links)), []
    for at in range(3):
        source, target, other = random.sample(NODES, 3)
        paths = [[key[0] for *_, key in path] for path in nx.all_simple_edge_paths(arc_graph(instance), source, target)]
        values = {
            "max_hops": random.randint(1, 3),
            "max_delay": random.randint(4, 9),
            "avoid_nodes": [other],
            "avoid_links": [random.choice(links).id],
            "min_trust": 2,
            "groups": ["red"],
            "avoid_groups": ["blue"],
            "via": [other],
            "paths": random.sample(paths, min(3, len(paths))),
            "targets": [other],
            "disjoint_from": ["D2"],
        }
        own = kinds[:: 1 - 2 * at][: 2 - at] if at < 2 else ()
        fields = dict(
            (kind, values[kind]) if kind in values else ("protection", kind) for kind in own if kind != KINDS[-1]
        )
        if "targets" in fields and fields.keys() & {"via", "paths", "protection"}:
            del fields["targets"]
        demands.append(
            planner.Demand(
                f"D{at}",
                source,
                target,
                random.randint(1, 4),
                disjoint_by=random.choice(["link", "node", "srlg"]),
                **fields,
            )
        )
    return replace(instance, demands=demands)


def risks(instance, edges, by, ends):
    links = {link.id: link for link in instance.links}
    nodes = {node for edge in edges for node in edge[:2] if by == "node"} - ends
    return (
        {edge[2][0] for edge in edges}
        | nodes
        | {group for edge in edges for group in links[edge[2][0]].srlgs if by == "srlg"}
    )


def routes_of(instance, demand):
    """Every admissible route, as a list of (from, to, arc)."""
    links = {link.id: link for link in instance.links}

    def paths(target, via=()):
        for path in nx.all_simple_edge_paths(arc_graph(instance), demand.source, target):
            own, nodes = [links[edge[2][0]] for edge in path], [edge[1] for edge in path]
            if (
                len(path) <= (demand.max_hops or 9)
                and sum(link.delay for link in own) <= (demand.max_delay or math.inf)
                and not {*demand.avoid_nodes, *demand.avoid_links} & {*nodes, *(link.id for link in own)}
                and all(link.trust >= (demand.min_trust or 0) for link in own)
                and all(
                    set(link.groups) >= set(demand.groups) and not set(link.groups) & set(demand.avoid_groups)
                    for link in own
                )
                and set(via) <= set(nodes)
                and (not demand.paths or tuple(link.id for link in own) in demand.paths)
            ):
                yield path

    if demand.targets:
        unions = ({*one, *other} for one, other in product(paths(demand.target), paths(demand.targets[0])))
        return [list(union) for union in unions if len({edge[1] for edge in union}) == len(union)]
    if not demand.protection:
        return list(paths(demand.target, demand.via))
    apart = lambda path: risks(instance, path, demand.protection, {demand.source, demand.target})  # noqa: E731
    return [
        one + other
        for one, other in product(paths(demand.target, demand.via), paths(demand.target))
        if not apart(one) & apart(other)
    ]


@cache
def solutions(instance):
    """(the demands placed, the load on each arc) of every choice that keeps the constraints."""
    found, links = [], {link.id: link for link in instance.links}
    for choice in product(*([None, *routes_of(instance, demand)] for demand in instance.demands)):
        placed = [(demand, route) for demand, route in zip(instance.demands, choice, strict=True) if route is not None]
        uses = Counter(edge[2][0] for _, route in placed for edge in route)
        if any(count > (links[name].max_connections or 9) for name, count in uses.items()):
            continue
        for (one, route), (other, second) in combinations(placed, 2):
            ends = {one.source, one.target, *one.targets} & {other.source, other.target}
            if other.id in one.disjoint_from and risks(instance, route, one.disjoint_by, ends) & risks(
                instance, second, one.disjoint_by, ends
            ):
                break
        else:
            loads = sum((Counter({edge[2]: demand.bandwidth for edge in route}) for demand, route in placed), Counter())
            found.append(([demand for demand, _ in placed], loads))
    return found


def within(instance):
    capacity = capacities(instance)
    return [
        (placed, loads)
        for placed, loads in solutions(instance)
        if all(load <= capacity[key] for key, load in loads.items())
    ]


def cases(step=1):
    pairs = list(combinations_with_replacement(KINDS, 2))
    for seed, (at, kinds) in product(range(ROUNDS), list(enumerate(pairs))[::step]):
        yield constrained(seed, LINK_MODELS[(at // step + seed) % 3], kinds)


@pytest.mark.parametrize(
    "setting",
    quick_only({}, [{}, {"method": "cpsat"}, {"method": "fcrain"}, {"method": "fcrain", "clusters": "combination"}]),
    ids=str,
)
def test_each_constraint_alone_and_in_pairs_gets_brute_forces_verdict(setting):
    for instance in cases():
        fits = any(len(placed) == 3 for placed, _ in within(instance))
        plan = planner.solve(instance, workers=1, **setting)
        assert plan.status == ("feasible" if fits else "infeasible"), instance.demands


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "mip"])
@pytest.mark.parametrize("objective", ["max-admitted", "min-cost", "min-utilization", "min-overload"])
def test_objectives_under_constraints(method, objective):
    positive = 0
    for instance in cases(7):
        capacity, costs = capacities(instance), {link.id: link.cost for link in instance.links}
        whole = [
            loads for placed, loads in (within if objective == "min-cost" else solutions)(instance) if len(placed) == 3
        ]
        values = {
            "max-admitted": (-sum(one.bandwidth for one in placed) for placed, _ in within(instance)),
            "min-cost": (sum(load * costs[key[0]] for key, load in loads.items()) for loads in whole),
            "min-utilization": (max(load / capacity[key] for key, load in loads.items()) for loads in whole),
            "min-overload": (sum(max(0, load - capacity[key]) for key, load in loads.items()) for loads in whole),
        }[objective]
        if (best := min(values, default=None)) is not None:
            found = planner.solve(instance, method=method, objective=objective, gap=0, workers=1).objective
            assert (float(found.value), found.optimal) == (pytest.approx(abs(float(best))), True), instance.demands
            positive += best != 0
    assert positive >= 3


def test_expansion_under_constraints():
    for instance in cases(7):
        capacity, costs = capacities(instance), []
        for placed, loads in solutions(instance):
            lacks = [(key[0], load - capacity[key]) for key, load in loads.items() if load > capacity[key]]
            costs += [sum(dict(sorted(lacks)).values())] * (len(placed) == 3)
        plan = planner.expand(instance, gap=0, workers=1)
        assert (plan.objective.value, plan.status) == (min(costs, default=None), "feasible" if costs else "infeasible")


@pytest.mark.slow
def test_schedule_and_rwa_keep_limits_and_filters():
    verdicts = Counter()
    for kinds in combinations(KINDS[:7], 2):
        instance = constrained(0, "undirected", kinds)
        routable = all(routes_of(instance, demand) for demand in instance.demands)
        status = planner.rwa(instance, channel_rate=9).status
        assert status == ("feasible" if routable else "infeasible") or kinds == ("max_hops", "max_delay")
        assert (status == "feasible") == routable
        verdicts[status] += 1
        fits = any(len(placed) == 3 for placed, _ in within(instance))
        assert planner.schedule(replace(instance, horizon=2), workers=1).status == (
            "feasible" if fits else "infeasible"
        )
    assert min(verdicts["feasible"], verdicts["infeasible"]) >= 5
    with pytest.raises(planner.InputError, match="sets via"):
        planner.rwa(constrained(0, "undirected", ("via", "via")))


def with_fields(instance, **fields):
    return replace(instance, demands=[replace(instance.demands[0], **fields), *instance.demands[1:]])


def test_a_trap_is_solved_by_choosing_the_pair_together():
    trap = build([(ends, 1) for ends in ("SA", "AB", "BT", "AC", "CD", "DT", "SE", "EF", "FB")], [("ST", 1)])
    route = planner.solve(with_fields(trap, protection="node")).routes[0]
    assert {route.nodes, route.backup.nodes} == {tuple("SACDT"), tuple("SEFBT")}


def test_the_reason_names_the_constraint_and_the_checker_confirms_it():
    line = build([("AB", 5, 1, 2), ("BC", 5, 1, 2)], [("AC", 1)])
    for fields in ({"max_hops": 1}, {"max_delay": 3}, {"protection": "link"}, {"avoid_nodes": ["B"]}):
        plan = planner.solve(instance := with_fields(line, min_trust=0, **fields))
        assert plan.rejected[0].reason == f"no route keeps its {next(iter(fields))}, even in the empty network"
        assert (plan.certificate.kind, planner.check(instance, plan).unconfirmed) == ("no-route", ())


def test_the_checker_refuses_each_broken_constraint(save):
    triangle = build([("AB", 5, 1, 2), ("BC", 5, 1, 2), ("AC", 5, 1, 2)], [("AC", 1), ("AB", 1)])
    routes = Route("D0", ("L0", "L1")), Route("D1", ("L0",))
    plan = planner.Plan(status="feasible", routes=routes)
    assert planner.check(with_fields(triangle, via=["B"], targets=[]), plan)
    for fields in (
        {"max_hops": 1},
        {"max_delay": 3},
        {"avoid_nodes": ["B"]},
        {"avoid_links": ["L1"]},
        {"min_trust": 1},
        {"via": ["C", "B"]},
        {"paths": [["L2"]]},
        {"protection": "link"},
        {"disjoint_from": ["D1"]},
    ):
        assert not planner.check(with_fields(triangle, **fields), plan), fields
    twice = replace(plan, routes=(replace(routes[0], backup=Backup(("L0", "L1"))), routes[1]))
    protected = with_fields(triangle, protection="link")
    assert not planner.check(protected, twice)
    planner.write_plan(protected, solved := planner.solve(protected), "plan.csv")
    assert planner.read_plan("plan.csv").routes == solved.routes
    with pytest.raises(planner.InputError, match="names node 'b', which is unknown"):
        planner.solve(with_fields(triangle, via=["b"]))
