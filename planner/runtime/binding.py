"""Linked kernels that carry their own first argument, as a method carries its object.

Numba passes a tuple of arrays field by field. For a hundred arrays that makes each call slow to run, and far slower to
compile. A bound kernel's state is laid out in memory once, and its callers pass only the address.
"""

import weakref
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numba
import numpy as np
from numba.core import types
from numba.extending import intrinsic, models, overload, register_model

from planner.runtime.compiled import Ints, ints, load_kernel, loading
from planner.runtime.linking import Link, call, fingerprint_of, link

S = TypeVar("S")

Held = tuple[S]  # how a bound kernel takes its state, which is then ``held[0]``

_MOST_WORDS = 4096  # of a state


class Bound(NamedTuple):
    """A kernel that returns a whole number, and its state. Where kernels are interpreted, that is a `Held` itself."""

    link: Link
    state: Any


class _PointerType(types.CPointer):  # type: ignore[misc]
    """A pointer to a value as kernels hold it. Numba's own points to one as arrays do, which differs for a bool."""


@register_model(_PointerType)
class _PointerModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pointer: Any) -> None:
        super().__init__(manager, pointer, manager.lookup(pointer.dtype).get_value_type().as_pointer())


class _Pointer:
    """Stands for the address of a value, where Numba asks for an argument's type."""

    def __init__(self, value: object) -> None:
        self._numba_type_ = _PointerType(numba.typeof(value))


_writers: dict[Callable[..., int], Any] = {}  # by bound function: the kernel that lays its state out


def bind(function: Callable[..., int], state: tuple[Any, ...], example: tuple[object, ...]) -> Bound:
    """Return `function` bound to `state`, and compiled for further arguments like those in `example`.

    The state's arrays are shared, not copied. Every state of one function must be of one type.
    """
    if numba.config.DISABLE_JIT:
        return Bound(Link(function, 0), (state,))
    linked = link(function, lambda: (_Pointer(state), *example))
    memory = ints(_MOST_WORDS)
    if function not in _writers:
        with loading():
            _writers[function] = load_kernel(_lay_out, (memory, state))
    _writers[function](memory, state)
    weakref.finalize(memory, _release, state)
    return Bound(Link(linked.address, fingerprint_of((np.int64(0), *example))), memory)


def invoke(bound: Bound, arguments: tuple[Any, ...]) -> int:
    """Call a bound kernel from a kernel or a helper."""
    return call(bound.link, (bound.state, *arguments))


@overload(invoke)
def _compile_invoke(bound, arguments):  # type: ignore[no-untyped-def]
    def by_address(bound, arguments):  # type: ignore[no-untyped-def]
        return call(bound.link, (np.int64(bound.state.ctypes.data),) + arguments)  # noqa: RUF005

    return by_address


def _release(state: object) -> None:
    """Do nothing. As a finalizer's argument, the state lives as long as the memory that points into it."""


def _lay_out(memory: Ints, state: tuple[Any, ...]) -> None:
    _store(memory, state)


@intrinsic  # type: ignore[untyped-decorator]
def _store(_context: Any, memory: Any, state: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        stored_type = context.get_value_type(state)
        if context.get_abi_sizeof(stored_type) > _MOST_WORDS * np.int64().nbytes:
            raise TypeError("the state is too large to be bound")
        if context.enable_nrt:  # Where references are counted, the copy holds some, for good.
            context.nrt.incref(builder, state, values[1])
        start = context.make_array(memory)(context, builder, values[0]).data
        builder.store(values[1], builder.bitcast(start, stored_type.as_pointer()))
        return context.get_dummy_value()

    return types.none(memory, state), generate
