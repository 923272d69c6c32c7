"""Which of many files belong together as one instance."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import PurePath

from planner.formats.draft import SCENARIO
from planner.formats.reading import EITHER, sections_in
from planner.formats.selection import Selection
from planner.problem.errors import InputError

_ROADEF_ENDING = re.compile(r"-(net|tm|scenario)\.json(\.gz)?$")


def group_files(
    inputs: Sequence[str],
    *,
    bare_too: bool = False,
    tolerant: bool = False,
    selection: Selection | None = None,
    encoding: str | None = None,
) -> dict[str, list[str]]:
    """Return the files of each instance, under a name of its own.

    A file with links and demands is an instance. Any other file with demands goes with the network that has its
    name, up to the last dot, the first dot or the ending ``-net.json``, or with the only network. Nodes and scenarios
    go with their network likewise, and SNDlib model files with all. With `bare_too`, a network with no demands is an
    instance as well. If `tolerant`, so is any file that cannot be placed. Under ``--periods``, all files of demands
    for one network are one instance.
    """
    inputs = list(dict.fromkeys(inputs))
    strays: list[str] = []

    @contextmanager
    def placing(file: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            if not tolerant:
                raise
            strays.append(file)

    sections: dict[str, set[str]] = {}
    for file in inputs:
        with placing(file):
            sections[file] = sections_in(file, selection, encoding)
    _settle_either(sections)
    networks = [file for file in sections if "links" in sections[file]]
    bare_networks = [file for file in networks if "demands" not in sections[file]]

    network_of: dict[str, str] = {}  # by the file that makes an instance
    companions: dict[str, list[str]] = defaultdict(list)  # each network's files of nodes, and the model files
    for file, held in sections.items():
        with placing(file):
            if "links" in held:
                if "demands" in held:
                    network_of[file] = file
            elif "demands" in held:
                network_of[file] = _matching_network(file, bare_networks or networks)
            elif held & {"nodes", SCENARIO}:
                companions[_matching_network(file, networks)].append(file)
            else:
                for network in networks:
                    companions[network].append(file)

    unused = [network for network in networks if network not in network_of.values()]
    needs_demands = not bare_too and not tolerant
    if needs_demands and (unused or not network_of):
        lacking = unused[0] if unused else inputs[0]
        raise InputError(f"{lacking}: there are no demands. Pass their file too.")
    network_of |= {file: file for file in unused + strays}

    if selection is not None and selection.periods:
        return _series_by_network(network_of, companions)
    groups = {}
    for name, (file, network) in zip(_instance_names(list(network_of)), network_of.items(), strict=True):
        groups[name] = list(dict.fromkeys([network, *companions[network], file]))
    return groups


def _series_by_network(network_of: Mapping[str, str], companions: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """Return the files of each network. It comes last, since a batch names an instance after that file."""
    series: dict[str, list[str]] = defaultdict(list)
    for file, network in network_of.items():
        series[network] += [file] if file != network else []
    files = ([*companions.get(network, ()), *own, network] for network, own in series.items())
    return dict(zip(_instance_names(list(series)), files, strict=True))


def _settle_either(sections: dict[str, set[str]]) -> None:
    """Take the files that could be links or demands for demands, unless the others lack a network for theirs."""
    for file, held in sections.items():
        if held == {EITHER}:
            has_network = any("links" in other for other in sections.values())
            sections[file] = {"demands" if has_network else "links"}


def _instance_names(files: Sequence[str]) -> list[str]:
    """Return each file's stem, or its whole path if another has that stem too."""
    stems = [PurePath(file).stem.removesuffix(".demands") for file in files]
    counts = Counter(stems)
    return [stem if counts[stem] == 1 else file for stem, file in zip(stems, files, strict=True)]


def _matching_network(file: str, networks: Sequence[str]) -> str:
    """Return the one network that is named like `file`, or else the only network."""
    if not networks:
        raise InputError(f"{file}: there are no links. Pass the network's file too.")
    for key in (_up_to_last_dot, _up_to_first_dot, _without_roadef_ending):
        alike = [network for network in networks if key(network) == key(file)]
        if len(alike) == 1:
            return alike[0]
    if len(networks) == 1:
        return networks[0]
    raise InputError(f"{file}: it could belong to several networks. Name it as its own is named, up to the dot.")


def _up_to_last_dot(path: str) -> str:
    return os.path.splitext(path)[0]


def _without_roadef_ending(path: str) -> str:
    return _ROADEF_ENDING.sub("", path)


def _up_to_first_dot(path: str) -> str:
    first_word = PurePath(path).name.partition(".")[0]
    return str(PurePath(path).with_name(first_word or "_"))
