"""Average a sparse sample of a frame's pixels into the cells of a thumbnail."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ccstream.colour.ycbcr import coding
from ccstream.core.layout import Layout
from ccstream.kernels.curves import CURVES, clamp
from ccstream.kernels.jit import Array, compile_kernel, flatten
from ccstream.kernels.lanes import LANES, if_below, larger, splat
from ccstream.kernels.memory import load, store

_INVALID = 1e-6  # the weight of an invalid sample: it counts only where there are no others


def average_cells(
    planes: tuple[Array, ...],
    layout: Layout,
    codes: tuple[str, bool],
    *,
    rows: Array,
    columns: Array,
    curve: str,
    valid_range: tuple[float, float],
) -> Array:
    """7×h×w float32: each cell's mean linear RGB, mean coded RGB, and share of valid samples.

    Cell (i, j) samples the pixels (rows[i, a], columns[a, b, j]) for every a and b. A sample is
    valid if its largest coded channel lies inside `valid_range`. The means are of the valid
    samples, or of all where there are none. `codes` is as for `balance`, and `curve` is a key
    of CURVES.
    """
    indices, geometry, matrix = _reading(layout, codes)
    sources, strides = zip(*(flatten(planes[i]) for i in indices), strict=True)
    width = columns.shape[2]
    cells = np.empty((7, len(rows), -(-width // LANES) * LANES), np.float32)
    kernel = _kernel(layout.dtype, curve)
    kernel(sources, strides, geometry, rows, columns, matrix, valid_range, cells)
    return cells[..., :width]


@cache
def _reading(layout: Layout, codes: tuple[str, bool]) -> tuple[list[int], Array, Array]:
    """Each channel's plane and its place there, and the 3×4 matrix from codes to coded RGB."""
    to_rgb, zero = coding(*codes, layout.depth)
    if layout.family == "grey":
        to_rgb, zero = np.eye(3) * to_rgb[0, 0], np.full(3, zero[0])
    indices, geometry = [], []
    for channel in "yyy" if layout.family == "grey" else layout.family:
        plane, place = layout.locate(channel)
        across, down = layout.chroma_shift if channel in "uv" else (0, 0)
        indices.append(plane)
        geometry.append((len(layout.planes[plane]), place, across, down))
    matrix = np.column_stack([to_rgb, -to_rgb @ zero]).astype(np.float32)
    return indices, np.array(geometry, np.uint64), matrix


@cache
def _kernel(dtype: np.dtype[Any], curve: str) -> Callable[..., None]:
    decode = CURVES[curve][0]

    def average(
        sources: tuple[Array, ...],
        strides: tuple[int, ...],
        geometry: Array,
        rows: Array,
        columns: Array,
        m: Array,
        valid_range: tuple[float, float],
        cells: Array,
    ) -> None:
        _, height, width = cells.shape
        down_cell, across_cell, used = columns.shape
        count = down_cell * across_cell
        codes = np.zeros((3, count, width), np.float32)
        for i in range(height):
            for c in range(3):
                source, stride = sources[c], np.uint64(strides[c])
                step, place = geometry[c, 0], geometry[c, 1]
                across, down = geometry[c, 2], geometry[c, 3]
                for a in range(down_cell):
                    start = (rows[i, a] >> down) * stride + place
                    for k in range(across_cell):
                        for j in range(used):
                            x = columns[a, k, j] >> across
                            codes[c, a * across_cell + k, j] = source[start + x * step]

            for j in range(0, width, LANES):
                red = green = blue = coded_r = coded_g = coded_b = total = splat(0)
                for n in range(count):
                    (p,) = load(codes, n * width + j, 1, 1)
                    (q,) = load(codes, (count + n) * width + j, 1, 1)
                    (s,) = load(codes, (2 * count + n) * width + j, 1, 1)
                    r = clamp(m[0, 0] * p + m[0, 1] * q + m[0, 2] * s + m[0, 3], 1)
                    g = clamp(m[1, 0] * p + m[1, 1] * q + m[1, 2] * s + m[1, 3], 1)
                    b = clamp(m[2, 0] * p + m[2, 1] * q + m[2, 2] * s + m[2, 3], 1)
                    brightest = larger(larger(r, g), b)
                    weight = if_below(brightest, valid_range[1], 1, _INVALID)
                    weight = if_below(brightest, valid_range[0], _INVALID, weight)
                    total += weight
                    red += weight * decode(r)
                    green += weight * decode(g)
                    blue += weight * decode(b)
                    coded_r += weight * r
                    coded_g += weight * g
                    coded_b += weight * b
                for c, summed in enumerate((red, green, blue, coded_r, coded_g, coded_b)):
                    store(cells, (c * height + i) * width + j, (summed / total,), 1)
                valid = if_below(total, 0.5, 0, total / count)
                store(cells, (6 * height + i) * width + j, (valid,), 1)

    return compile_kernel(average, f"{dtype}_{curve}")
