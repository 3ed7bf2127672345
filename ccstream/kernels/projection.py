"""The shadow-free invariant in one pass. shadows/projection.py explains its terms."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from ccstream.kernels.curves import CURVES, clamp, curve_for, log2_roughly
from ccstream.kernels.jit import Array, compile_kernel, widen
from ccstream.kernels.lanes import LANES, if_below, larger, magnitude, smaller, sqrt
from ccstream.kernels.memory import load, store
from ccstream.kernels.reading import Readable, Source, Storage, reader


class Terms(NamedTuple):
    red: float  # the weight of ln R/G
    blue: float
    floor: float  # as a share of the curve's peak, as are the next two
    grain: float  # the noise is grain / sqrt(darkest) + murk / brightest
    murk: float
    black: float  # coded levels, between which a pixel is valid
    clipped: float
    fade: float  # the coded range inside each, over which it gives way to the backdrop


def project(picture: Readable, curve: str, terms: Terms, backdrop: Array) -> tuple[Array, Array]:
    """The invariant, and 255 where it is valid. `backdrop` is a coarse grid of it."""
    height, width = picture.shape
    values = np.empty((height, picture.width), np.float32)
    valid = np.empty(values.shape, np.uint8)
    grid = np.ascontiguousarray(widen(cv2.resize(backdrop, (width, len(backdrop))), picture.width))
    kernel = _kernel(picture.storage, curve_for(curve, picture.storage.dtype))
    kernel(picture.source, np.array(terms, np.float32), grid, values, valid)
    return values[:, :width], valid[:, :width]


@cache
def _kernel(storage: Storage, curve: str) -> Callable[..., None]:
    read, decode = reader(storage), CURVES[curve][0]

    def projection(source: Source, terms: Array, grid: Array, values: Array, valid: Array) -> None:
        red, blue, floor, grain, murk, black, clipped, fade = terms
        red, blue, per_fade = red * math.log(2), blue * math.log(2), 1 / fade
        (height, width), cells = values.shape, len(grid)
        for row in range(height):
            position = min(max((row + 0.5) * cells / height - 0.5, 0), cells - 1)
            cell = int(position)
            upper, lower, share = cell * width, min(cell + 1, cells - 1) * width, position - cell
            for start in range(0, width, LANES):
                x = min(start, width - LANES)  # the last lanes overlap those before
                r, g, b = read(source, row, x)
                top = larger(larger(r, g), b)
                inside = smaller(top - black, clipped - top)
                r, g, b = decode(r) + floor, decode(g) + floor, decode(b) + floor
                per_green = 1 / g
                value = red * log2_roughly(r * per_green) + blue * log2_roughly(b * per_green)

                (above,), (below,) = load(grid, upper + x, 1, 1), load(grid, lower + x, 1, 1)
                around = above + share * (below - above)
                step = value - around
                root, most = sqrt(smaller(smaller(r, g), b)), larger(larger(r, g), b)
                # The noise over the step, in one division.
                doubt = smaller(
                    (grain * most + murk * root) / (root * most * (magnitude(step) + 1e-6)), 1
                )
                kept = (1 - doubt * doubt) * clamp(inside * per_fade, 1)
                store(values, row * width + x, (around + kept * step,), 1)
                store(valid, row * width + x, (if_below(inside, 0, 0, 255),), 1)

    return compile_kernel(projection, f"{storage}_{curve}")
