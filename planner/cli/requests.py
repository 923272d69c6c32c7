"""The options that describe one request, for ``route`` and ``reserve``."""

import click

from planner.cli.common import Command

_CONSTRAINTS = [
    click.option("--max-hops", metavar="N", help="The most links."),
    click.option("--avoid-node", "avoid_nodes", metavar="NODE", multiple=True, help="Keep clear of this node."),
    click.option("--avoid-link", "avoid_links", metavar="LINK", multiple=True, help="Keep clear of this link."),
    click.option("--min-trust", metavar="X", help="Take only links with this trust or more."),
    click.option("--group", "groups", metavar="NAME", multiple=True, help="Take only links of these groups."),
    click.option("--avoid-group", "avoid_groups", metavar="NAME", multiple=True, help="Take no link of this group."),
    click.option("--via", metavar="NODE", multiple=True, help="Waypoints, in order."),
    click.option("--protection", type=click.Choice(["link", "node", "srlg"]), help="Find a disjoint backup too."),
]


def filter_options(command: Command) -> Command:
    """Add the options for a request's filters, hop limit, waypoints and protection, named as the fields of `Demand`."""
    for option in reversed(_CONSTRAINTS):
        command = option(command)
    return command
