"""Geusebroek's invariants in one pass, with only a few rows of anything else in memory."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ccstream.kernels.codes import add_dot, row_of
from ccstream.kernels.curves import CURVES, curve_for
from ccstream.kernels.jit import Array, compile_kernel, inlined
from ccstream.kernels.lanes import LANES, Lanes, larger, splat, sqrt
from ccstream.kernels.memory import load, store
from ccstream.kernels.reading import Readable, Source, Storage, reader

_LEAST_E = 1e-4


def find_edges(
    picture: Readable, curve: str, matrix: Array, taps: tuple[Array, Array], dark: float
) -> Array:
    """5×h×w: the first invariant across and down, the second likewise, and their strength.

    `matrix` goes from light to E, El and Ell. `taps` has, for across and for down, the halves of
    the Gaussian and of its derivative as two rows. Results fade out below an E of `dark`.
    """
    height, width = picture.shape
    results = np.empty((5, height, picture.width), np.float32)
    kernel = _kernel(picture.storage, curve_for(curve, picture.storage.dtype))
    constants = (np.array(x, np.float32, order="C") for x in (matrix, *taps))
    kernel(picture.source, width, *constants, float(dark), results)
    return results[..., :width]


@inlined
def _at(samples: Array, index: int) -> Lanes:
    return load(samples, index, 1, 1)[0]


@inlined
def _filter_down(rows: Array, places: Array, taps: Array, targets: Array, margin: int) -> None:
    """Of rows that lie at `places`, the smoothed values and the slopes, for each of E's three."""
    reach, width, length = taps.shape[1] - 1, rows.shape[2], targets.shape[2]
    for channel in range(3):
        for start in range(0, width, LANES):
            x = min(start, width - LANES)
            at = channel * width + x
            level, slope = taps[0, 0] * _at(rows, places[reach] + at), splat(0)
            for k in range(1, reach + 1):
                after, before = _at(rows, places[reach + k] + at), _at(rows, places[reach - k] + at)
                level += taps[0, k] * (after + before)
                slope += taps[1, k] * (after - before)
            store(targets, 2 * channel * length + margin + x, (level,), 1)
            store(targets, (2 * channel + 1) * length + margin + x, (slope,), 1)


@inlined
def _filter_across(rows: Array, at: int, taps: Array) -> tuple[Lanes, Lanes, Lanes]:
    """One channel's value, its slope across and its slope down."""
    below = at + rows.shape[2]
    level, across, down = taps[0, 0] * _at(rows, at), splat(0), taps[0, 0] * _at(rows, below)
    for k in range(1, taps.shape[1]):
        after, before = _at(rows, at + k), _at(rows, at - k)
        level += taps[0, k] * (after + before)
        across += taps[1, k] * (after - before)
        down += taps[0, k] * (_at(rows, below + k) + _at(rows, below - k))
    return level, across, down


@cache
def _kernel(storage: Storage, curve: str) -> Callable[..., None]:
    read, decode = reader(storage), CURVES[curve][0]

    def edges(
        source: Source,
        used: int,
        matrix: Array,
        across: Array,
        down: Array,
        dark: float,
        results: Array,
    ) -> None:
        _, height, width = results.shape
        margin, reach = across.shape[1] - 1, down.shape[1] - 1
        kept, length = 2 * reach + 1, width + 2 * margin
        ring, places = np.empty((kept, 3, width), np.float32), np.empty(kept, np.int64)
        rows, unread = np.empty((3, 2, length), np.float32), 0
        for row in range(height):
            while unread <= min(row + reach, height - 1):
                for start in range(0, width, LANES):
                    x = min(start, width - LANES)  # the last lanes overlap those before
                    r, g, b = read(source, unread, x)
                    light = decode(r), decode(g), decode(b)
                    for channel in range(3):
                        value = add_dot(0, row_of(matrix, channel), light)
                        store(ring, (unread % kept * 3 + channel) * width + x, (value,), 1)
                unread += 1
            for k in range(kept):  # beyond the border, the picture repeats its last pixel
                places[k] = min(max(row + k - reach, 0), height - 1) % kept * 3 * width
            _filter_down(ring, places, down, rows, margin)
            for channel, kind in np.ndindex(3, 2):
                line = rows[channel, kind]
                line[:margin], line[margin + used :] = line[margin], line[margin + used - 1]

            for start in range(0, width, LANES):
                x = min(start, width - LANES)
                e, e_x, e_y = _filter_across(rows, margin + x, across)
                el, el_x, el_y = _filter_across(rows, 2 * length + margin + x, across)
                ell, ell_x, ell_y = _filter_across(rows, 4 * length + margin + x, across)
                e = larger(e, _LEAST_E)
                per_e, weight = 1 / e, e / (e * e + dark * dark)
                el, ell = el * per_e, ell * per_e
                first_x, first_y = (el_x - el * e_x) * weight, (el_y - el * e_y) * weight
                second_x = (ell_x - ell * e_x) * weight - 2 * el * first_x
                second_y = (ell_y - ell * e_y) * weight - 2 * el * first_y
                squares = first_x * first_x + first_y * first_y
                strength = sqrt(squares + second_x * second_x + second_y * second_y)
                for i, result in enumerate((first_x, first_y, second_x, second_y, strength)):
                    store(results, (i * height + row) * width + x, (result,), 1)

    return compile_kernel(edges, f"{storage}_{curve}")
