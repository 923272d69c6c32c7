import json
from collections import Counter
from fractions import Fraction
from itertools import product
from random import Random
from threading import Event

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Plan, Rejection, Route
from planner.cli.main import main
from planner.problem.plan import Backup, Cut, Search
from planner.report.failures import show_failures
from planner.survivability import rerouting
from tests.magnitudes import MAGNITUDES
from tests.oracles import LINK_MODELS, build, simple_routes
from tests.shares import quick_only


def changed(instance, links=None, demands=None):
    """The instance with new fields for the links and demands that are named."""
    network = replace(instance.network, links=[replace(one, **(links or {}).get(one.id, {})) for one in instance.links])
    return replace(
        instance,
        network=network,
        demands=[replace(one, **(demands or {}).get(one.id, {})) for one in instance.demands],
    )


def plan_of(**routes):
    return Plan(status="feasible", routes=tuple(Route(name, tuple(links.split())) for name, links in routes.items()))


def failure_of(study, element):
    return next(failure for failure in study.failures if failure.element == element)


def verdict(instance, study):
    return " ".join(part.plain for part in show_failures(instance, study) if hasattr(part, "plain"))


def fits(instance, paths):
    """Whether pairs of a demand and its arcs keep all capacities and limits on connections."""
    links, loads, connections = {link.id: link for link in instance.links}, Counter(), Counter()
    for demand, path in paths:
        for arc in path:
            loads[arc] += Fraction(demand.bandwidth)
            connections[arc[0]] += 1
    return all(load <= Fraction(links[name].capacity) for (name, _), load in loads.items()) and all(
        links[name].max_connections is None or count <= links[name].max_connections
        for name, count in connections.items()
    )


def names(path):
    return tuple(name for name, _ in path)


def allowed_paths(instance, demand):
    return [
        path
        for path in simple_routes(instance, demand)
        if len(path) <= (demand.max_hops or len(path))
        and set(demand.avoid_links).isdisjoint(names(path))
        and (not demand.paths or names(path) in demand.paths)
    ]


def network_in_service(seed, link_model, convert):
    """A small instance with random constraints, and for each demand its arcs: of its route, and of any backup."""
    random = Random(f"failures {seed} {link_model}")
    nodes = "ABCD"[: random.randint(3, 4)]
    ends = [(nodes[at - 1], nodes[at]) for at in range(len(nodes))]
    ends += [random.sample(nodes, 2) for _ in range(4 if link_model == "directed" else 2)]
    instance = build([(pair, convert(random.randint(3, 9), random)) for pair in ends], [], link_model)
    limits = [None, 1, 2, 2, 3] if seed % 2 else [None]
    links = {
        link.id: {"max_connections": random.choice(limits), "srlgs": ["duct"] * (random.random() < 0.3)}
        for link in instance.links
    }
    instance, ways, in_use = changed(instance, links), {}, []
    for number in range(6):
        demand = planner.Demand(f"D{number}", *random.sample(nodes, 2), convert(random.randint(0, 4), random))
        paths = simple_routes(instance, demand)
        extras = [
            {"pinned": True},
            {"protection": "link"},
            {"max_hops": 2},
            {"avoid_links": [random.choice(instance.links).id]},
            {"paths": [names(path) for path in paths[:3]]},
        ]
        if seed % 3 == 0:
            demand = replace(demand, **random.choice([{}, *extras]))
        paths = allowed_paths(instance, demand)
        count = 2 if demand.protection else 1
        own = random.sample(paths, count) if len(paths) >= count else []
        is_disjoint = len(own) < 2 or set(names(own[0])).isdisjoint(names(own[1]))
        if own and is_disjoint and fits(instance, in_use + [(demand, path) for path in own]):
            ways[demand] = own
            in_use += [(demand, path) for path in own]
    return replace(instance, demands=list(ways)), ways


