"""Notes on an instance that is valid, but that may not say what its author means. They serve every format."""

from collections import Counter
from collections.abc import Sequence
from operator import attrgetter

from planner.formats.draft import Draft
from planner.problem.errors import quoted
from planner.problem.phrases import counted
from planner.problem.records import Link


def note_unknown_delays(draft: Draft) -> None:
    """Note the links that have no delay, if some demand or VPN has a limit on its delay."""
    links = draft.records["links"]
    unknown = [position for position, link in enumerate(links) if link.delay is None]
    if not unknown:
        return
    limits = (map(attrgetter("max_delay"), draft.records[section]) for section in ("demands", "vpns"))
    if all(limit is None for of_section in limits for limit in of_section):
        return
    first = links[unknown[0]]
    draft.notes.append(
        f"{draft.where('links', unknown[0])}: no delay is given for {len(unknown):,} of {len(links):,} links, such as "
        f"{quoted(first.id)} from {quoted(first.source)} to {quoted(first.target)}. Such a link counts as 0 ms against "
        "a limit on delay. Give it a delay."
    )


def note_both_directions(draft: Draft) -> None:
    """Note a table in which every link has its reverse. It is for where nothing has said how links are directed."""
    links = draft.records["links"]
    for source in draft.sources_of("links"):
        positions = [position for position, origin in enumerate(draft.origins["links"]) if origin is source]
        if source.is_table and each_has_its_reverse([links[position] for position in positions]):
            draft.notes.append(
                f"{draft.where('links', positions[0])}: every row has its reverse, and each is taken as a link of its "
                "own that serves both directions. If a row is one direction, give --link-model directed."
            )


def note_unused_reverse_metrics(draft: Draft) -> None:
    """Note the links that have a `reverse_metric`. It is for where links are directed, and so have no way back."""
    links = draft.records["links"]
    if having := [position for position, link in enumerate(links) if link.reverse_metric is not None]:
        draft.notes.append(
            f"{draft.where('links', having[0])}: the reverse_metric of {counted(len(having), 'link')} is not used, "
            "since links are directed. Give the link back its own metric, or give --link-model duplex."
        )


def each_has_its_reverse(links: Sequence[Link]) -> bool:
    """Return whether there are links, and as many lead from one node to another as lead back."""
    counts = Counter((link.source, link.target) for link in links)
    return bool(counts) and all(counts[target, source] == count for (source, target), count in counts.items())
