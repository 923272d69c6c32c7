"""How kernels are compiled, cached and timed.

A `kernel` is called from Python, and a `helper` from kernels. Neither allocates: Python owns every array, so
Numba's reference counting is switched off. It would otherwise touch each array of a tuple on each call. The switch is
private to Numba, so a kernel that does not compile with it is compiled without it, and is only slower.
"""

import gc
import hashlib
import logging
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

from planner.runtime.kernel_cache import compile_cached

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Marks = NDArray[np.bool_]
Records = NDArray[Any]  # of a structured type
P = ParamSpec("P")
T = TypeVar("T")

# One call of a kernel does about this much work, counted in links looked at: a few milliseconds, also if interpreted.
SLICE = 2_000 if numba.config.DISABLE_JIT else 400_000

_PUBLIC_OPTIONS = {"nogil": True, "error_model": "numpy"}
_PRIVATE_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}
_ROOT = Path(__file__).parents[2]
_lock = threading.Lock()
_paused: tuple[float, float | None] = 0.0, None  # for how long in all, and since when
_log = logging.getLogger("planner")

counting_references: set[str] = set()  # the kernels that did not compile without, and so are slower


def inlined(function: Callable[P, T]) -> Callable[P, T]:
    """Make a `helper` that is compiled into its callers. A true call would copy each array of its tuples."""
    return cast(Callable[P, T], register_jitable(error_model="numpy", forceinline=True)(function))


def expanded(function: Callable[P, T]) -> Callable[P, T]:
    """Make `function` a part of its caller's source.

    Numba optimizes a helper, with all that it calls, and then optimizes all that again in its caller. So each level of
    helpers above a large one adds to the first run. This one adds no level.
    """
    return cast(Callable[P, T], numba.njit(inline="always")(function))


def helper(function: Callable[P, T]) -> Callable[P, T]:
    """Let kernels call `function`. It counts references only if the kernel that calls it does."""
    return cast(Callable[P, T], register_jitable(error_model="numpy")(function))


def kernel(function: Callable[P, T]) -> Callable[P, T]:
    """Compile `function` on its first call, or load it from the disk cache. It runs without the GIL.

    An argument may be None in one call and a value in another. Each case is compiled when it first occurs, and without
    the branches that ``is None`` rules out.
    """
    variants: dict[tuple[int, ...], Any] = {}

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        absent = tuple([at for at, arg in enumerate(args) if arg is None])
        if absent not in variants:
            with loading():
                if absent not in variants:
                    variants[absent] = load_kernel(function, args)
        result: T = variants[absent](*args)
        return result

    return call


@contextmanager
def loading() -> Iterator[None]:
    """Pause all clocks while a kernel or a solver is loaded. One thread loads at a time.

    The garbage collector pauses too, since it would scan the compiler's many objects over and over.
    """
    global _paused
    with _lock:
        _paused = _paused[0], time.perf_counter()
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if was_collecting:
                gc.enable()
                gc.collect(0)  # now, and not on the clock
            _paused = time.perf_counter() - working_seconds(), None


def working_seconds() -> float:
    """Return a time that stands still during `loading`."""
    total, since = _paused
    return (since or time.perf_counter()) - total


def ints(size: int, fill: int = 0) -> Ints:
    """Return an array of the one integer type that kernels take."""
    return np.full(size, fill, np.int64) if fill else np.zeros(size, np.int64)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba sends this event only when the cache misses."""

    announced = False

    def on_start(self, _: object) -> None:
        if not _Announcer.announced:
            _Announcer.announced = True
            _log.info("Compiling the search kernels. This happens once and takes up to a minute.")

    def on_end(self, _: object) -> None:
        """The end needs no notice."""


def load_kernel(function: Callable[..., object], args: tuple[object, ...], *, for_python: bool = True) -> Any:
    """Return `function` compiled for arguments like these, from the cache if it is there. Call it while `loading`."""
    if numba.config.DISABLE_JIT:
        return function
    # Numba's cache misses an edit to a helper in another file, but it names its files after the function.
    absent = [str(place) for place, arg in enumerate(args) if arg is None]
    function.__qualname__ = "_".join([function.__name__, *absent, source_digest(function.__module__)])
    signature = tuple(numba.typeof(arg) for arg in args)
    with event.install_listener("numba:compile", _Announcer()):
        try:
            options = _PUBLIC_OPTIONS | _PRIVATE_OPTIONS | {"no_cpython_wrapper": not for_python}
            compiled = compile_cached(function, signature, options)
        except Exception:
            # An error in the kernel itself is raised again by this second try.
            compiled = compile_cached(function, signature, _PUBLIC_OPTIONS)
            counting_references.add(function.__name__)
    compiled.disable_compile()
    return compiled


@cache
def source_digest(module: str) -> str:
    """Return a hash of a module's source and of every engine module that it imports, directly or not."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8")
    imported = re.findall(r"^from (planner\.(?!problem)[\w.]+) import", source, re.MULTILINE)
    return hashlib.sha256("".join([source, *map(source_digest, imported)]).encode()).hexdigest()[:12]
