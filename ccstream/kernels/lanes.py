"""A numba type for LANES floats that are computed together.

Kernels written with it are vector code by construction, on any processor that LLVM knows.
Plain loops are not: whether they vectorise turns on run-time aliasing checks, and the fused
pass ran ten times slower where those failed. Scalars mix freely with lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Two AVX-512 registers. One would leave the processor waiting on its own results.
LANES = 32

Lanes = Any  # for annotations

INT = ir.IntType(32)
FLOATS, INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(INT, LANES)
# Multiplies and adds may fuse, but nothing is reordered: PQ needs its differences kept exact.
_FAST = ("contract", "nnan", "ninf", "nsz")


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(f"lanes{LANES}")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, FLOATS)


lanes_type = _LanesType()


def shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(INT, len(order)), order))


def _as_lanes(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == lanes_type:
        return value
    scalar = context.cast(builder, value, numba_type, types.float32)
    first = builder.insert_element(ir.Constant(FLOATS, ir.Undefined), scalar, INT(0))
    return shuffle(builder, first, first, [0] * LANES)


def _lowering(build: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return build(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

    return lower


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    def result_type(a: Any, b: Any) -> Any:
        return lanes_type if lanes_type in (a, b) else None

    type_callable(function)(lambda context: result_type)
    lower = _lowering(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FAST))
    for pair in ((lanes_type, lanes_type), (lanes_type, types.Number), (types.Number, lanes_type)):
        lower_builtin(function, *pair)(lower)


_define_operator(operator.add, "fadd")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _pick_by_bits(comparison: str) -> Callable[..., Any]:
    def build(builder: Any, a: Any, b: Any) -> Any:
        a, b = builder.bitcast(a, INTS), builder.bitcast(b, INTS)
        chosen = builder.select(builder.icmp_signed(comparison, a, b), a, b)
        return builder.bitcast(chosen, FLOATS)

    return _lowering(build)


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """max(a, b), where at least one is not negative.

    Such floats order as their bits do, and integer comparisons leave the multipliers free.
    """
    return lanes_type(a, b), _pick_by_bits(">")


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    """min(a, b), where at least one is not negative."""
    return lanes_type(a, b), _pick_by_bits("<")


@intrinsic
def splat(_: Any, x: Any) -> Any:
    """A scalar in every lane."""
    return lanes_type(x), _lowering(lambda builder, x: x)


@intrinsic
def if_below(_: Any, x: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    def build(builder: Any, x: Any, limit: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", x, limit), then, otherwise)

    return lanes_type(x, limit, then, otherwise), _lowering(build)


@intrinsic
def any_above(_: Any, x: Any, limit: Any) -> Any:
    def build(builder: Any, x: Any, limit: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered(">", x, limit), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(x, limit), _lowering(build)


def _call_llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, x: Any) -> Any:
        kind, full_name = ir.FunctionType(FLOATS, [FLOATS]), f"llvm.{name}.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [x])

    return _lowering(build)


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    return lanes_type(x), _call_llvm("sqrt")


@intrinsic
def magnitude(_: Any, x: Any) -> Any:
    return lanes_type(x), _call_llvm("fabs")


def constant_ints(value: int) -> Any:
    return ir.Constant(INTS, [value] * LANES)


@intrinsic
def split_exponent(_: Any, x: Any) -> Any:
    """round(log2(x)) and x over two to that, read from the bits of a positive x."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], INTS)
        above = builder.sub(bits, constant_ints(0x3F3504F3))  # sqrt(0.5)
        exponent = builder.sitofp(builder.ashr(above, constant_ints(23)), FLOATS)
        rest = builder.sub(bits, builder.and_(above, constant_ints(-(2**23))))
        parts = [exponent, builder.bitcast(rest, FLOATS)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(lanes_type, 2)(x), lower


@intrinsic
def times_two_to(_: Any, x: Any, whole: Any) -> Any:
    """x * 2**whole, by adding to the exponent's bits, which must not overflow."""

    def build(builder: Any, x: Any, whole: Any) -> Any:
        shift = builder.shl(builder.fptosi(whole, INTS), constant_ints(23))
        return builder.bitcast(builder.add(builder.bitcast(x, INTS), shift), FLOATS)

    return lanes_type(x, whole), _lowering(build)


@intrinsic(prefer_literal=True)
def group_sums(_: Any, x: Any, size: Any) -> Any:
    """Each lane becomes the sum of its group of `size` neighbours, a constant power of two."""

    def build(builder: Any, x: Any, _size: Any) -> Any:
        for bit in range(size.literal_value.bit_length() - 1):
            partners = shuffle(builder, x, x, [i ^ (1 << bit) for i in range(LANES)])
            x = builder.fadd(x, partners, flags=_FAST)
        return x

    return lanes_type(x, size), _lowering(build)
