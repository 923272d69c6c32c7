from pathlib import Path

import pytest
from msgspec.structs import replace

import planner
from planner import InputError, InputNote
from planner.formats.reading import load
from planner.problem.vpns import Site, Vpn
from tests.formats.sndlib_oracle import Refused, judge, read_solution
from tests.oracles import build

CAPACITY_MODELS = LINEAR, MODULAR, SINGLE, EXPLICIT = (
    "LINEAR_LINK_CAPACITIES",
    "MODULAR_LINK_CAPACITIES",
    "SINGLE_MODULAR_CAPACITIES",
    "EXPLICIT_LINK_CAPACITIES",
)


def network(links, demands, nodes=("A", "B", "C"), paths=()):
    sections = {"NODES": nodes, "LINKS": links, "DEMANDS": demands, "ADMISSIBLE_PATHS": paths}
    lines = [line for name, rows in sections.items() for line in (f"{name} (", *rows, ")")]
    return "\n".join(["?SNDlib native format; type: network; version: 1.0", *lines, ""])


def model(capacities=MODULAR, links="UNDIRECTED", protected=False, more=""):
    return f"""?SNDlib native format; type: model; version: 1.0
        LINK_MODEL = {links}
        DEMAND_MODEL = {"UNDIRECTED" if links == "UNDIRECTED" else "DIRECTED"}
        LINK_CAPACITY_MODEL = {capacities}
        FIXED_CHARGE_MODEL = YES
        SURVIVABILITY_MODEL = {"ONE_PLUS_ONE_PROTECTION" if protected else "NO_SURVIVABILITY"}
        {more}"""


ONE_LINK = network(["L ( A B ) 40 0 0 1000 ( 40 10 )"], ["D ( A B ) 1 70 UNLIMITED"])
TWO_WAYS = ["AB ( A B )", "B.C ( B C )", "C-A ( C A )", "BA ( B A )", "C_B ( C B )", "4AC ( A C )"]
DEMANDS = ["D1 ( A B ) 3 4 UNLIMITED", "D2 ( B A ) 1 7.5 UNLIMITED", "D3 ( C B ) 4 1.25 UNLIMITED"]


@pytest.fixture
def solution(save):
    """Plans a network under a model. Returns the plan, and the text of its solution file."""

    def run(command, network_text, model_text, capacity=None, **options):
        instance = load([save("n.txt", network_text), save("m.txt", model_text)], str, capacity=capacity).instance
        plan = command(instance, workers=1, **options)
        planner.write_plan(instance, plan, "x.sol")
        return plan, Path("x.sol").read_text()

    return run


def test_the_oracle_gives_the_published_cost_of_the_published_solution(data):
    texts = [(data / f"sndlib/format-example/{name}.txt").read_text() for name in ("network", "model", "solution")]
    verdict = judge(*texts)
    assert (verdict.cost, verdict.unrouted, verdict.overloaded) == (14_090, set(), set())


@pytest.mark.parametrize(
    ("true", "false", "fault"),
    [
        ("40 2", "40 1 40 1", "listed twice"),
        ("40 2", "40 1 30 1", "not on offer"),
        ("40 2", "40 1.75", "fractional"),
        ("40 2", "", "installed capacity is missing"),
        ("D (\n    70 ( L )\n  )", "D ( 70 ( L ) )", "cannot read"),
        ("70", "7", "not the demand's value"),
    ],
)
def test_the_oracle_refuses_what_sndlib_does(solution, true, false, fault):
    _, text = solution(planner.expand, ONE_LINK, model())
    with pytest.raises(Refused, match=fault):
        judge(ONE_LINK, model(), text.replace(true, false))


@pytest.mark.parametrize(
    ("capacities", "row", "cost"),
    [
        (MODULAR, "L ( 40 2 )", 10),
        (SINGLE, "L ( 40 2 )", 10),
        (EXPLICIT, "L ( 40 2 )", 10),
        (LINEAR, "L ( 40 1.75 )", 7.5),
    ],
)
def test_a_size_is_listed_once_with_its_count(solution, capacities, row, cost):
    plan, text = solution(planner.expand, ONE_LINK, model(capacities))
    assert f"  {row}\n" in text
    assert (plan.objective.value, judge(ONE_LINK, model(capacities), text).cost) == (cost, 1000 + cost)


@pytest.mark.parametrize("protected", [False, True])
@pytest.mark.parametrize("links", ["UNDIRECTED", "BIDIRECTED", "DIRECTED"])
@pytest.mark.parametrize("capacities", CAPACITY_MODELS)
def test_an_expansion_is_valid_and_costs_what_the_plan_says(solution, capacities, links, protected):
    terms = ["6 11 0.5 100 ( 30 21 6 5 )", "0 0 0 2 ( 7 3 27 13 )", *["0 0 0.25 1 ( 9 8 28 20 )"] * 4]
    text = network([f"{link} {term}" for link, term in zip(TWO_WAYS, terms, strict=True)], DEMANDS)
    rules = model(capacities, links, protected)
    plan, written = solution(planner.expand, text, rules, gap=0.5)
    verdict = judge(text, rules, written)
    assert plan.additions
    assert (verdict.unrouted, verdict.overloaded) == (set(), set())
    assert float(verdict.cost) == pytest.approx(float(plan.objective.value) + 11 + 100, rel=1e-12)


