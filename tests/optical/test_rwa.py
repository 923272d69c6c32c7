import json
import os
from collections import Counter
from functools import cache
from itertools import pairwise, product
from random import Random

import networkx as nx
import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner.cli.main import main
from planner.problem.optics import POLICIES, Optics
from tests.oracles import LINK_MODELS, arc_graph, build, small_instance
from tests.patience import until
from tests.shares import quick_only

SEEDS = range(int(os.environ.get("PLANNER_TEST_SEEDS", 12)))


def small_fibre_network(seed, link_model):
    """In turn: plain; with fibres and lit wavelengths; with converters; with a reach and a wavelength set aside."""
    instance, random, kind = small_instance(seed, link_model, 4), Random(seed), seed % 4
    links = [
        replace(
            link,
            length=random.randint(1, 4),
            fibres=random.choice([1, 1, 2]) if kind == 1 else None,
            lit=random.choice([[], [], [0], [1]]) if kind in (1, 2) else [],
        )
        for link in instance.links[:6]
    ]
    nodes = [replace(node, converter=kind == 2 and random.random() < 0.5) for node in instance.nodes]
    demands = [replace(one, bandwidth=1 + (at == 0)) for at, one in enumerate(instance.demands[:4])]
    options = (("reach", 5), ("set_aside", (1,))) if kind == 3 else ()
    return planner.Instance(planner.Network(nodes, links, link_model), demands), options


@cache
def most_placed(instance, options, wavelengths):
    """By trying every route and wavelength of every lightpath."""
    links, given = {link.id: link for link in instance.links}, dict(options)
    converts = {node.id for node in instance.nodes if node.converter}
    usable, states = (
        [wavelength for wavelength in range(wavelengths) if wavelength not in given.get("set_aside", ())],
        {(): 0},
    )
    for demand in instance.demands:
        paths = (
            [[]]
            if demand.source == demand.target
            else nx.all_simple_edge_paths(arc_graph(instance), demand.source, demand.target)
        )
        choices = [
            [(key, wavelength) for (*_, key), wavelength in zip(path, on_each, strict=True)]
            for path in paths
            if sum(links[key[0]].length for *_, key in path) <= given.get("reach", 99)
            for on_each in product(usable, repeat=len(path))
            if all(a == b or step[1] in converts for step, (a, b) in zip(path, pairwise(on_each), strict=False))
        ]
        for _ in range(demand.bandwidth):
            for used, placed in list(states.items()):
                for cells in choices:
                    if all(
                        used.count(cell) + links[cell[0][0]].lit.count(cell[1]) < (links[cell[0][0]].fibres or 1)
                        for cell in cells
                    ):
                        after = tuple(sorted([*used, *cells]))
                        states[after] = max(states.get(after, 0), placed + 1)
    return max(states.values())


@pytest.mark.parametrize("method", ["auto", "cpsat", pytest.param("mip", marks=pytest.mark.slow)])
@pytest.mark.parametrize("link_model", quick_only("duplex", LINK_MODELS))
def test_both_questions_get_brute_forces_answer(method, link_model):
    confirmed_least = 0
    for seed in SEEDS:
        instance, options = small_fibre_network(seed, link_model)
        total = sum(demand.bandwidth for demand in instance.demands)
        for wavelengths in (1, 2):
            plan = planner.rwa(instance, method=method, wavelengths=wavelengths, workers=1, **dict(options))
            best = most_placed(instance, options, wavelengths)
            assert (plan.objective.value, plan.objective.bound) == (best, best), seed
            assert plan.status == ("feasible" if best == total else "infeasible")
        plan = planner.rwa(instance, method=method, workers=1, **dict(options))
        assert plan.objective.optimal
        if 0 < plan.objective.value <= 3:
            assert most_placed(instance, options, plan.objective.value - 1) < len(plan.routes), seed
            confirmed_least += 1
    assert confirmed_least >= len(SEEDS) / 3


@pytest.mark.parametrize("method", ["ejection", *POLICIES])
@pytest.mark.slow
def test_no_heuristic_passes_brute_force_or_its_own_bound(method):
    for seed, model in product(SEEDS, LINK_MODELS):
        instance, options = small_fibre_network(seed, model)
        best = most_placed(instance, options, 2)

        def places_some(plan, best=best):
            return plan.objective.value >= min(1, best)

        plan = until(places_some, planner.rwa, instance, method=method, wavelengths=2, **dict(options))
        assert min(1, best) <= plan.objective.value <= best <= plan.objective.bound


