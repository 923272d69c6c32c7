"""The end of the report of `failures`: what capacity would mend, and what it would not."""

from collections.abc import Iterator

from rich.console import RenderableType

from planner.problem.phrases import counted
from planner.report.failure_figures import failure_name
from planner.report.terminal import line
from planner.report.text import some
from planner.survivability.results import MULTIPLE, Failures

_MOST_POINTS = 8
_MOST_DEMANDS = 3


def show_remedies(study: Failures, *, command_follows: bool) -> Iterator[RenderableType]:
    """Yield what no capacity could mend, and last what `expand` would."""
    limits = list(_limits(study))
    if limits or study.survive:
        yield line("")
    yield from map(line, limits)
    if not study.survive:
        return
    losses = "the other losses" if limits else "the losses"
    if command_follows:
        yield line(f"This command finds what to buy to mend {losses}:", "bold")
    else:
        yield line(f"planner expand --survive {','.join(study.survive)} finds what to buy to mend {losses}.")


def _limits(study: Failures) -> Iterator[str]:
    """Yield a sentence for each kind of loss that an expansion would leave."""
    points = [failure for failure in study.failures if failure.exposed and failure.kind != MULTIPLE]
    if points:
        demands = counted(len({name for failure in points for name in failure.exposed}), "demand")
        named = [f"{failure_name(failure)} ({some(failure.exposed, _MOST_DEMANDS)})" for failure in points]
        yield (
            f"No capacity could save {demands} from {counted(len(points), 'single point')} of failure: "
            f"{some(named, _MOST_POINTS)}. That takes another link, or an eased constraint or pin."
        )
    if multiple := sum(failure.kind == MULTIPLE and bool(failure.lost) for failure in study.failures):
        yield (
            f"Traffic is lost in {counted(multiple, 'failure')} of several elements at once. An expansion plans for "
            "single failures, so it may not mend that."
        )
    if study.unroutable:
        yield (
            f"No capacity could give a route to {some(study.unroutable)} even before a failure. No expansion can be "
            "found until a link is added, or that demand is eased or removed."
        )