@pytest.mark.parametrize("protected", [False, True])
@pytest.mark.parametrize("links", ["UNDIRECTED", "BIDIRECTED", "DIRECTED"])
@pytest.mark.parametrize("capacities", CAPACITY_MODELS)
def test_a_routing_is_valid_on_installed_and_on_assumed_capacity(solution, capacities, links, protected):
    rows = [f"{link} {22 * (at % 2)} 0 0 0 ( 12 5 24 9 )" for at, link in enumerate(TWO_WAYS)]
    rules = model(capacities, links, protected)
    _, written = solution(planner.solve, network(rows, DEMANDS), rules, capacity=24)
    verdict = judge(network(rows, DEMANDS), rules, written)
    assert (verdict.unrouted, verdict.overloaded, list(verdict.capacities.values())) == (set(), set(), [24, 22] * 3)


@pytest.mark.parametrize("ending", ["txt", "xml"])
def test_the_published_example_is_expanded_at_the_published_cost(data, tmp_path, ending):
    files = [data / "sndlib/format-example" / name for name in ("network", "model")]
    instance = load([file.with_suffix(f".{ending}") for file in files], str).instance
    planner.write_plan(instance, planner.expand(instance, gap=0), tmp_path / "x.sol")
    verdict = judge(*(file.with_suffix(".txt").read_text() for file in files), (tmp_path / "x.sol").read_text())
    assert (verdict.cost, verdict.unrouted, verdict.overloaded) == (14_090, set(), set())


@pytest.mark.parametrize(("capacities", "row", "cost"), [(SINGLE, "L ( 3 4 )", 8), (LINEAR, "L ( 10 1.2 )", 6)])
def test_a_model_picks_its_module_wherever_that_is_listed(solution, capacities, row, cost):
    text = network(["L ( A B ) 0 0 0 0 ( 20 30 10 5 3 2 )"], ["D ( A B ) 1 12 UNLIMITED"])
    plan, written = solution(planner.expand, text, model(capacities))
    assert (plan.objective.value, row in written) == (cost, True)


def test_a_rejected_demand_is_named_and_has_no_routing(solution):
    text = network(["L ( A B ) 40 0 0 0 ( )"], ["small ( A B ) 5 2 UNLIMITED", "large ( A B ) 1 70 UNLIMITED"])
    _, written = solution(planner.solve, text, model())
    assert "# The status of the plan is infeasible.\n# Demand 'large' is rejected" in written
    assert judge(text, model(), written).unrouted == {"large"}


def test_routing_units_and_module_sizes_outlast_a_conversion(save):
    text = network(["L ( A B ) 0 0 0 0 ( 8 2 )"], ["D ( A B ) 3 4 UNLIMITED"])
    instance = planner.read(save("n.txt", text), save("m.txt", model(LINEAR)), capacity=2)
    for ending in ("json", "csv", "xlsx"):
        converted = planner.read(*planner.write(instance, f"x.{ending}"))
        planner.write_plan(converted, planner.expand(converted), "x.sol")
        assert read_solution(Path("x.sol").read_text()) == ({"L": {8: 1.5}}, {"NOS": {"D": [(4, ["L"])]}})


def test_an_instance_from_elsewhere_buys_units_and_has_no_path_for_a_demand_that_stays(tmp_path):
    instance = build([("AB", "1e-9")], [("AB", "3e-9"), ("AA", 1)])
    planner.write_plan(instance, planner.expand(instance), tmp_path / "x.sol")
    text = (tmp_path / "x.sol").read_text()
    assert "L0 ( 0.000000001 1 1 0.000000002 )" in text
    assert "# Demand 'D1' ends where it starts" in text
    assert list(read_solution(text)[1]["NOS"]) == ["D0"]


def with_demand(**fields):
    instance = build([("AB", 9), ("BC", 9)], [("AB", 1)])
    return replace(instance, demands=[replace(instance.demands[0], **fields)])


@pytest.mark.parametrize("name", ["a b", "a(1)", "a#", "Zürich", "a/b", "a:b", "_a", "-a", "a\n"])
def test_a_name_outside_the_grammar_is_refused(tmp_path, name):
    as_link = planner.Network([planner.Node("A"), planner.Node("B")], [planner.Link(name, "A", "B", 1)])
    for instance in (with_demand(id=name), planner.Instance(as_link)):
        with pytest.raises(InputError, match="cannot hold the name"):
            planner.write_plan(instance, planner.solve(instance), tmp_path / "x.sol")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("command", "instance", "message"),
    [
        (planner.solve, with_demand(targets=["C"]), "the tree of demand 'D0'"),
        (planner.schedule, with_demand(duration=1, deadline=2), "no place for times"),
        (planner.rwa, with_demand(), "no place for times or wavelengths"),
    ],
)
def test_trees_times_and_wavelengths_are_refused(tmp_path, command, instance, message):
    plan = command(instance)
    for written in (plan, planner.Plan(status="feasible", routes=plan.routes)):
        with pytest.raises(InputError, match=message):
            planner.write_plan(instance, written, tmp_path / "x.sol")