def hold_against_brute_force(instance, ways, failure):
    failed = {element.partition(":")[2] for element in failure.elements}
    down = {link.id for link in instance.links if failed & {link.id, link.source, link.target, *link.srlgs}}
    kept, fates = [], {"protected": set(), "stranded": set(), "open": set()}
    for demand, own in ways.items():
        alive = [path for path in own if down.isdisjoint(names(path))]
        if own[0] in alive:
            kept += [(demand, path) for path in own]
        elif failed & {demand.source, demand.target}:
            fates["stranded"].add(demand.id)
        elif alive:
            fates["protected"].add(demand.id)
            kept.append((demand, alive[0]))
        else:
            fates["open"].add(demand.id)
    by_id = {demand.id: demand for demand in ways}

    def can_save(ids):
        choices = [
            [(one, path) for path in allowed_paths(instance, one) if down.isdisjoint(names(path)) and not one.pinned]
            for one in map(by_id.get, ids)
        ]
        return any(fits(instance, [*kept, *choice]) for choice in product(*choices))

    assert (set(failure.protected), set(failure.stranded)) == (fates["protected"], fates["stranded"])
    assert sorted(failure.rerouted + failure.lost + failure.undecided) == sorted(fates["open"])
    assert sorted(failure.cut) == sorted(set.union(*fates.values()))
    assert can_save(failure.rerouted)
    assert set(failure.exposed) == {
        demand.id
        for demand in map(by_id.get, fates["open"])
        if demand.pinned or not any(down.isdisjoint(names(path)) for path in allowed_paths(instance, demand))
    }
    assert Fraction(failure.lost_bandwidth) == sum(Fraction(by_id[name].bandwidth) for name in failure.lost)
    assert failure.status == ("infeasible" if failure.lost else "unknown" if failure.undecided else "feasible")
    # What is lost has no route even alone, unless the others cannot all be saved either.
    savable = [name for name in fates["open"] if can_save([name])]
    assert set(failure.lost).isdisjoint(savable) or not can_save(savable)
    assert set(failure.bottleneck.links if failure.bottleneck else ()) <= {link.id for link in instance.links}


def statuses_against_brute_force(seeds, link_model, convert, time_limit=60):
    statuses = Counter()
    for seed in seeds:
        instance, ways = network_in_service(seed, link_model, convert)
        routes = [
            Route(demand.id, names(own[0]), backup=Backup(names(own[1])) if own[1:] else None)
            for demand, own in ways.items()
        ]
        plan = Plan(status="feasible", routes=tuple(routes))
        for failure in planner.failures(instance, plan, time_limit=time_limit, workers=1).failures:
            hold_against_brute_force(instance, ways, failure)
            statuses[failure.status] += 1
    return statuses


@pytest.mark.parametrize("link_model", quick_only("directed", LINK_MODELS))
def test_failures_equal_brute_force(link_model):
    statuses = statuses_against_brute_force(range(18), link_model, lambda number, random: number)
    assert statuses.keys() == {"feasible", "infeasible"}


@pytest.mark.slow
@pytest.mark.parametrize("magnitude", MAGNITUDES)
@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_failures_are_true_at_any_magnitude(link_model, magnitude):
    statuses = statuses_against_brute_force(range(12), link_model, MAGNITUDES[magnitude], time_limit=1)
    assert statuses.keys() >= {"feasible", "infeasible"}


def test_a_duplex_link_gives_its_last_connection_to_either_direction():
    instance = build([("CA", 10), ("AB", 9), ("BC", 20)], [("BC", 4), ("AB", 2)], "duplex")
    instance = changed(instance, {"L1": {"max_connections": 2}})
    study = planner.failures(instance, plan_of(D0="L2", D1="L1"), kinds=["link"])
    assert (study.status, failure_of(study, "L2").rerouted) == ("feasible", ("D0",))


@pytest.mark.parametrize(("limits", "lost"), [((3, 1), 0), ((2, 2), 0), ((1, 3), 0), ((2, 1), 1), ((1, 1), 2)])
def test_the_directions_of_a_duplex_link_share_its_connections(limits, lost):
    instance = build([("AB", 9)] * 3, [("AB", 1), ("AB", 1), ("BA", 1), ("BA", 1)], "duplex")
    instance = changed(instance, {"L1": {"max_connections": limits[0]}, "L2": {"max_connections": limits[1]}})
    failure = failure_of(planner.failures(instance, plan_of(D0="L0", D1="L0", D2="L0", D3="L0")), "L0")
    assert (len(failure.lost), len(failure.rerouted)) == (lost, 4 - lost)


def test_a_bottleneck_on_duplex_links_has_their_own_ids():
    instance = build([("AB", 10), ("AB", 4)], [("BA", 3), ("BA", 3)], "duplex")
    bottleneck = failure_of(planner.failures(instance, plan_of(D0="L0", D1="L0")), "L0").bottleneck
    assert (bottleneck.links, bottleneck.demand, bottleneck.capacity) == (("L0", "L1"), 6, 4)


