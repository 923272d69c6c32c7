"""Which of many files belong together as one instance."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath

from planner.formats.reading import sections_in
from planner.problem.errors import InputError


def group_files(inputs: Sequence[str], *, bare_too: bool = False, tolerant: bool = False) -> dict[str, list[str]]:
    """The files of each instance, under a name of its own.

    A file with links and demands is an instance. Any other file with demands goes with the network that has its
    name, up to the last or else the first dot, or with the only network. Nodes go with their network likewise,
    and SNDlib model files with all. With `bare_too`, a network with no demands is an instance as well. If `tolerant`,
    so is any file that cannot be placed.
    """
    inputs = list(dict.fromkeys(inputs))
    sections, strays = dict[str, set[str]](), list[str]()

    @contextmanager
    def placing(file: str) -> Iterator[None]:
        try:
            yield
        except InputError:
            if not tolerant:
                raise
            strays.append(file)

    for file in inputs:
        with placing(file):
            sections[file] = sections_in(file)
    networks = [file for file in sections if "links" in sections[file]]
    bare = [file for file in networks if "demands" not in sections[file]]
    extras: dict[str, list[str]] = defaultdict(list)
    groups: dict[str, str] = {}
    for file in sections:
        with placing(file):
            if "demands" in sections[file]:
                groups[file] = file if file in networks else _network_of(file, bare or networks)
            elif file not in networks:
                for network in [_network_of(file, networks)] if sections[file] else networks:
                    extras[network].append(file)
    unused = [network for network in networks if network not in groups.values()]
    if not (bare_too or tolerant) and (unused or not groups):
        raise InputError(f"{(unused or inputs)[0]}: there are no demands. Pass their file too.")
    groups |= {file: file for file in unused + strays}
    names = [PurePath(file).stem.removesuffix(".demands") for file in groups]
    return {
        name if names.count(name) == 1 else file: list(dict.fromkeys([network, *extras[network], file]))
        for name, (file, network) in zip(names, groups.items(), strict=True)
    }


def _network_of(file: str, networks: Sequence[str]) -> str:
    for key in (lambda path: os.path.splitext(path)[0], _first_word, lambda _: ""):
        if len(alike := [network for network in networks if key(network) == key(file)]) == 1:
            return alike[0]
    if not networks:
        raise InputError(f"{file}: there are no links. Pass the network's file too.")
    raise InputError(f"{file}: it could belong to several networks. Name it as its own is named, up to the dot.")


def _first_word(path: str) -> str:
    return str(PurePath(path).with_name(PurePath(path).name.partition(".")[0] or "_"))
