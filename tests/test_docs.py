import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from planner.cli.common import EXIT_CODES
from planner.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    return [block for page in PAGES for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)]


def run_command(line):
    return CliRunner().invoke(main, shlex.split(line, comments=True)[1:], catch_exceptions=False)


def hurried(line):
    """The command with a fifth of its time limit, which most searches use up."""
    return re.sub(r"--time-limit ([\d.]+)", lambda found: f"--time-limit {float(found[1]) / 5}", line)


@pytest.mark.slow
@pytest.mark.parametrize("line", re.findall(r"^planner .*example:.*", "".join(blocks("sh")), re.MULTILINE))
def test_the_commands_on_examples_run(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = run_command(hurried(line))
    if run.exit_code == EXIT_CODES["unknown"]:
        run = run_command(line)
    is_refuted = "cut" in line or line.startswith("planner failures example:backbone")
    assert run.exit_code == (3 if is_refuted else 0), run.output


def test_the_readme_program_runs(capsys):
    exec(blocks("python")[0], {})
    assert re.fullmatch(r"feasible .* True\n", capsys.readouterr().out)


@pytest.mark.slow
@pytest.mark.parametrize("program", blocks("python")[1:], ids=lambda program: program.splitlines()[-1][:40])
def test_the_other_programs_run_and_their_assertions_hold(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(program, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
