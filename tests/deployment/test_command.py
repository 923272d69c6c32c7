import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from planner import Demand, Route, deploy, write, write_plan
from planner.cli.main import main
from planner.deployment.safe_text import inert, words_for
from tests.deployment.networks import plan_of, square
from tests.deployment.test_frr import AWKWARD, with_names

MANUAL = (Path(__file__).parents[2] / "docs" / "deploying.md").read_text("utf-8")
EACH_POLICY = "{% for router in routers %}\n{% for policy in router.policies %}\nBODY\n{% endfor %}\n{% endfor %}\n"


def run(*options):
    return CliRunner().invoke(main, ["deploy", "net.json", "--plan", "plan.json", *options], catch_exceptions=False)


def store(instance, plan):
    write(instance, "net.json")
    write_plan(instance, plan, "plan.json")


@pytest.fixture
def files(save):
    demands = Demand("d", "A", "D", "2.50", attributes={"Cost centre": "R&D"}), Demand("e", "B", "D", 1)
    store(square(*demands), plan_of(Route("d", ("AB", "BD")), Route("e", ("BD",))))


def test_the_lists_go_to_the_terminal_to_csv_and_to_json(files):
    shown = run("--max-segments", "1")
    assert shown.exit_code == 0
    assert re.search(r"d +A +D +2, too long +B > D", shown.stdout)
    assert "Note: Over the limit of 1 segment, in 1 list: 'd' has 2." in shown.stderr
    assert "100.00%  A [AB] B [BD] D" in run("--format", "hops").stdout
    run("--format", "hops", "-o", "hops.csv")
    assert [row["nodes"] for row in csv.DictReader(Path("hops.csv").read_text().splitlines())] == ["A>B>D", "B>D"]
    printed = run("--node", "B", "--json", "-o", "lists.json").stdout
    assert printed == Path("lists.json").read_text()
    assert [policy["candidates"][0]["segments"] for policy in json.loads(printed)["policies"]] == [[{"node": "D"}]]


def test_a_configuration_is_alone_on_standard_output_and_its_placeholders_are_announced(files):
    shown = run("--format", "frr", "--node", "A")
    run("--format", "frr", "--node", "A", "-o", "A.conf")
    assert shown.stdout == Path("A.conf").read_text()
    assert shown.stdout == json.loads(run("--format", "frr", "--node", "A", "--json").stdout)["text"]
    assert re.findall("Router (.)", shown.stdout) == ["A"]
    assert "Note: PLACEHOLDERS" in shown.stderr


def test_a_template_sees_the_lists_and_only_placeholders_that_it_uses_are_noted(files, save):
    body = "{{ policy.bandwidth }} {{ policy.attributes.Cost_centre }} {{ policy.candidates[0].paths[0].nodes }}"
    shown = run("--template", save("t.j2", EACH_POLICY.replace("BODY", body)), "--node", "A")
    assert (shown.stdout, "PLACEHOLDERS" in shown.stderr) == ('2.5 "R\\u0026D" [A, B, D]\n', False)
    body = "{{ policy.candidates[0].paths[0].hops | map(attribute='peer.address') | join(' ') }}"
    shown = run("--template", save("t.j2", EACH_POLICY.replace("BODY", body)), "--format", "hops")
    assert shown.stdout == "241.0.0.2 241.0.0.4\n241.0.0.4\n"
    assert "source_ip and target_ip" in shown.stderr


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("{{ policy.nmae }}", "has no attribute 'nmae'. Use a name"),
        ("{{ policy.name }", "not valid Jinja"),
        ("{{ policy.name | nofilter }}", "No filter named"),
        ("{{ 1 / 0 }}", "ZeroDivisionError"),
        ("{{ policy.source._inventory }}", "is unsafe"),
        ("{% include 'net.json' %}", "cannot read other files"),
    ],
)
def test_a_fault_in_a_template_is_located_and_the_old_output_stays(files, save, body, message):
    shown = run("--template", save("t.j2", EACH_POLICY.replace("BODY", body)), "-o", save("out.txt", "old"))
    assert (shown.exit_code, Path("out.txt").read_text()) == (2, "old")
    assert re.search(f"Error: t.j2:3: .*{message}", shown.stderr)


@pytest.mark.parametrize("output", ["net.json", "plan.json", "t.j2"])
def test_no_input_is_overwritten(files, save, output):
    template = save("t.j2", "text")
    before = Path(output).read_bytes()
    assert (run("--template", template, "-o", output).exit_code, Path(output).read_bytes()) == (2, before)


def test_a_bad_address_is_located(save):
    store(square(cells={"D": {"loopback": "soon"}}), plan_of(Route("d", ("AB", "BD"))))
    line = next(n for n, text in enumerate(Path("net.json").read_text().splitlines(), 1) if "soon" in text)
    assert f"Error: net.json:{line}: 'loopback' of 'D' is 'soon'" in run("--format", "frr").stderr


def test_names_stay_text_in_the_terminal_in_csv_and_in_a_template(save):
    instance, plan = with_names([name for name in AWKWARD if len(name) < 100])
    store(instance, plan)
    shown = run("--format", "hops").output
    assert "'\\x1b[2J'" in shown
    assert shown.replace("\n", "").isprintable()
    template = save("t.j2", EACH_POLICY.replace("BODY", "{{ policy.name }},{{ policy.id }},{{ policy.target }}"))
    lines = deploy(instance, plan, template=template).text.splitlines()
    assert [json.loads(line.split(",")[1]) for line in lines if '"' in line] == [
        demand.id for demand in instance.demands if demand.id != "a_b"
    ]
    run("-o", "lists.csv")
    with open("lists.csv", newline="", encoding="utf-8") as file:
        cells = [cell for rows in (csv.reader(file), csv.reader(lines)) for row in rows for cell in row]
    assert "'=1+1" in cells
    assert [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))] == []


@settings(max_examples=50)
@given(st.lists(st.text('a_.2 é\n="\\\x7f', min_size=1, max_size=4), unique=True, max_size=12))
def test_distinct_names_get_distinct_words_and_texts(names):
    assert len(set(words_for(names, "a").values())) == len(names)
    assert [json.loads(text) if text.startswith('"') else text for text in map(inert, names)] == names
    assert "".join(map(inert, names)).isprintable()


def test_deploying_does_not_import_numba():
    code = "import sys, planner; planner.deploy; print({'numba', 'ortools'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_the_commands_of_the_manual_run_one_after_another(save):
    for line in re.findall(r"^\$ planner (.*)", MANUAL, re.MULTILINE):
        assert CliRunner().invoke(main, line.split(), catch_exceptions=False).exit_code == 0
    assert "policy color" in Path("London.conf").read_text()


def test_the_template_of_the_manual_runs(files, save):
    template = save("t.j2", re.search("```jinja\n(.*?)```", MANUAL, re.DOTALL)[1])
    shown = run("--template", template, "--format", "hops", "--node", "B").stdout
    assert shown.startswith("# PLACEHOLDERS")
    assert shown.endswith("# On B\nset protocols mpls path e-primary 241.0.0.4 strict\n")
