"""Move lanes and words to and from contiguous arrays. Bounds are not checked."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ccstream.kernels.lanes import FLOATS, INT, INTS, LANES, constant_ints, lanes_type, shuffle
from ccstream.kernels.words import words_type

_PAIRS = ir.VectorType(ir.IntType(16), LANES)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """To `count` samples of the array in the first argument, from the index in the second."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    vector = ir.VectorType(context.get_data_type(signature.args[0].dtype), count)
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), vector.as_pointer())


def _channels(builder: Any, pointer: Any, step: int, times: int) -> list[Any]:
    stored = builder.load(pointer, align=1)
    orders = ([i // times * step + c for i in range(LANES)] for c in range(step))
    return [shuffle(builder, stored, stored, order) for order in orders]


@intrinsic(prefer_literal=True)
def load(_: Any, samples: Any, start: Any, channels: Any, repeat: Any) -> Any:
    """A tuple of lanes, one for each of the interleaved `channels` from samples[start] on.

    Each sample fills `repeat` lanes. The last two arguments are constants.
    """
    step, times = channels.literal_value, repeat.literal_value

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature, arguments, LANES // times * step)
        values = _channels(builder, pointer, step, times)
        if isinstance(samples.dtype, types.Integer):
            values = [builder.uitofp(value, FLOATS) for value in values]
        return context.make_tuple(builder, signature.return_type, values)

    return types.UniTuple(lanes_type, step)(samples, types.intp, channels, repeat), lower


@intrinsic(prefer_literal=True)
def load_words(_: Any, samples: Any, start: Any, channels: Any) -> Any:
    """As `load`, from integers into words."""
    step = channels.literal_value

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature, arguments, LANES * step)
        if step == 2 and samples.dtype == types.uint8:  # quicker than shuffling bytes
            both = builder.zext(
                builder.load(builder.bitcast(pointer, _PAIRS.as_pointer()), align=1), INTS
            )
            values = [builder.and_(both, constant_ints(255)), builder.lshr(both, constant_ints(8))]
        else:
            values = [builder.zext(value, INTS) for value in _channels(builder, pointer, step, 1)]
        return context.make_tuple(builder, signature.return_type, values)

    return types.UniTuple(words_type, step)(samples, types.intp, channels), lower


@intrinsic(prefer_literal=True)
def store(_: Any, samples: Any, start: Any, values: Any, repeat: Any) -> Any:
    """The reverse of either load, for up to four channels. Integers must be within range."""
    step, times = len(values), repeat.literal_value

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature, arguments, LANES // times * step)
        parts = cgutils.unpack_tuple(builder, arguments[2])
        if step == 2 and samples.dtype == types.uint8 and values[0] == words_type:
            both = builder.or_(parts[0], builder.shl(parts[1], constant_ints(8)))
            builder.store(
                builder.trunc(both, _PAIRS), builder.bitcast(pointer, _PAIRS.as_pointer()), align=1
            )
            return context.get_dummy_value()
        if isinstance(samples.dtype, types.Integer):
            narrow = ir.VectorType(ir.IntType(samples.dtype.bitwidth), LANES)
            if values[0] == lanes_type:
                parts = [builder.fptosi(part, INTS) for part in parts]
            parts = [builder.trunc(part, narrow) for part in parts]
        a, b, c, d = (parts * 4)[:4]
        both = list(range(2 * LANES))
        order = [k * LANES + i for i in range(0, LANES, times) for k in range(step)]
        joined = shuffle(builder, a, b, both), shuffle(builder, c, d, both)
        builder.store(shuffle(builder, *joined, order), pointer, align=1)
        return context.get_dummy_value()

    return types.void(samples, types.intp, values, repeat), lower


@intrinsic(prefer_literal=True)
def load_pixels(_: Any, samples: Any, start: Any, channels: Any) -> Any:
    """Words that each hold a pixel's three or four bytes, the first lowest. With three, the top
    byte is not to be relied on."""
    step = channels.literal_value

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = builder.load(
            _pointer(context, builder, signature, arguments, LANES * step), align=1
        )
        order = [i * step + min(k, step - 1) for i in range(LANES) for k in range(4)]
        return builder.bitcast(shuffle(builder, stored, stored, order), INTS)

    return words_type(samples, types.intp, channels), lower


@intrinsic(prefer_literal=True)
def store_pixels(_: Any, samples: Any, start: Any, pixels: Any, channels: Any) -> Any:
    step = channels.literal_value

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = builder.bitcast(arguments[2], ir.VectorType(ir.IntType(8), 4 * LANES))
        order = [i * 4 + k for i in range(LANES) for k in range(step)]
        pointer = _pointer(context, builder, signature, arguments, LANES * step)
        builder.store(shuffle(builder, parts, parts, order), pointer, align=1)
        return context.get_dummy_value()

    return types.void(samples, types.intp, words_type, channels), lower


@intrinsic
def prefetch(_: Any, samples: Any, index: Any) -> Any:
    """Begin to fetch that sample's cache line. The index may lie beyond the array."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, signature, arguments, 1)
        values = [builder.bitcast(pointer, cgutils.voidptr_t), INT(0), INT(3), INT(1)]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), values
        )
        return context.get_dummy_value()

    return types.void(samples, types.intp), lower


@intrinsic
def gather(_: Any, table: Any, indices: Any) -> Any:
    """table[indices], from an array of 32-bit integers."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        pointers = builder.gep(data, [arguments[1]], source_etype=INT)
        pointers.type = ir.VectorType(data.type, LANES)  # llvmlite assumes a single pointer
        every = ir.Constant(ir.VectorType(ir.IntType(1), LANES), [1] * LANES)
        values = [pointers, INT(4), every, ir.Constant(INTS, ir.Undefined)]
        kind = ir.FunctionType(INTS, [value.type for value in values])
        name = f"llvm.masked.gather.v{LANES}i32.v{LANES}p0"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return words_type(table, indices), lower