def test_three_lightpaths_around_a_star_need_a_converter_or_a_third_wavelength():
    star = build([(f"H{leaf}", None) for leaf in "ABC"], [("AB", 1), ("BC", 1), ("CA", 1)])
    plain, converted = planner.rwa(star), planner.rwa(star, converters=["H"])
    assert [(plan.objective.value, plan.objective.optimal) for plan in (plain, converted)] == [(3, True), (2, True)]
    assert not planner.check(star, replace(converted, optics=Optics()))


def test_the_checker_refuses_each_false_lightpath():
    instance = build([("AB", None)], [("AB", 25)])
    plan = replace(planner.rwa(instance, channel_rate=10), objective=None)
    one, two, three = plan.routes
    for routes in (
        (one, two),
        (one, two, replace(three, wavelength=two.wavelength)),
        (one, two, replace(three, wavelength=None)),
    ):
        assert not planner.check(instance, replace(plan, routes=routes))
    for more in ({"wavelengths": 2}, {"set_aside": (1,)}):
        assert not planner.check(instance, replace(plan, optics=replace(plan.optics, **more)))


def test_a_reach_is_measured_on_the_great_circle():
    nodes = [planner.Node("London", -0.1278, 51.5074), planner.Node("Paris", 2.3522, 48.8566)]
    instance = planner.Instance(planner.Network(nodes, [planner.Link("L", "London", "Paris")]))
    assert [planner.rwa(instance, all_pairs=True, reach=km).status for km in (343, 344)] == ["infeasible", "feasible"]


@pytest.mark.parametrize(("name", "published"), [("NSF", 13), ("EON", 18)])
@pytest.mark.filterwarnings("ignore::planner.InputNote")
def test_table_three(data, name, published):
    instance = planner.read(data / "rwa" / f"{name}.net", link_model="undirected")
    plan = planner.rwa(instance, all_pairs=True)
    assert (plan.objective.value, plan.objective.bound) == (published, published)
    assert max(Counter((link, route.wavelength) for route in plan.routes for link in route.links).values()) == 1
    assert planner.rwa(instance, all_pairs=True, wavelengths=published - 1, time_limit=1).certificate.kind == "cut"
    assert len(planner.rwa(instance, all_pairs=True, method="bi-rwa", wavelengths=published + 3).rejected) == 0


def test_bi_rwa_takes_the_wavelength_on_which_no_island_splits():
    network = planner.Lightpaths(build([(ends, None) for ends in ("AB", "BC", "CA")]), 2)
    first, second = network.add("A", "B"), network.add("B", "C")
    assert first.wavelength != second.wavelength
    assert (first.nodes, second.nodes) == (("A", "B"), ("B", "C"))


@pytest.mark.parametrize("policy", POLICIES)
def test_lightpaths_that_come_and_go_never_clash(policy):
    instance, random = planner.generate(nodes=8, demands=0), Random(1)
    network, blocked = planner.Lightpaths(instance, 3, policy=policy), 0
    for _ in range(300):
        source, target = (node.id for node in random.sample(instance.nodes, 2))
        before = {(link, route.wavelength) for route in network.routes for link in route.links}
        if route := network.add(source, target):
            assert (route.nodes[0], route.nodes[-1]) == (source, target)
            assert not before & {(link, route.wavelength) for link in route.links}
        elif blocked := blocked + 1:
            for wavelength in range(3) if policy == "bi-rwa" else ():
                free = nx.Graph(
                    (one.source, one.target) for one in instance.links if (one.id, wavelength) not in before
                )
                assert not (source in free and target in free and nx.has_path(free, source, target))
        if len(network.routes) > 18 or not route:
            network.release(random.choice(network.routes))
    assert 0 < blocked < 150


def test_net_and_trf_files_at_the_terminal(save):
    files = save("x.net", b"3 4\r\n0\t1\r\n1\t0\r\n1 2\r\n2 1\r\n"), save("x.trf", b"3\r\n0 2\r\n1 2\r\n2 0\r\n")

    def run(*words):
        return CliRunner().invoke(main, [words[0], *files, *words[1:]])

    assert "191.45 THz" in run("rwa", "--itu-grid", "50", "-o", "plan.csv").stdout
    assert run("check", "--plan", "plan.csv").exit_code == 0
    assert run("check", "--plan", "plan.csv", "--wavelengths", "1").exit_code == 3
    short = run("rwa", "--wavelengths", "1", "-o", "plan.json")
    assert (short.exit_code, "2 must leave {0, 1}" in short.stdout) == (3, True)
    assert "cut certificate" in run("check", "--plan", "plan.json").stdout
    assert json.loads(run("rwa", "--link-model", "undirected", "--json").stdout)["objective"]["value"] == 3
    assert {result["value"] for result in json.loads(run("compare", "--json").stdout)["results"]} == {2}
    save("x.trf", "3\n0 2\n1 x\n")
    assert "x.trf:1: this announces 3 rows" in run("rwa").stderr
