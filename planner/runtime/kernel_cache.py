"""Numba's disk cache, made safe against damaged files and against folders that cannot be written.

Numba raises whatever unpickling or writing raises, and it runs cached machine code unseen. So each file of machine
code gets a checksum beside it. A kernel whose files are damaged is compiled again: into the cache if they can be
removed, and else into memory.
"""

import hashlib
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_log = logging.getLogger("planner")


def compile_cached(function: Callable[..., object], signature: object, options: Mapping[str, object]) -> Any:
    """Return Numba's dispatcher of `function`, loaded from the cache or compiled. Only a compiler's error is raised."""
    dispatcher = _through_cache(function, signature, options)
    if dispatcher is None:
        _tell_of_no_cache()
        dispatcher = numba.njit(**options)(function)
        dispatcher.compile(signature)
    return dispatcher


def _through_cache(function: Callable[..., object], signature: object, options: Mapping[str, object]) -> Any:
    """Return the compiled dispatcher, or None if the cache is of no use."""
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except (RuntimeError, OSError):  # Numba has found no folder that it can write.
        return None
    files = _CacheFiles(Path(dispatcher.stats.cache_path), function.__qualname__)
    if files.match_checksums() and _load_or_compile(dispatcher, signature, files):
        return dispatcher
    if files.remove() and _load_or_compile(dispatcher, signature, files):
        return dispatcher
    return None


def _load_or_compile(dispatcher: Any, signature: object, files: "_CacheFiles") -> bool:
    """Return whether the dispatcher is ready to call. It is not if the cache could not be read."""
    try:
        dispatcher.compile(signature)
    except Exception:
        if not dispatcher.stats.cache_misses:
            return False
        if not dispatcher.signatures:
            raise
        _tell_of_no_cache()  # It was compiled, and only saving it failed.
    if dispatcher.stats.cache_misses:
        files.write_checksums()
    return True


class _CacheFiles:
    """One kernel's files: Numba's index (``.nbi``) and machine code (``.nbc``), and our checksums (``.sha256``)."""

    def __init__(self, folder: Path, kernel_name: str) -> None:
        self._folder = folder
        self._pattern = f"*.{kernel_name}-*"

    def match_checksums(self) -> bool:
        """Return whether all machine code that has a checksum is as it was written."""
        try:
            return all(
                checksum.read_bytes() == _checksum_of(checksum.with_suffix(".nbc"))
                for checksum in self._ending_in(".sha256")
            )
        except OSError:
            return False

    def write_checksums(self) -> None:
        """Write a checksum beside each file of machine code, if the folder allows it."""
        with suppress(OSError):
            for code in self._ending_in(".nbc"):
                code.with_suffix(".sha256").write_bytes(_checksum_of(code))

    def remove(self) -> bool:
        """Remove all the files, and return whether that could be done."""
        try:
            for ending in (".nbi", ".nbc", ".sha256"):
                for file in self._ending_in(ending):
                    file.unlink(missing_ok=True)
        except OSError:
            return False
        return True

    def _ending_in(self, ending: str) -> list[Path]:
        return list(self._folder.glob(self._pattern + ending))


def _checksum_of(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).hexdigest().encode()


@cache
def _tell_of_no_cache() -> None:
    """Log, once in a process, that kernels are compiled anew for each run."""
    _log.info("The compiled kernels cannot be saved. Set NUMBA_CACHE_DIR to a folder with room to compile only once.")
