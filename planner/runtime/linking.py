"""Calls from one kernel to another that is compiled by itself.

Numba copies a helper's code into everything that calls it, and optimizes it again there. For the route generators that
would take seconds in each algorithm's kernel. A linked kernel is compiled once, and only if a problem needs it, and is
called through its address.
"""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic, overload

from planner.runtime.compiled import load_kernel, loading


class Link(NamedTuple):
    """A kernel that returns a whole number. Where kernels are interpreted, the `address` is the function itself."""

    address: Any
    fingerprint: int  # of the types of its arguments


UNLINKED = Link(0, -1)

_links: dict[Callable[..., int], tuple[Link, object]] = {}  # each with what keeps its machine code alive


def link(function: Callable[..., int], example: Callable[[], tuple[object, ...]]) -> Link:
    """Return the link to `function`, compiled for arguments of the types that `example` returns."""
    if numba.config.DISABLE_JIT:
        return Link(function, 0)
    if function not in _links:
        arguments = example()
        with loading():
            if function not in _links:
                _links[function] = _load(function, arguments)
    return _links[function][0]


def fingerprint_of(arguments: tuple[object, ...]) -> int:
    """Return the fingerprint of a kernel that takes arguments like these."""
    return _fingerprint(tuple(map(numba.typeof, arguments)))


def call(target: Link, arguments: tuple[Any, ...]) -> int:
    """Call a linked kernel from a kernel or a helper."""
    result: int = target.address(*arguments)
    return result


@overload(call)
def _compile_call(target, arguments):  # type: ignore[no-untyped-def]
    fingerprint = _fingerprint(tuple(arguments))

    def checked_call(target, arguments):  # type: ignore[no-untyped-def]
        if target.fingerprint != fingerprint:
            raise TypeError("a kernel is not linked, or not for arguments of these types")
        return _call_address(target.address, arguments)

    return checked_call


@intrinsic  # type: ignore[untyped-decorator]
def _call_address(_context: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        convention = context.call_conv
        function_type = convention.get_function_type(types.int64, arguments.types)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        unpacked = cgutils.unpack_tuple(builder, values[1])
        status, result = convention.call_function(builder, function, types.int64, arguments.types, unpacked)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return types.int64(address, arguments), generate


def _load(function: Callable[..., int], arguments: tuple[object, ...]) -> tuple[Link, object]:
    dispatcher = load_kernel(function, arguments, for_python=False)
    (compiled,) = dispatcher.overloads.values()
    if compiled.signature.return_type != types.int64:
        raise TypeError(f"{function.__name__} must return a whole number to be linked")
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    return Link(address, _fingerprint(compiled.signature.args)), dispatcher


def _fingerprint(argument_types: tuple[Any, ...]) -> int:
    return zlib.crc32(" ".join(str(types.unliteral(argument)) for argument in argument_types).encode())
