"""Turn a plane of floats into codes, through a table."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ccstream.kernels.curves import clamp
from ccstream.kernels.jit import Array, compile_kernel, flatten, widen
from ccstream.kernels.lanes import LANES
from ccstream.kernels.memory import gather, load, store
from ccstream.kernels.words import to_words


def look_up(values: Array, low: float, high: float, table: Array) -> Array:
    """The table's entries are spread evenly from `low` to `high`, and give the result its type."""
    height, width = values.shape
    codes = np.empty((height, max(width, LANES)), table.dtype)
    scale = (len(table) - 1) / (high - low)
    source = flatten(widen(values, codes.shape[1]))
    _kernel(table.dtype.name)(*source, scale, 0.5 - low * scale, table.astype(np.uint32), codes)
    return codes[:, :width]


@cache
def _kernel(dtype: str) -> Callable[..., None]:
    def palette(
        values: Array, stride: int, scale: float, offset: float, table: Array, codes: Array
    ) -> None:
        height, width = codes.shape
        for row in range(height):
            for start in range(0, width, LANES):
                x = min(start, width - LANES)
                (value,) = load(values, row * stride + x, 1, 1)
                index = to_words(clamp(value * scale + offset, len(table) - 1))
                store(codes, row * width + x, (gather(table, index),), 1)

    return compile_kernel(palette, dtype)
