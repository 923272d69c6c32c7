"""The options about failures, on the commands that plan."""

import shlex

import pytest
from click.testing import CliRunner

import planner
from planner import InputError
from planner.cli.main import main
from tests.oracles import build

RING = build([("AB", 10), ("BC", 10), ("CD", 10), ("DA", 10), ("AC", 10)], [("AB", 9), ("BC", 8), ("CD", 7)])


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_ring(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planner.write(RING, "ring.json")


def run(words):
    return CliRunner().invoke(main, shlex.split(words), catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        "--survive link,node --max-utilization 80% --down L4",
        "--protect link --shared",
        "--survive link --growth 50% --years 1",
    ],
)
def test_the_last_line_after_apply_is_the_study_that_loses_nothing(options):
    last_line = run(f"expand ring.json {options} --time-limit 2 --apply 'new net.json'").stdout.splitlines()[-1]
    upgraded = planner.read("new net.json")
    assert upgraded.demands == RING.demands
    assert min(link.capacity for link in upgraded.links) >= 10
    command = last_line.partition(" with planner ")[2]
    assert command.startswith("failures 'new net.json' --kinds link")
    assert run(command).exit_code == 0


@pytest.mark.slow
def test_the_model_that_is_exported_has_the_failures(tmp_path):
    assert run("solve ring.json --export-model plain.lp").exit_code == 0
    assert run("solve ring.json --survive link --export-model restored.lp").exit_code == 3
    assert len((tmp_path / "restored.lp").read_text()) > 2 * len((tmp_path / "plain.lp").read_text())


@pytest.mark.slow
def test_compare_has_the_exact_models_and_no_fcrain():
    comparison = planner.compare(RING, survive=["link"], time_limit=2)
    statuses = {result.method: result.status for result in comparison.results}
    assert (statuses["cpsat"], statuses["auto"], comparison.contradictions) == ("infeasible", "infeasible", ())
    assert {"mip", "fcrain"} & statuses.keys() == {"mip"}
    assert "fcrain refused" in run("compare ring.json --survive link --methods auto,fcrain").stdout


def test_compare_refuses_failures_for_wavelengths():
    with pytest.raises(InputError, match="rwa cannot honour --survive"):
        planner.compare(RING, wavelengths=4, survive=["link"])
