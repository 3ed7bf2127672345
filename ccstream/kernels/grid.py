"""Stretch a coarse grid of gains bilinearly over a picture, one row at a time."""

import math

import numpy as np

from ccstream.kernels.jit import Array, inlined
from ccstream.kernels.lanes import splat
from ccstream.kernels.memory import load
from ccstream.kernels.pixel import Rgb


def stretch_across(grid: Array, width: float, padded_width: int) -> Array:
    """An h×w×3 grid as h×3×padded_width, interpolated to each of the picture's columns.

    A 1×1 grid stays as it is, for `uniform_amounts`.
    """
    if grid.size == 3:
        return np.array(grid, np.float32, order="C")
    columns = np.minimum(np.arange(padded_width, dtype=np.float32), math.ceil(width) - 1)
    positions = np.clip((columns + 0.5) * (grid.shape[1] / width) - 0.5, 0, grid.shape[1] - 1)
    left = positions.astype(np.intp)
    cells = np.ascontiguousarray(np.moveaxis(grid, 2, 1), np.float32)
    counts = np.bincount(left, minlength=grid.shape[1])
    stretched = np.diff(cells, append=cells[..., -1:]).repeat(counts, 2)
    stretched *= positions - left.astype(np.float32)
    stretched += cells.repeat(counts, 2)
    return stretched


@inlined
def uniform_amounts(grid: Array) -> Rgb:
    return splat(grid.flat[0]), splat(grid.flat[1]), splat(grid.flat[2])


@inlined
def amounts_at(stretched: Array, x: int, y: float) -> Rgb:
    """The values for the lanes from column `x`, at `y` as a share of the picture's height."""
    rows, _, width = stretched.shape
    position = min(max(y * rows - 0.5, 0), rows - 1)
    row = int(position)
    share = position - row
    upper, lower = row * 3 * width + x, min(row + 1, rows - 1) * 3 * width + x
    (r,), (next_r,) = load(stretched, upper, 1, 1), load(stretched, lower, 1, 1)
    upper, lower = upper + width, lower + width
    (g,), (next_g,) = load(stretched, upper, 1, 1), load(stretched, lower, 1, 1)
    upper, lower = upper + width, lower + width
    (b,), (next_b,) = load(stretched, upper, 1, 1), load(stretched, lower, 1, 1)
    return r + share * (next_r - r), g + share * (next_g - g), b + share * (next_b - b)
