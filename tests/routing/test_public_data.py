import pytest
from msgspec.structs import replace

import planner

NETWORKS = ["Abilene", "AttMpls", "Cogentco", "Colt", "Geant2012", "Uninett2010"]
NETWORKS += [f"rf{number}_real_hard" for number in (1221, 1239, 1755)]


@pytest.mark.parametrize("name", NETWORKS)
def test_repetita_networks_are_placed(data, name):
    instance = planner.read(data / f"repetita/{name}.demands", data / f"repetita/{name}.graph")
    assert planner.solve(instance).status == "feasible"


def test_planted_instances_are_placed(data):
    files = sorted(data.glob("planted/planted-*-t[5-9]*.json"))
    assert {planner.solve(planner.read(file)).status for file in files} == {"feasible"}


@pytest.mark.parametrize(
    ("name", "kind"), [("starved-12-150-0", "cut"), ("starved-38-1200-0", "cut"), ("no-cut", "metric")]
)
def test_infeasible_instances_get_their_certificate(data, name, kind):
    assert planner.solve(planner.read(data / f"planted/{name}.json")).certificate.kind == kind


@pytest.mark.parametrize("name", ["full-grid-30", "full-random-50"])
def test_networks_filled_to_the_brim_are_placed(data, name):
    assert planner.solve(planner.read(data / f"full/{name}.json")).status == "feasible"


def test_the_bound_on_overload_is_at_least_what_the_certificate_shows(data):
    instance = planner.read(data / "full/full-random-200.json")
    demands = [replace(one, bandwidth=one.bandwidth + 50 * (one.source == "n195")) for one in instance.demands]
    plan = planner.solve(replace(instance, demands=demands), objective="min-overload", time_limit=2)
    assert plan.objective.bound == 50 * sum(one.source == "n195" for one in demands) == 2950
