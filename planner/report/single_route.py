"""What `route` prints."""

from collections.abc import Iterator

from rich.console import RenderableType

from planner.problem.instance import Instance
from planner.report.terminal import line
from planner.report.text import brief, some
from planner.routing.single_route import Routing

_MOST_LINKS = 30


def show_routing(instance: Instance, answer: Routing) -> Iterator[RenderableType]:
    """Yield one request's route, and what it reserves."""
    if not answer.routes:
        yield line(f"{answer.status.capitalize()}: {answer.reason}.", "bold red")
        return
    (route,) = answer.routes
    is_tree = answer.delay is None
    yield line(f"Route: {'a tree' if is_tree else ' > '.join(route.nodes)}", "bold green")
    if answer.cut_short:
        yield line("There were too many routes to try them all, so a better one may exist.", "yellow")
    yield line(f"Links: {some(route.links, _MOST_LINKS) or 'none'}.")
    if route.backup:
        links = some(route.backup.links, _MOST_LINKS) or "no link"
        yield line(f"Backup: {' > '.join(route.backup.nodes)}, over {links}.")
    unit = f" {instance.unit}" if instance.unit else ""
    for title, number, ending in (
        ("Rate", answer.rate, unit),
        ("Buffer", answer.buffer, unit and f"{unit} × s"),
        ("Least residual capacity on the way", answer.room, unit),
        ("Delay of the links", answer.delay or None, " ms"),
    ):
        if number is not None:
            yield line(f"{title}: {brief(number, up=True)}{ending}.")
