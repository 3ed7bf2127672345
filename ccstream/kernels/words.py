"""A numba type for LANES 32-bit integers, the companion of kernels/lanes.py."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ccstream.kernels.lanes import INT, INTS, LANES, constant_ints, shuffle

Words = Any  # for annotations


class _WordsType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(f"words{LANES}")


@register_model(_WordsType)
class _WordsModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, INTS)


words_type = _WordsType()


def _as_words(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == words_type:
        return value
    scalar = context.cast(builder, value, numba_type, types.uint32)
    first = builder.insert_element(ir.Constant(INTS, ir.Undefined), scalar, INT(0))
    return shuffle(builder, first, first, [0] * LANES)


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        right = _as_words(context, builder, arguments[1], signature.args[1])
        return getattr(builder, instruction)(arguments[0], right)

    type_callable(function)(lambda context: lambda a, b: words_type if a == words_type else None)
    for right in (words_type, types.Integer):
        lower_builtin(function, words_type, right)(lower)


_define_operator(operator.add, "add")
_define_operator(operator.sub, "sub")
_define_operator(operator.mul, "mul")
_define_operator(operator.and_, "and_")
_define_operator(operator.or_, "or_")
_define_operator(operator.lshift, "shl")
_define_operator(operator.rshift, "lshr")


@intrinsic
def to_words(_: Any, lanes: Any) -> Any:
    """Truncated towards zero."""
    return words_type(lanes), lambda _, builder, __, values: builder.fptosi(values[0], INTS)


@intrinsic
def clamp_words(_: Any, x: Any, high: Any) -> Any:
    """To 0..high, taking the words as signed."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, high = arguments[0], _as_words(context, builder, arguments[1], signature.args[1])
        x = builder.select(builder.icmp_signed("<", x, high), x, high)
        return builder.select(builder.icmp_signed(">", x, constant_ints(0)), x, constant_ints(0))

    return words_type(x, high), lower


def _picking(comparison: str) -> Callable[..., Any]:
    return lambda _, builder, __, ab: builder.select(builder.icmp_signed(comparison, *ab), *ab)


@intrinsic
def greatest(_: Any, a: Any, b: Any) -> Any:
    return words_type(a, b), _picking(">")


@intrinsic
def least(_: Any, a: Any, b: Any) -> Any:
    return words_type(a, b), _picking("<")


@intrinsic
def top_bits(_: Any, x: Any) -> Any:
    """An integer whose bit i is the top bit of word i."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.icmp_signed("<", arguments[0], constant_ints(0))
        return builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(x), lower


@intrinsic
def trailing_zeros(_: Any, number: Any) -> Any:
    """Of a plain integer other than zero."""
    undefined_at_zero = ir.IntType(1)(1)
    return number(number), lambda _, builder, __, values: builder.cttz(values[0], undefined_at_zero)
