import pytest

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