def test_a_pinned_demand_is_lost_with_its_route(save):
    links = save("links.csv", "source,target,capacity\nA,B,100\nB,C,100\nA,C,100\n")
    demands = save("demands.csv", "id,source,target,bandwidth,pinned\nf,A,B,10,true\n")
    words = ["failures", links, demands, "--kinds", "link"]
    run = CliRunner().invoke(main, [*words, "--json"])
    worst = json.loads(run.stdout)["results"][0]
    assert (run.exit_code, worst["element"], worst["lost"], worst["lost_bandwidth"]) == (3, "L1", ["f"], 10)
    assert "pinned" in CliRunner().invoke(main, words).stdout


TRIANGLE = build([("AB", 10), ("BC", 10), ("AC", 10)], [("AB", 1), ("AB", 2)])
DIRECT = plan_of(D0="L0", D1="L0")


def test_a_search_that_proves_nothing_loses_nothing(monkeypatch):
    monkeypatch.setattr(rerouting, "solve", lambda *_, **__: Plan(status="unknown"))
    study = planner.failures(TRIANGLE, DIRECT, kinds=["link"])
    worst = study.failures[0]
    assert (study.status, worst.lost, worst.lost_bandwidth, worst.undecided) == ("unknown", (), 0, ("D0", "D1"))
    assert "1 of 3 single failures leave demands undecided" in verdict(TRIANGLE, study)
    assert "survive" not in verdict(TRIANGLE, study)


def test_the_proof_for_one_demand_does_not_count_for_another(monkeypatch):
    def solve_without_routes(instance, **options):
        plan = planner.solve(instance, **options)
        return replace(plan, routes=()) if plan.certificate else Plan(status="unknown")

    monkeypatch.setattr(rerouting, "solve", solve_without_routes)
    instance = changed(TRIANGLE, demands={"D0": {"max_hops": 1}})
    worst = planner.failures(instance, DIRECT, kinds=["link"]).failures[0]
    assert (worst.status, worst.lost, worst.undecided) == ("infeasible", ("D0",), ("D1",))


def test_a_study_that_is_stopped_does_not_say_that_all_is_survived():
    stop = Event()
    study = planner.failures(TRIANGLE, DIRECT, workers=1, stop=stop, on_progress=lambda _: stop.set())
    assert (study.status, len(study.failures), study.untried) == ("unknown", 1, 5)
    assert verdict(TRIANGLE, study).strip() == "The study ended early, with 5 of 6 single failures not tried."


@pytest.mark.parametrize(
    ("certificate", "status"), [(Cut(("A",), 25, 20), "infeasible"), (Search("fcrain"), "unknown"), (None, "unknown")]
)
def test_a_plan_that_leaves_demands_out_is_infeasible_only_with_a_confirmed_proof(certificate, status):
    instance = changed(TRIANGLE, demands={"D1": {"bandwidth": 24}})
    plan = replace(plan_of(D0="L0"), rejected=(Rejection("D1"),), certificate=certificate)
    study = planner.failures(instance, replace(plan, status="infeasible" if certificate else "unknown"))
    assert study.status == status
    assert "leaves 1 demand out" in verdict(instance, study)
    assert "All" not in verdict(instance, study)


def test_a_plan_that_failures_cannot_try_is_refused():
    overloaded = build([("AB", 1), ("AB", 1)], [("AB", 2)])
    timed = changed(TRIANGLE, demands={"D0": {"start": 0, "end": 1}, "D1": {"start": 0, "end": 1}})
    lightpaths = planner.rwa(TRIANGLE, workers=1)
    for instance, plan, words in (
        (overloaded, planner.solve(overloaded, objective="min-overload", workers=1), "overloads link"),
        (TRIANGLE, lightpaths, "has wavelengths"),
        (TRIANGLE, Plan(status="feasible", routes=lightpaths.routes), "has wavelengths"),
        (timed, planner.schedule(timed, workers=1), "has times"),
        (timed, DIRECT, "time matters"),
    ):
        with pytest.raises(planner.InputError, match=words):
            planner.failures(instance, plan)


def test_a_hose_is_exposed_if_every_tree_that_is_left_passes_its_limit_between_two_sites():
    nodes = [planner.Node(name) for name in "ABC"]
    links = [planner.Link(name, *name, 100, delay=delay) for name, delay in (("AB", 2), ("BC", 1), ("AC", 2))]
    hose = planner.Vpn("v", "hose", [planner.Site(name, 1) for name in "ABC"], max_delay=3)
    study = planner.failures(planner.Instance(planner.Network(nodes, links), vpns=[hose]), kinds=["link"], workers=1)
    assert {failure.element: failure.exposed for failure in study.failures if failure.lost} == {"BC": ("v",)}
