"""Read any frame as coded RGB, one lane for each chroma sample.

What depends on colour alone has no more detail than that. Taking each pixel's own luma with its
block's chroma would only turn the texture of luma into false colour.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ccstream.colour.ycbcr import coding
from ccstream.core.layout import Layout
from ccstream.kernels.codes import add_dot, row_of
from ccstream.kernels.curves import clamp
from ccstream.kernels.jit import Array, flatten, inlined, widen
from ccstream.kernels.lanes import LANES, splat
from ccstream.kernels.memory import load
from ccstream.kernels.pixel import Rgb


class Storage(NamedTuple):
    """What a kernel is compiled for."""

    dtype: str
    packed: bool
    step: int  # channels in the last plane that is read
    first: int  # 1 where alpha comes before the colours
    wide: int  # pixels to a chroma sample
    tall: int
    order: tuple[int, ...]  # where R, G and B are stored, if they need only scaling; else ()

    def __str__(self) -> str:
        return "_".join(map(str, (*self[:-1], *self.order)))


# The planes as runs of samples, their strides, the picture's height, and the 3×4 matrix to RGB.
Source = tuple[tuple[Array, ...], tuple[int, ...], int, Array]


class Readable(NamedTuple):
    storage: Storage
    source: Source
    shape: tuple[int, int]  # in chroma samples
    width: int  # that may be read, which is at least LANES


def readable(planes: tuple[Array, ...], layout: Layout, codes: tuple[str, bool]) -> Readable:
    (height, width), (across, down) = planes[0].shape[:2], layout.chroma_shift
    shape = (-(-height >> down), -(-width >> across))
    padded = max(shape[1], LANES)
    stored = sorted(layout.family, key=layout.locate)
    indices = [layout.locate(channel)[0] for channel in stored]
    shapes = layout.shapes(padded << across, height)
    runs, strides = zip(*(flatten(widen(planes[i], shapes[i][1])) for i in indices), strict=True)
    to_rgb, zero = coding(*codes, layout.depth)
    order = [layout.family.index(channel) for channel in stored]
    matrix = np.column_stack([to_rgb[:, order], -to_rgb @ zero]).astype(np.float32, order="C")
    step, first = len(layout.planes[indices[-1]]), layout.locate(stored[0])[1]
    whole = layout.family == "rgb" and codes[1] and layout.peak == 256**layout.dtype.itemsize - 1
    plain = tuple(map(stored.index, "rgb")) if whole else ()
    storage = Storage(layout.dtype.name, step > 2, step, first, 1 << across, 1 << down, plain)
    return Readable(storage, (runs, strides, height, matrix), shape, padded)


@cache
def reader(storage: Storage) -> Callable[[Source, int, int], Rgb]:
    """A helper for kernels, that gives the lanes of a row from column x on."""
    dtype, packed, step, first, wide, tall, order = storage
    plain, (red, green, blue), unit = (
        bool(order),
        order or (0, 1, 2),
        1 / (256 ** np.dtype(dtype).itemsize - 1),
    )

    def read(source: Source, row: int, x: int) -> Rgb:
        runs, strides, height, m = source
        if packed:
            pixel = load(runs[0], row * strides[0] + x * step, step, 1)
            a, b, c = pixel[first], pixel[first + 1], pixel[first + 2]
        else:
            a = splat(0)
            for k in range(tall):
                pixel = load(
                    runs[0], min(row * tall + k, height - 1) * strides[0] + x * wide, wide, 1
                )
                for j in range(wide):
                    a += pixel[j] * (1 / (wide * tall))
            b = load(runs[1], row * strides[1] + x * step, step, 1)[0]
            c = load(runs[2], row * strides[2] + x * step, step, 1)[step - 1]
        if plain:
            return (a, b, c)[red] * unit, (a, b, c)[green] * unit, (a, b, c)[blue] * unit
        return (
            clamp(add_dot(m[0, 3], row_of(m, 0), (a, b, c)), 1),
            clamp(add_dot(m[1, 3], row_of(m, 1), (a, b, c)), 1),
            clamp(add_dot(m[2, 3], row_of(m, 2), (a, b, c)), 1),
        )

    return inlined(read)
