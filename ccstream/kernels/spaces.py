"""Between coded RGB and the spaces that compositing works in: a matrix, and then a curve."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ccstream.colour.chong import FLOOR
from ccstream.kernels.codes import add_dot, rounded, row_of, unrounded
from ccstream.kernels.curves import (
    CURVES,
    clamp,
    curve_for,
    decode_srgb,
    encode_srgb,
    exp2,
    log2_roughly,
    power,
    unchanged,
)
from ccstream.kernels.jit import Array, compile_kernel, inlined
from ccstream.kernels.lanes import LANES, Lanes, any_above, if_below, larger, smaller
from ccstream.kernels.memory import load, store
from ccstream.kernels.pixel import Rgb
from ccstream.kernels.reading import Readable, Source, Storage, reader

_BLACK, _DIM = math.log(1.5 * FLOOR), math.log(4 * FLOOR)  # between which black is kept grey
_MOST_TINT = 3.0  # floors; past this, black is being lifted to meet a colour, and must take it


@inlined
def _log(x: Lanes) -> Lanes:
    return log2_roughly(x + FLOOR) * math.log(2)


@inlined
def _exp(x: Lanes) -> Lanes:
    return exp2(smaller(x, 10) * (1 / math.log(2))) - FLOOR


@inlined
def _root(x: Lanes) -> Lanes:
    return if_below(x, (6 / 29) ** 3, x * (841 / 108) + 4 / 29, power(x, 1 / 3))


@inlined
def _cube(x: Lanes) -> Lanes:
    return if_below(x, 6 / 29, (x - 4 / 29) * (108 / 841), x * x * x)


@inlined
def _lifted(x: Lanes) -> Lanes:
    return x + FLOOR


@inlined
def _lowered(x: Lanes) -> Lanes:
    return x - FLOOR


_SHAPES = {
    "log": (_log, _exp),
    "gamma": (encode_srgb, decode_srgb),
    "linear": (unchanged, unchanged),
    "lab": (_root, _cube),
    "ratio": (_lifted, _lowered),
}


def to_space(picture: Readable, curve: str, matrix: Array, shape: str) -> Array:
    """3×h×w' float32, where w' leaves a run of lanes after each row."""
    values = np.empty((3, picture.shape[0], picture.width + LANES), np.float32)
    values[..., picture.width :] = 0
    kernel = _forward(picture.storage, curve_for(curve, picture.storage.dtype), shape)
    kernel(picture.source, np.array(matrix, np.float32, order="C"), values)
    return values


def from_space(
    values: Array,
    corner: tuple[int, int],
    changes: Array,
    levels: Array,
    share: float,
    shape: str,
    matrix: Array,
    curve: str,
    to_codes: Array,
    peak: int,
    dtype: np.dtype[np.generic],
) -> Array:
    """h×w×3 codes, of `values` from the (row, column) `corner` on, with a change made.

    That is `share` of the 3×h×w `changes` and of their three `levels`.
    `matrix` leads to light, and the 3×4 `to_codes` from coded RGB to codes.
    """
    codes = np.empty((*changes.shape[1:], 3), dtype)
    constants = (np.array(m, np.float32, order="C") for m in (share * levels, matrix, to_codes))
    kernel = _backward(dtype.name, curve_for(curve, dtype.name), shape)
    kernel(values, *corner, changes, float(share), *constants, float(peak), codes)
    return codes


@cache
def _forward(storage: Storage, curve: str, shape: str) -> Callable[..., None]:
    read, decode, bend = reader(storage), CURVES[curve][0], _SHAPES[shape][0]

    def forward(source: Source, matrix: Array, values: Array) -> None:
        _, height, pitch = values.shape
        for row in range(height):
            for start in range(0, pitch - LANES, LANES):
                x = min(start, pitch - 2 * LANES)  # the last lanes overlap those before
                r, g, b = read(source, row, x)
                light = decode(r), decode(g), decode(b)
                for c in range(3):
                    value = bend(larger(add_dot(0, row_of(matrix, c), light), 0))
                    store(values, (c * height + row) * pitch + x, (value,), 1)

    return compile_kernel(forward, f"{storage}_{curve}_{shape}")


@inlined
def _untinted(new: Rgb, changes: Rgb, darkness: Lanes) -> Rgb:
    """The gains also multiply the floor, which would colour black. There, take their mean."""
    r, g, b = _exp(changes[0]), _exp(changes[1]), _exp(changes[2])
    mean, amount = (r + g + b) * (1 / 3), FLOOR * darkness
    return (
        new[0] - amount * (clamp(r - mean + _MOST_TINT, 2 * _MOST_TINT) - _MOST_TINT),
        new[1] - amount * (clamp(g - mean + _MOST_TINT, 2 * _MOST_TINT) - _MOST_TINT),
        new[2] - amount * (clamp(b - mean + _MOST_TINT, 2 * _MOST_TINT) - _MOST_TINT),
    )


@cache
def _backward(dtype: str, curve: str, shape: str) -> Callable[..., None]:
    encode, unbend = CURVES[curve][1], _SHAPES[shape][1]
    finish = unrounded if dtype == "float32" else rounded
    multiplies, logarithmic = shape == "ratio", shape == "log"

    def backward(
        values: Array,
        top: int,
        left: int,
        changes: Array,
        share: float,
        levels: Array,
        matrix: Array,
        m: Array,
        peak: float,
        codes: Array,
    ) -> None:
        (_, rows, pitch), (_, height, width) = values.shape, changes.shape
        for row in range(height):
            for x in range(0, width, LANES):
                at, here = (
                    min((top + row) * pitch + left + x, (top + row + 1) * pitch - LANES),
                    row * width + x,
                )
                (p,), (dp,) = load(values, at, 1, 1), load(changes, here, 1, 1)
                at, here = at + rows * pitch, here + height * width
                (q,), (dq,) = load(values, at, 1, 1), load(changes, here, 1, 1)
                at, here = at + rows * pitch, here + height * width
                (s,), (ds,) = load(values, at, 1, 1), load(changes, here, 1, 1)
                dp, dq, ds = share * dp + levels[0], share * dq + levels[1], share * ds + levels[2]
                if multiplies:
                    new = unbend(p * (1 + dp)), unbend(q * (1 + dq)), unbend(s * (1 + ds))
                else:
                    new = unbend(p + dp), unbend(q + dq), unbend(s + ds)
                if logarithmic:
                    darkness = clamp((3 * _DIM - (p + q + s)) * (1 / (3 * (_DIM - _BLACK))), 1)
                    if any_above(darkness, 0):
                        new = _untinted(new, (dp, dq, ds), darkness)
                rgb = (
                    encode(clamp(add_dot(0, row_of(matrix, 0), new), 1)),
                    encode(clamp(add_dot(0, row_of(matrix, 1), new), 1)),
                    encode(clamp(add_dot(0, row_of(matrix, 2), new), 1)),
                )
                stored = (
                    finish(add_dot(m[0, 3], row_of(m, 0), rgb), peak),
                    finish(add_dot(m[1, 3], row_of(m, 1), rgb), peak),
                    finish(add_dot(m[2, 3], row_of(m, 2), rgb), peak),
                )
                store(codes, 3 * (row * width + x), stored, 1)

    return compile_kernel(backward, f"{dtype}_{curve}_{shape}")
