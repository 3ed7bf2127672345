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

_INT = ir.IntType(32)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_INT, LANES)
# Multiplies and adds may fuse, but nothing is reordered: PQ needs its differences kept exact.
_FAST = ("contract", "nnan", "ninf", "nsz")


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(f"lanes{LANES}")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_lanes = _LanesType()


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INT, len(order)), order))


def _as_lanes(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _lanes:
        return value
    scalar = context.cast(builder, value, numba_type, types.float32)
    first = builder.insert_element(ir.Constant(_FLOATS, ir.Undefined), scalar, _INT(0))
    return _shuffle(builder, first, first, [0] * LANES)


def _lowering(build: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return build(builder, *(_as_lanes(context, builder, *pair) for pair in pairs))

    return lower


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    def result_type(a: Any, b: Any) -> Any:
        return _lanes if _lanes in (a, b) else None

    type_callable(function)(lambda context: result_type)
    lower = _lowering(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FAST))
    for pair in ((_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)):
        lower_builtin(function, *pair)(lower)


_define_operator(operator.add, "fadd")
_define_operator(operator.iadd, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _pick_by_bits(comparison: str) -> Callable[..., Any]:
    def build(builder: Any, a: Any, b: Any) -> Any:
        a, b = builder.bitcast(a, _INTS), builder.bitcast(b, _INTS)
        chosen = builder.select(builder.icmp_signed(comparison, a, b), a, b)
        return builder.bitcast(chosen, _FLOATS)

    return _lowering(build)


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """max(a, b), where at least one is not negative.

    Such floats order as their bits do, and integer comparisons leave the multipliers free.
    """
    return _lanes(a, b), _pick_by_bits(">")


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    """min(a, b), where at least one is not negative."""
    return _lanes(a, b), _pick_by_bits("<")


@intrinsic
def splat(_: Any, x: Any) -> Any:
    """A scalar in every lane."""
    return _lanes(x), _lowering(lambda builder, x: x)


@intrinsic
def if_below(_: Any, x: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    def build(builder: Any, x: Any, limit: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", x, limit), then, otherwise)

    return _lanes(x, limit, then, otherwise), _lowering(build)


@intrinsic
def any_above(_: Any, x: Any, limit: Any) -> Any:
    def build(builder: Any, x: Any, limit: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered(">", x, limit), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(x, limit), _lowering(build)


def _call_llvm(name: str) -> Callable[..., Any]:
    def build(builder: Any, x: Any) -> Any:
        kind, full_name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.{name}.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [x])

    return _lowering(build)


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    return _lanes(x), _call_llvm("sqrt")


@intrinsic
def magnitude(_: Any, x: Any) -> Any:
    return _lanes(x), _call_llvm("fabs")


def _ints(value: int) -> Any:
    return ir.Constant(_INTS, [value] * LANES)


@intrinsic
def nearest_exponent(_: Any, x: Any) -> Any:
    """round(log2(x)), read from the bits; -127 for zero."""

    def build(builder: Any, x: Any) -> Any:
        above = builder.sub(builder.bitcast(x, _INTS), _ints(0x3F3504F3))  # bits of sqrt(0.5)
        return builder.sitofp(builder.ashr(above, _ints(23)), _FLOATS)

    return _lanes(x), _lowering(build)


@intrinsic
def times_two_to(_: Any, x: Any, whole: Any) -> Any:
    """x * 2**whole, by adding to the exponent's bits, which must not overflow."""

    def build(builder: Any, x: Any, whole: Any) -> Any:
        shift = builder.shl(builder.fptosi(whole, _INTS), _ints(23))
        return builder.bitcast(builder.add(builder.bitcast(x, _INTS), shift), _FLOATS)

    return _lanes(x, whole), _lowering(build)


@intrinsic(prefer_literal=True)
def group_sums(_: Any, x: Any, size: Any) -> Any:
    """Each lane becomes the sum of its group of `size` neighbours, a constant power of two."""

    def build(builder: Any, x: Any, _size: Any) -> Any:
        for bit in range(size.literal_value.bit_length() - 1):
            partners = _shuffle(builder, x, x, [i ^ (1 << bit) for i in range(LANES)])
            x = builder.fadd(x, partners, flags=_FAST)
        return x

    return _lanes(x, size), _lowering(build)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """To `count` samples of the array in the first argument, from the index in the second."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    vector = ir.VectorType(context.get_data_type(signature.args[0].dtype), count)
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), vector.as_pointer())


@intrinsic(prefer_literal=True)
def load(_: Any, samples: Any, start: Any, channels: Any, repeat: Any) -> Any:
    """A tuple of lanes, one for each of the interleaved `channels` from samples[start] on.

    Each sample fills `repeat` lanes. The array is contiguous, the last two arguments are
    constants, and bounds are not checked.
    """
    step, times = channels.literal_value, repeat.literal_value

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature, arguments, LANES // times * step)
        stored = builder.load(pointer, align=1)
        values = [
            _shuffle(builder, stored, stored, [i // times * step + c for i in range(LANES)])
            for c in range(step)
        ]
        if isinstance(samples.dtype, types.Integer):
            values = [builder.uitofp(value, _FLOATS) for value in values]
        return context.make_tuple(builder, signature.return_type, values)

    return types.UniTuple(_lanes, step)(samples, types.intp, channels, repeat), lower


@intrinsic(prefer_literal=True)
def store(_: Any, samples: Any, start: Any, values: Any, repeat: Any) -> Any:
    """The reverse of `load`, for up to four channels. Integers are truncated, not clamped."""
    step, times = len(values), repeat.literal_value

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature, arguments, LANES // times * step)
        parts = cgutils.unpack_tuple(builder, arguments[2])
        if isinstance(samples.dtype, types.Integer):
            narrow = ir.VectorType(ir.IntType(samples.dtype.bitwidth), LANES)
            parts = [builder.trunc(builder.fptosi(part, _INTS), narrow) for part in parts]
        a, b, c, d = (parts * 4)[:4]
        both = list(range(2 * LANES))
        order = [k * LANES + i for i in range(0, LANES, times) for k in range(step)]
        joined = _shuffle(builder, a, b, both), _shuffle(builder, c, d, both)
        builder.store(_shuffle(builder, *joined, order), pointer, align=1)
        return context.get_dummy_value()

    return types.void(samples, types.intp, values, repeat), lower
