"""Layouts: a NamedTuple's list of fields is the only statement of where each lies in memory.

The one class then holds whatever its fields need to be: their positions in a table, their
lengths, their rows, or their values for one home.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import types
from numba.extending import intrinsic

from gridenv.compiled.rows import emit_address, emit_row, row_type

Fields = TypeVar("Fields")


def positions(layout: type[Fields]) -> Fields:
    """Each field's index along a table's axis of fields."""
    named: Any = layout
    return cast(Fields, named(*range(len(named._fields))))


def _emit_rows(context: Any, builder: Any, signature: Any, source: Any, lengths: list[Any]) -> Any:
    start = context.get_constant(types.intp, 0)
    rows = []
    for length in lengths:
        rows.append(emit_row(context, builder, signature.args[0], source, start, length))
        start = builder.add(start, length)
    return context.make_tuple(builder, signature.return_type, rows)


def _integers(context: Any, builder: Any, kind: Any, values: Any) -> list[Any]:
    return [
        context.cast(builder, value, member, types.intp)
        for value, member in zip(_members(builder, kind, values), kind, strict=True)
    ]


def _rows_like(source: Any, layout: Any) -> Any:
    return types.NamedUniTuple(row_type(source), len(layout._fields), layout)


def _rows_of(_: Any, source: Any, layout: Any, length: Any) -> Any:
    kind = _rows_like(source, layout.instance_class)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _emit_rows(context, builder, signature, arguments[0], [arguments[2]] * kind.count)

    return kind(source, layout, types.intp), generate


def _divide(_: Any, source: Any, lengths: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        each = _integers(context, builder, lengths, arguments[1])
        return _emit_rows(context, builder, signature, arguments[0], each)

    return _rows_like(source, lengths.instance_class)(source, lengths), generate


def _overlay(_: Any, rows: Any, indices: Any, source: Any, stride: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = []
        for k, own in enumerate(_members(builder, rows, arguments[0])):
            field = context.get_constant(types.intp, k)
            index = builder.load(emit_address(context, builder, indices, arguments[1], field))
            start = builder.mul(index, arguments[3])
            other = emit_row(context, builder, source, arguments[2], start, arguments[3])
            chosen.append(
                builder.select(builder.icmp_signed("<", index, index.type(0)), own, other)
            )
        return context.make_tuple(builder, rows, chosen)

    return rows(rows, indices, source, types.intp), generate


def _total(_: Any, lengths: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total = context.get_constant(types.intp, 0)
        for length in _integers(context, builder, lengths, arguments[0]):
            total = builder.add(total, length)
        return total

    return types.intp(lengths), generate


def _values_at(_: Any, rows: Any, index: Any) -> Any:
    element = rows.dtype.dtype
    kind = types.NamedUniTuple(element, rows.count, rows.instance_class)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [
            builder.load(emit_address(context, builder, rows.dtype, one, arguments[1]))
            for one in _members(builder, rows, arguments[0])
        ]
        return context.make_tuple(builder, kind, values)

    return kind(rows, types.intp), generate


def _put(_: Any, rows: Any, index: Any, values: Any) -> Any:
    if values.instance_class is not rows.instance_class:
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        targets = _members(builder, rows, arguments[0])
        for k, value in enumerate(_members(builder, values, arguments[2])):
            stored = context.cast(builder, value, values[k], rows.dtype.dtype)
            builder.store(
                stored, emit_address(context, builder, rows.dtype, targets[k], arguments[1])
            )
        return context.get_dummy_value()

    return types.none(rows, types.intp, values), generate


def _members(builder: Any, kind: Any, values: Any) -> list[Any]:
    return [builder.extract_value(values, k) for k in range(len(kind))]


# These work in compiled code only. A `source` is an array or a row.
# rows_of(source, Layout, length): the fields one after another, each a row of that length.
rows_of = cast(Callable[[Any, Any, int], Any], intrinsic(_rows_of))
# divide(source, lengths): likewise, for a layout that holds each field's own length.
divide = cast(Callable[[Any, Any], Any], intrinsic(_divide))
# overlay(rows, indices, source, stride): field k is moved to indices[k] · stride in the source,
# unless that index is negative.
overlay = cast(Callable[[Any, Any, Any, int], Any], intrinsic(_overlay))
# total(lengths): how much of a source `divide` takes.
total = cast(Callable[[Any], int], intrinsic(_total))
# values_at(rows, i): each field's entry i.
values_at = cast(Callable[[Any, int], Any], intrinsic(_values_at))
# put(rows, i, values): the inverse.
put = cast(Callable[[Any, int, Any], None], intrinsic(_put))
