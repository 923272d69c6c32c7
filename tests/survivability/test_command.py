"""What ``planner failures`` prints. tests/scenarios runs the command that it ends with."""

import json
import shlex
from pathlib import Path

from click.testing import CliRunner

import planner
from planner.cli.main import main
from tests.report.test_page_data import data_of
from tests.survivability.test_recovery import UPGRADED

LINKS = "id,source,target,capacity,availability\nab,A,B,100,0.999\nbc,B,C,50,0.999\nac,A,C,50,0.999\ncd,C,D,50,0.99\n"
DEMANDS = "id,source,target,bandwidth\nd,A,B,80\n"


def run(*words):
    return CliRunner().invoke(main, ["failures", *words])


def last_line(result):
    return result.stdout.splitlines()[-1]


def test_the_last_line_is_the_command_that_would_mend_the_losses(save):
    files = save("links.csv", LINKS), save("demands.csv", DEMANDS)
    command = "planner expand links.csv demands.csv --survive link,node --apply upgraded.json"
    assert last_line(run(*files)) == command
    assert json.loads(run(*files, "--json").stdout)["command"] == command
    assert json.loads(run(*files, "--json", "--scale", "0.5").stdout)["command"] is None


def test_the_command_has_the_same_inputs_and_options_and_overwrites_nothing(save):
    files = save("it's $links.csv", LINKS), save("-d.csv", DEMANDS)
    save("upgraded.json", "")
    options = ["--scale", "1.1", "--max-utilization", "0.9", "--down", "cd", "--restore-priority", "-2", "--seed", "3"]
    words = shlex.split(last_line(run(*options, "--fail", "ab", "-o", "upgraded-2.json", "--", *files)))
    assert words[2:] == [files[0], "./-d.csv", *options, "--survive", "link", "--apply", "upgraded-3.json"]


def test_what_no_capacity_could_save_is_named_before_the_command(save):
    files = save("links.csv", LINKS), save("demands.csv", DEMANDS + "tail,C,D,1\n")
    *_, exposed, lead, command = run(*files).stdout.splitlines()
    assert exposed.startswith("No capacity could save 1 demand from 1 single point of failure: link cd (tail).")
    assert ("the other losses" in lead, command.startswith("planner expand")) == (True, True)
    only_exposed = run(*files, "--fail", "cd")
    assert (only_exposed.exit_code, last_line(only_exposed)) == (3, exposed)


def test_a_demand_that_has_no_route_to_begin_with_is_named(save):
    files = save("links.csv", LINKS), save("demands.csv", DEMANDS + "tail,C,D,1\n")
    assert "No capacity could give a route to tail even before a failure" in run(*files, "--down", "D").stdout


def test_links_and_services_are_in_the_terminal_the_json_and_the_page(save):
    files = save("links.csv", LINKS), save("demands.csv", "id,source,target,bandwidth\nd,A,B,40\ntail,C,D,1\n")
    rows = [" ".join(row.split()) for row in run(*files, "--report", "page.html").stdout.splitlines()]
    assert {"ac A - C link:ab 40 50 80.0%", "tail 99.00000 5,259.60"} <= set(rows)
    answer = json.loads(run(*files, "--json").stdout)
    assert (answer["links"][0]["utilization"], answer["links"][0]["failure"]) == (0.8, "link:ab")
    assert (answer["services"][0]["service"], answer["services"][0]["at_least"]) == ("tail", 0.99)
    page = data_of(Path("page.html"))
    tables = {table["title"]: table["rows"] for table in page["tables"]}
    assert ["ac", "A", "C", "link:ab", 40, 50, 80] in tables["Worst utilization"]
    assert tables["Single points of failure"] == [["link cd", "tail"]]
    assert tables["Availability"][0] == ["tail", "99.00000", "99.00000", 5259.6, 5259.6]
    assert [link[3] for link in page["links"]] == [40, 40, 40, 1]


def test_a_note_says_that_the_routes_of_an_instance_no_longer_hold(save):
    planner.write(UPGRADED, "x.json")
    assert "Note" not in run("x.json", "--report", "page.html").stderr
    assert "Note: the routes that the instance holds are not used" in run("x.json", "--scale", "1.2").stderr
