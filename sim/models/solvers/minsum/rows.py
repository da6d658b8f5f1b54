"""A row of 16-bit numbers as one value in Numba's compiled code.

Numba widens all integer arithmetic to 64 bits, and LLVM does not always narrow it again. These rows
are LLVM's own vectors, so they stay in registers, and min-sum is several times as quick. They have
the operators + - * & | ^ ~ and >>, which wrap around. == gives all ones where it holds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

__all__ = ["COLUMNS", "every", "is_any_negative", "larger", "load", "smaller", "store", "where"]

COLUMNS = 32


class _RowType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Row")


_ROW, _VECTOR = _RowType(), ir.VectorType(ir.IntType(16), COLUMNS)
_ZERO = ir.Constant(_VECTOR, None)


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _on_rows(function: Any, count: int, build: Callable[..., Any], result: Any = _ROW) -> None:
    """Teach Numba a function of `count` rows. `build` gets an LLVM builder and their values."""

    def kind(*given: Any) -> Any:
        return result if all(each == _ROW for each in given) else None

    # Numba reads the number of arguments from the signature.
    typers = [lambda a: kind(a), lambda a, b: kind(a, b), lambda a, b, c: kind(a, b, c)]
    type_callable(function)(lambda context: typers[count - 1])
    lower_builtin(function, *[_ROW] * count)(
        lambda context, builder, _, rows: build(builder, *rows)
    )


def smaller(a: Any, b: Any) -> Any:
    """Like the other functions here, it exists only in compiled code."""


def larger(a: Any, b: Any) -> Any:
    """The larger of two rows' numbers, column by column."""


def where(signs: Any, negative: Any, other: Any) -> Any:
    """The first row in each column where `signs` is negative, and else the second."""


def is_any_negative(row: Any) -> Any:
    """A single truth value."""


def _signs(builder: Any, row: Any) -> Any:
    return builder.icmp_signed("<", row, _ZERO)


def _any_sign(builder: Any, row: Any) -> Any:
    bits = builder.bitcast(_signs(builder, row), ir.IntType(COLUMNS))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


_ARITHMETIC = {"add": "add", "sub": "sub", "mul": "mul", "rshift": "ashr"}
for _name, _instruction in (_ARITHMETIC | {"and_": "and_", "or_": "or_", "xor": "xor"}).items():
    for _spelling in (_name, f"i{_name.rstrip('_')}"):
        _on_rows(getattr(operator, _spelling), 2, getattr(ir.IRBuilder, _instruction))
_on_rows(operator.invert, 1, ir.IRBuilder.not_)
_on_rows(operator.neg, 1, lambda b, row: b.sub(_ZERO, row))
_on_rows(operator.eq, 2, lambda b, x, y: b.sext(b.icmp_signed("==", x, y), _VECTOR))
_on_rows(smaller, 2, lambda b, x, y: b.select(b.icmp_signed("<", x, y), x, y))
_on_rows(larger, 2, lambda b, x, y: b.select(b.icmp_signed(">", x, y), x, y))
_on_rows(where, 3, lambda b, signs, x, y: b.select(_signs(b, signs), x, y))
_on_rows(is_any_negative, 1, _any_sign, types.boolean)


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """To the row that starts at an index of a contiguous array, and the type that it has there."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    stored = ir.VectorType(ir.IntType(signature.args[0].dtype.bitwidth), COLUMNS)
    return builder.bitcast(builder.gep(array.data, [index]), stored.as_pointer()), stored


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """The row that starts at that flat index. The array has 8 or 16 bits, and is not checked."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, _ = _pointer(context, builder, signature, values)
        return builder.sext(builder.load(pointer, align=1), _VECTOR)

    return (_ROW(array, start), build) if array.layout == "C" else None


@intrinsic
def store(typing: Any, array: Any, start: Any, row: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer, stored = _pointer(context, builder, signature, values)
        builder.store(builder.trunc(values[2], stored), pointer, align=1)

    return (types.void(array, start, row), build) if array.layout == "C" else None


@intrinsic
def every(typing: Any, number: Any) -> Any:
    """The row that has this number in every column."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        short = context.cast(builder, values[0], signature.args[0], types.int16)
        first = builder.insert_element(_ZERO, short, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), COLUMNS)(None))

    return _ROW(number), build
