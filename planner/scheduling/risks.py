"""What a path may not share with its backup. A *risk* is a link, or by the kind of protection a node or a group."""

from collections import defaultdict
from collections.abc import Iterable

from planner.problem.records import Demand, Link
from planner.scheduling.profiles import Profiles, Way

Risk = tuple[str, str]  # link, node or srlg, and its name


class Risks:
    """The risks of one protected demand. Its two ends are none, since both paths have them.

    Attributes:
        links: The ids of the links that each risk takes down.
    """

    def __init__(self, profiles: Profiles, demand: Demand) -> None:
        self._demand = demand
        self.links: dict[Risk, set[str]] = defaultdict(set)
        for way in profiles.arcs:
            for risk in self._of_link(way.link):
                self.links[risk].add(way.link.id)

    def along(self, path: Iterable[Way]) -> set[Risk]:
        """Return the risks that a path runs."""
        return {risk for way in path for risk in self._of_link(way.link)}

    def links_beside(self, path: Iterable[Way]) -> set[str]:
        """Return the links that share a risk with a path, its own among them."""
        return {link for risk in self.along(path) for link in self.links[risk]}

    def _of_link(self, link: Link) -> list[Risk]:
        demand = self._demand
        risks = [("link", link.id)]
        if demand.protection == "node":
            inner_nodes = {link.source, link.target} - {demand.source, demand.target}
            risks += [("node", node) for node in inner_nodes]
        elif demand.protection == "srlg":
            risks += [("srlg", group) for group in link.srlgs]
        return risks
