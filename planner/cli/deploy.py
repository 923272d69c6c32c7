"""``planner deploy``."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from planner.cli.common import (
    Inputs,
    json_option,
    note,
    output_option,
    require_spared,
    show,
    show_json,
    takes_inputs,
    tell,
)
from planner.problem.phrases import counted
from planner.report.text import amount, fine_percent

if TYPE_CHECKING:
    from rich.console import RenderableType

    from planner.deployment.policies import Candidate, Deployment

_MOST_ROWS = 200  # of a table in the terminal


@click.command(short_help="Write a plan as hop lists, segment lists or router configuration.")
@takes_inputs
@click.option("--plan", "plan_file", metavar="FILE", required=True, help="A plan of solve, expand or igp.")
@click.option(
    "--format",
    type=click.Choice(["hops", "segments", "frr"], case_sensitive=False),
    default="segments",
    show_default=True,
    help="Hop lists, shortest segment lists, or FRR's SR-TE configuration.",
)
@click.option("--template", metavar="FILE", help="Write the lists through this Jinja template.")
@click.option(
    "--max-segments", type=int, metavar="K", help="Name the lists that are longer.  [default: the plan's, or 3]"
)
@click.option("--period", metavar="NAME", help="Write only this period.")
@click.option("--node", metavar="NAME", help="Write only this head-end.")
@output_option("the lists, as .csv or .json; or the configuration, under any name")
@json_option
def deploy(inputs: Inputs, plan_file: str, output: str | None, as_json: bool, **options: Any) -> None:
    """Check a plan, and write what its routers need.

    Notes on standard error name every list that is too long, whatever cannot be written, and any placeholders.
    """
    import planner
    from planner.formats.files import write_files
    from planner.formats.writing import by_ending

    is_configuration = options["format"] == "frr" or options["template"] is not None
    saves_json = False
    if output is not None:
        require_spared([output], [*inputs.files, plan_file, options["template"] or ""])
        saves_json = not is_configuration and by_ending({".csv": False, ".json": True}, output)
    loaded, plan = inputs.load_with_plan(plan_file)
    with loaded.locating_errors():
        deployment = planner.deploy(loaded.instance, plan, **options)
    text = deployment.text.encode(errors="replace")
    if output is not None:
        write_files({Path(output): _json(deployment, with_text=False) if saves_json else text})
        tell(f"Wrote {output}.")
    if as_json:
        show_json(_json(deployment, with_text=is_configuration))
    elif not is_configuration:
        show(_summary(deployment, as_hops=options["format"] == "hops", with_tables=output is None))
    elif output is None:
        click.echo(text, nl=False)
    for message in deployment.notes:
        note(message)


def _json(deployment: Deployment, *, with_text: bool) -> bytes:
    from msgspec.structs import asdict

    from planner.formats.json_text import encode

    return encode({name: value for name, value in asdict(deployment).items() if with_text or name != "text"})


def _summary(deployment: Deployment, *, as_hops: bool, with_tables: bool) -> Iterator[RenderableType]:
    from planner.report.terminal import line, table

    lists = list(_list_rows(deployment, as_hops=as_hops))
    metrics = [
        [*map(_shown, (change.link, change.source, change.target)), amount(change.old), amount(change.new)]
        for change in deployment.metrics
    ]
    found = counted(len(lists), "hop list" if as_hops else "segment list")
    yield line(f"{found} and {counted(len(metrics), 'new metric')}." if metrics else f"{found}.", "bold")
    list_header = ["Demand", "From", "To", *(["Share", "Hops"] if as_hops else ["Count", "Segments"])]
    for header, rows in ((list_header, lists), (["Link", "From", "To", "Old metric", "New metric"], metrics)):
        if rows and with_tables:
            yield line("")
            yield table(header, rows[:_MOST_ROWS])
            if len(rows) > _MOST_ROWS:
                yield line(f"... and {len(rows) - _MOST_ROWS:,} more. --output writes all.")


def _list_rows(deployment: Deployment, *, as_hops: bool) -> Iterator[list[str]]:
    for policy in deployment.policies:
        for candidate in policy.candidates:
            title = _shown(policy.demand)
            if candidate.role == "backup":
                title += ", backup"
            if policy.periods:
                title += f" in {', '.join(map(_shown, policy.periods))}"
            for cells in _hop_cells(candidate) if as_hops else [_segment_cells(candidate)]:
                yield [title, _shown(policy.source), _shown(policy.target), *cells]


def _hop_cells(candidate: Candidate) -> Iterable[list[str]]:
    for path in candidate.paths:
        hops = [f"[{_shown(link)}] {_shown(node)}" for link, node in zip(path.links, path.nodes[1:], strict=True)]
        yield [fine_percent(float(path.share)), " ".join([_shown(path.nodes[0]), *hops])]


def _segment_cells(candidate: Candidate) -> list[str]:
    steps = [_shown(step.node) if step.node else f"[{_shown(step.link or '')}]" for step in candidate.segments]
    return [f"{len(steps)}, too long" if candidate.too_long else str(len(steps)), " > ".join(steps)]


def _shown(name: str) -> str:
    """Return a name, in quotes unless it is one word, so that no two look alike."""
    return name if re.fullmatch(r"[\w./:-]+", name) else repr(name)
