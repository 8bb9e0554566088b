"""Rows: how kernels name a stretch of a contiguous array, and the operations that suit them.

A row is a bare pointer. Unlike a slice it has no reference count and no negative indices, so
loops over rows vectorise and compile several times faster. It has no length either: the Python
caller checks shapes and keeps the array alive. With NUMBA_BOUNDSCHECK=1 a row does carry its
length, and an index outside it raises IndexError.
"""

import functools
from collections.abc import Callable
from typing import Any, Protocol, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

BOUNDS_CHECKED = bool(numba.config.BOUNDSCHECK)
if BOUNDS_CHECKED:
    from gridenv.compiled import checked_rows


class Row(Protocol):
    def __getitem__(self, index: int, /) -> float: ...

    def __setitem__(self, index: int, value: float, /) -> None: ...


class IntegerRow(Protocol):
    def __getitem__(self, index: int, /) -> int: ...

    def __setitem__(self, index: int, value: int, /) -> None: ...


def row_type(source: Any) -> Any:
    """numba's type for a row of this array or row. None if the array is not contiguous."""
    if isinstance(source, types.Array) and source.layout != "C":
        return None
    return (checked_rows.CheckedRow if BOUNDS_CHECKED else types.CPointer)(source.dtype)


def emit_row(
    context: Any, builder: Any, kind: Any, source: Any, start: Any, length: Any = None
) -> Any:
    """LLVM code for the row at `start` in `source`. Without a length it runs to the end."""
    if BOUNDS_CHECKED:
        return checked_rows.emit_row(context, builder, kind, source, start, length)
    if isinstance(kind, types.Array):
        source = context.make_array(kind)(context, builder, source).data
    return builder.gep(source, [start], inbounds=True)


def emit_address(context: Any, builder: Any, kind: Any, source: Any, index: Any) -> Any:
    """LLVM code for the address of a row's element."""
    if BOUNDS_CHECKED:
        return checked_rows.emit_address(context, builder, kind, source, index)
    return builder.gep(source, [index], inbounds=True)


def _row(_: Any, source: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit_row(context, builder, source, *arguments)

    kind = row_type(source)
    return None if kind is None else (kind(source, types.intp), generate)


# row(array_or_row, start): its elements from flat index `start` on. Compiled code only.
row = cast(Callable[[Any, int], Row], intrinsic(_row))
integer_row = cast(Callable[[Any, int], IntegerRow], row)


def _entry_length(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape = context.make_array(array)(context, builder, arguments[0]).shape
        one = context.get_constant(types.intp, 1)
        return functools.reduce(builder.mul, cgutils.unpack_tuple(builder, shape)[1:], one)

    return types.intp(array), generate


# `array[0].size`, without making that view.
entry_length = cast(Callable[[Any], int], intrinsic(_entry_length))


def _larger(_: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        greater = builder.fcmp_ordered(">", *arguments, flags=("fast",))
        return builder.select(greater, *arguments, flags=("fast",))

    return types.float64(types.float64, types.float64), generate


# `max` for a running maximum along a row. The built-in one minds NaN, and does not vectorise.
larger = cast(Callable[[float, float], float], intrinsic(_larger))


def _prefetch(_: Any, source: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = arguments[0]
        if BOUNDS_CHECKED:  # a hint may name any address
            data = context.make_helper(builder, source, data).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        for_reading, in_any_cache, of_data = map(cgutils.int32_t, (0, 3, 1))
        hint = address, for_reading, in_any_cache, of_data
        kind = ir.FunctionType(ir.VoidType(), [one.type for one in hint])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), hint)
        return context.get_dummy_value()

    return types.none(source, types.intp), generate


# prefetch(row, index): ask the processor to load that element, without waiting for it.
prefetch = cast(Callable[[Row, int], None], intrinsic(_prefetch))