@pytest.mark.parametrize(
    ("modules", "capacities", "capacity", "message"),
    [
        ("UNLIMITED 1", MODULAR, None, "the unlimited module of link 'L'"),
        ("30 1 40 1", MODULAR, 100, "capacity of 100 that --capacity gave link 'L'.* offers 40, 30"),
        ("40 1", EXPLICIT, 80, "capacity of 80"),
        ("40 1", EXPLICIT, 40, "capacity of 40"),
        ("", LINEAR, 80, "offers none"),
    ],
)
def test_capacity_that_is_not_on_offer_is_refused(solution, modules, capacities, capacity, message):
    text = network([f"L ( A B ) 0 0 0 0 ( {modules} )"], ["D ( A B ) 1 70 UNLIMITED"])
    with pytest.raises(InputError, match=message):
        solution(planner.expand, text, model(capacities), capacity=capacity)


def test_the_setup_cost_of_installed_links_gets_a_note(save):
    links = ["new ( A C ) 0 0 0 7 ( 1 1 )", "L ( A B ) 40 0 0 1000 ( )"]
    files = save("n.txt", network(links, [])), save("m.txt", model())
    with pytest.warns(InputNote, match=r"n\.txt:8: the set-up cost of installed links, 1007 in all"):
        planner.read(*files, capacity=1)
    notes = []
    load(files, notes.append)
    assert notes[-1].startswith("n.txt:9: the set-up cost of installed links, 1000 in all")


def test_an_unlimited_module_in_a_linear_model_gets_a_note(save):
    files = save("n.txt", network(["L ( A B ) 1 0 0 0 ( UNLIMITED 9 4 2 )"], [])), save("m.txt", model(LINEAR))
    with pytest.warns(InputNote, match=r"n\.txt:8: unlimited modules are not used"):
        assert planner.read(*files).links[0].expansion_cost == 0.5


@pytest.mark.parametrize("empty", ["", " ()", " () ()", " ( ) ( )", "()()"])
def test_any_row_may_end_in_empty_lists(save, empty):
    nodes = [f"Berlin ( 13.4 52.5 ){empty}", f"B{empty}"]
    links = [f"L ( Berlin B ) 40 0 0 0 ( 40 10 ){empty}", f"M ( Berlin B ) 5 0 0 0{empty}"]
    instance = planner.read(save("n.txt", network(links, [f"D ( Berlin B ) 1 70 UNLIMITED{empty}"], nodes)))
    assert instance.nodes == (planner.Node("Berlin", 13.4, 52.5), planner.Node("B"))
    assert [(link.capacity, len(link.modules)) for link in instance.links] == [(40, 1), (5, 0)]
    assert instance.demands == (planner.Demand("D", "Berlin", "B", 70),)


def test_a_list_that_is_not_empty_is_refused(save):
    with pytest.raises(InputError, match=r"n\.txt:3: the row is"):
        planner.read(save("n.txt", network([], [], ["A ( 1 2 ) ( router ) ()"])))


def test_a_path_of_an_undirected_demand_may_be_listed_from_either_end(save):
    links = ["AB ( A B ) 9 0 0 0 ( )", "BC ( B C ) 9 0 0 0 ( )"]
    text = network(links, ["D ( A C ) 1 1 UNLIMITED"], paths=["D (", "P ( BC AB )", ")"])
    rules = model(more="ADMISSIBLE_PATH_MODEL = EXPLICIT_LIST")
    assert planner.solve(planner.read(save("n.txt", text), save("m.txt", rules))).routes[0].links == ("AB", "BC")


def test_rules_may_not_contradict_each_other(save):
    with pytest.raises(InputError, match=r"m\.txt:7: FIXED_CHARGE_MODEL is NO here, but YES before"):
        planner.read(save("n.txt", ONE_LINK), save("m.txt", model(more="FIXED_CHARGE_MODEL = NO")))


@pytest.mark.parametrize(("field", "value"), [("reverse_bandwidth", 1), ("parts", 2), ("VPN", None)])
def test_a_solution_refuses_traffic_that_sndlib_does_not_have(save, field, value):
    instance = build([(("A", "B"), 10)], [(("A", "B"), 4)])
    plan = planner.solve(instance)
    if value is None:
        instance = replace(instance, vpns=[Vpn("v", "hose", [Site("A", 1), Site("B", 1)])])
    else:
        instance = replace(instance, demands=[replace(instance.demands[0], **{field: value})])
    with pytest.raises(InputError, match=f"cannot hold (the )?{field} "):
        planner.write_plan(instance, plan, "plan.sol")
    assert not Path("plan.sol").exists()
