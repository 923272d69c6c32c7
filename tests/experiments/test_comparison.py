import csv
import json

import pytest
from click.testing import CliRunner

import planner
from planner.cli.main import main
from planner.experiments import comparison
from planner.experiments.contradictions import find_contradictions
from planner.formats.grouping import group_files
from planner.problem.plan import Objective, Tier

LINKS, DEMANDS = "source,target,capacity\nA,B,5\n", "source,target,bandwidth\nA,B,{}\n"


def test_methods_and_strategies_run_on_every_instance(save):
    files = [save("net.csv", LINKS), save("low.csv", DEMANDS.format(2)), save("high.csv", DEMANDS.format(9))]
    run = CliRunner().invoke(main, ["compare", *files, "--methods", "auto,bi-ll-hl,cpsat", "--json", "-o", "out.csv"])
    results = json.loads(run.stdout)["results"]
    assert run.exit_code == 0
    assert [(one["instance"], one["status"]) for one in results] == [("low", "feasible")] * 3 + [
        ("high", "infeasible")
    ] * 3
    assert (results[1]["routes"], results[1]["backtracks"]) == (1, 0)
    with open("out.csv") as file:
        assert [row["method"] for row in csv.DictReader(file)] == ["auto", "bi-ll-hl", "cpsat"] * 2


def test_the_table_has_value_and_bound():
    run = CliRunner().invoke(main, ["compare", "example:bottleneck", "--objective", "min-overload", "--gap", "0%"])
    header, *rows = run.stdout.splitlines()[:5]
    assert header.split()[:6] == ["Instance", "Method", "Status", "Value", "Bound", "Gap"]
    assert [row.split()[1] for row in rows] == ["auto", "negotiate", "cpsat", "mip"]
    assert len({tuple(row.split()[2:5]) for row in rows}) == 1


def test_a_contradiction_is_an_error(monkeypatch):
    def solve(instance, method, **_):
        return planner.Plan(status="feasible" if method == "auto" else "infeasible")

    monkeypatch.setattr(comparison, "solve", solve)
    run = CliRunner().invoke(main, ["compare", "example:triangle", "--methods", "auto,mip"])
    assert run.exit_code == 1
    assert "auto places every demand, but mip calls that impossible" in run.stderr


@pytest.mark.parametrize(
    ("one", "other", "count"),
    [
        (Objective("min-cost", 10, 8), Objective("min-cost", 12, 10), 0),
        (Objective("min-cost", 10, 8), Objective("min-cost", 12, 11), 1),
        (Objective("max-admitted", 10, 12), Objective("max-admitted", 8, 9), 1),
        (
            Objective("max-admitted", 6, 6, tiers=(Tier(1, 6, 6), Tier(0, 0, 0))),
            Objective("max-admitted", 10, 16, tiers=(Tier(1, 0, 6), Tier(0, 10, 10))),
            0,
        ),
    ],
)
def test_a_value_beyond_another_methods_bound_contradicts_it(one, other, count):
    plans = {name: planner.Plan(status="unknown", objective=given) for name, given in (("a", one), ("b", other))}
    assert len(list(find_contradictions(plans))) == count


def test_files_pair_up_by_name(save):
    files = [
        save(f"{name}.{part}.csv", text)
        for name in "xy"
        for part, text in (("links", LINKS), ("demands", DEMANDS.format(1)))
    ]
    assert group_files([*files, "example:triangle"]) == {
        "x": files[:2],
        "y": files[2:],
        "example:triangle": ["example:triangle"],
    }
    with pytest.raises(planner.InputError, match=r"z\.csv: it could belong to several"):
        group_files([*files, save("z.csv", DEMANDS.format(1))])
    with pytest.raises(planner.InputError, match=r"y\.links\.csv: there are no demands"):
        group_files(files[:3])


def test_an_unknown_method_is_refused_before_any_runs():
    with pytest.raises(planner.InputError, match="'gurobi' is unknown"):
        planner.compare(planner.read("example:triangle"), ["auto", "gurobi"])
