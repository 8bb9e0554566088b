"""The rows of the bounds-checked mode: a pointer with a length."""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model


class CheckedRow(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"CheckedRow({dtype})")


@register_model(CheckedRow)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: CheckedRow) -> None:
        members = [("data", types.CPointer(kind.dtype)), ("nitems", types.intp)]
        super().__init__(manager, kind, members)


def emit_row(context: Any, builder: Any, kind: Any, source: Any, start: Any, length: Any) -> Any:
    """A row that lies outside its source is empty: naming it is allowed, but reading it is not."""
    whole = context.make_helper(builder, kind, source)
    zero = start.type(0)
    rest = builder.select(
        builder.icmp_signed("<", start, zero), zero, builder.sub(whole.nitems, start)
    )
    if length is not None:
        rest = builder.select(builder.icmp_signed("<", length, rest), length, rest)
    part = context.make_helper(builder, CheckedRow(kind.dtype))
    part.data = builder.gep(whole.data, [start])
    part.nitems = rest
    return part._getvalue()


def emit_address(context: Any, builder: Any, kind: Any, source: Any, index: Any) -> Any:
    whole = context.make_helper(builder, kind, source)
    below = builder.icmp_signed("<", index, index.type(0))
    outside = builder.or_(below, builder.icmp_signed(">=", index, whole.nitems))
    with cgutils.if_unlikely(builder, outside):
        context.call_conv.return_user_exc(builder, IndexError, ("index is outside its row",))
    return builder.gep(whole.data, [index])


def _address_of(_: Any, source: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit_address(context, builder, source, *arguments)

    return types.CPointer(source.dtype)(source, types.intp), generate


_address = intrinsic(_address_of)


def _read(source: Any, index: Any) -> Any:
    if not isinstance(source, CheckedRow):
        return None

    def read(source: Any, index: Any) -> Any:
        return _address(source, index)[0]

    return read


def _write(source: Any, index: Any, value: Any) -> Any:
    if not isinstance(source, CheckedRow):
        return None

    def write(source: Any, index: Any, value: Any) -> None:
        _address(source, index)[0] = value

    return write


overload(operator.getitem)(_read)
overload(operator.setitem)(_write)
