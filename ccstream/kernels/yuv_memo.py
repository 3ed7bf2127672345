"""The fused pass for 8-bit 4:2:0 and 4:2:2 under one light: one look-up for each block.

A block's pixels share their chroma, and mostly their change is a straight line in luma, whose slope
is the same for all colours. So the entry at the block's mean luma serves them all. It also says how
far from that luma the line holds, and if a block spans more, its run is looked up pixel by pixel.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from ccstream.kernels.codes import add_dot, row_of
from ccstream.kernels.curves import CURVES, clamp
from ccstream.kernels.grid import uniform_amounts
from ccstream.kernels.jit import Array, compile_kernel, inlined
from ccstream.kernels.lanes import LANES, if_below, larger, magnitude, splat
from ccstream.kernels.memo import STRIDE, Table, forget, look_up, note_filled
from ccstream.kernels.memory import load, load_words, prefetch, store
from ccstream.kernels.pixel import OPERATIONS, change_of
from ccstream.kernels.words import (
    Words,
    clamp_words,
    greatest,
    least,
    to_words,
    top_bits,
)

_TOLERANCE = 0.4  # codes by which the line may be off
# An entry holds the new luma in quarter codes, the two chroma changes plus _BIAS, and a grade g:
# the line holds for g * g - 1 codes either way.
_U_AT, _V_AT, _GRADE_AT, _BIAS = 10, 19, 28, 256
_BEST_GRADE = 9
# A column's working rows: the three results, then how far they have strayed from their lines
# since luma 0. Each has room either side for the longest reach.
_MARGIN = 96
_ROW = 256 + 2 * _MARGIN


@inlined
def _fill_column(memo: Table, start: int, rows: Array, slopes: Array) -> None:
    strayed = 3 * _ROW + _MARGIN
    for luma in range(0, 256, LANES):
        worst = splat(0)
        for k in range(3):
            (here,) = load(rows, k * _ROW + _MARGIN + luma, 1, 1)
            (below,) = load(rows, k * _ROW + _MARGIN + luma - 1, 1, 1)
            worst = larger(worst, magnitude(here - below - slopes[k]))
        store(rows, strayed + luma, (worst,), 1)
    rows[strayed] = total = np.float32(0)
    for luma in range(1, 256 + _MARGIN):
        total += rows[strayed + luma] if luma < 256 else np.float32(0)
        rows[strayed + luma] = total
    for luma in range(0, 256, LANES):
        (here,) = load(rows, strayed + luma, 1, 1)
        grade = splat(1)
        for better in range(2, _BEST_GRADE + 1):
            (above,) = load(rows, strayed + luma + (better * better - 1), 1, 1)
            (below,) = load(rows, strayed + luma - (better * better - 1), 1, 1)
            grade = if_below(larger(above - here, here - below), _TOLERANCE, better, grade)
        entries = to_words(grade) << _GRADE_AT
        (y,) = load(rows, _MARGIN + luma, 1, 1)
        (u,) = load(rows, _ROW + _MARGIN + luma, 1, 1)
        (v,) = load(rows, 2 * _ROW + _MARGIN + luma, 1, 1)
        entries = entries | to_words(4 * y + 0.5) | to_words(clamp(u + _BIAS + 0.5, 511)) << _U_AT
        store(memo[0], start + luma, (entries | to_words(clamp(v + _BIAS + 0.5, 511)) << _V_AT,), 1)
        note_filled(memo, start + luma)


@inlined
def _on_line(luma: Words, gain: int, offset: Words) -> Words:
    return clamp_words(luma * gain + offset, 2**18 - 1) >> 10


@inlined
def _each(
    entries: Array, room: Array, at: int, u: Words, v: Words, lumas: tuple[Words, ...]
) -> tuple[tuple[Words, ...], tuple[Words, Words]]:
    """The four new lumas and the mean chroma changes, from each pixel's own entry.

    Ties go up or down by the lowest bit of the input, so that they add no bias.
    """
    for pixel in range(4):
        store(room, at + pixel * LANES, ((u << 8 | v) * STRIDE + lumas[pixel],), 1)
    for pixel in range(4):
        look_up(entries, room, at + pixel * LANES)
    (a,), (b,) = load_words(room, at, 1), load_words(room, at + LANES, 1)
    (c,), (d,) = load_words(room, at + 2 * LANES, 1), load_words(room, at + 3 * LANES, 1)
    new = _luma(a, lumas[0]), _luma(b, lumas[1]), _luma(c, lumas[2]), _luma(d, lumas[3])
    return new, (_mean(a, b, c, d, _U_AT, u), _mean(a, b, c, d, _V_AT, v))


@inlined
def _luma(entry: Words, old: Words) -> Words:
    return (entry & 1023) + 1 + (old & 1) >> 2


@inlined
def _mean(a: Words, b: Words, c: Words, d: Words, at: int, old: Words) -> Words:
    return (a >> at & 511) + (b >> at & 511) + (c >> at & 511) + (d >> at & 511) + 1 + (
        old & 1
    ) >> 2


@inlined
def _load_chroma(
    sources: tuple[Array, ...], strides: tuple[int, ...], row: int, x: int, step: int
) -> tuple[Words, Words]:
    if step == 1:
        (u,) = load_words(sources[1], row * strides[1] + x, 1)
        (v,) = load_words(sources[2], row * strides[2] + x, 1)
        return u, v
    return load_words(sources[1], row * strides[1] + 2 * x, 2)


@cache
def yuv_memo_kernel(operation: str, curve: str, step: int, tall: int) -> Callable[..., None]:
    """As `yuv_kernel`, for blocks that are two pixels wide. A lane is a block.

    `slopes` are those of the three results against luma, on a grey under the light.
    """
    operate, (decode, encode) = OPERATIONS[operation], CURVES[curve]

    def balance_yuv_memo(
        sources: tuple[Array, ...],
        strides: tuple[int, ...],
        targets: tuple[Array, ...],
        width: int,
        height: int,
        grid: Array,
        matrices: Array,
        tone: Array,
        clipped: float,
        peak: float,
        to_rgb: Array,
        to_codes: Array,
        zero: Array,
        fields: int,
        slopes: Array,
        memo: Table,
        stale: bool,
        found: Array,
        lumas: Array,
    ) -> None:
        if stale:
            forget(memo)
        entries, amounts, gain = memo[0], uniform_amounts(grid), int(slopes[0] * 1024 + 0.5)
        to_r, to_g, to_b = row_of(to_rgb, 0), row_of(to_rgb, 1), row_of(to_rgb, 2)
        to_y, to_u, to_v = row_of(to_codes, 0), row_of(to_codes, 1), row_of(to_codes, 2)
        rows, blocks = memo[2], width // 2
        for row in range((height + tall - 1) // tall):
            top = row // fields * fields * tall + row % fields
            bottom = min(top + fields * (tall - 1), height - 1)
            upper, lower = top * strides[0], bottom * strides[0]
            for done in range(0, blocks, LANES):
                x = min(done, blocks - LANES)  # the last lanes overlap those before
                u, v = _load_chroma(sources, strides, row, x, step)
                a, b = load_words(sources[0], upper + 2 * x, 2)
                c, d = load_words(sources[0], lower + 2 * x, 2)
                store(found, done, ((u << 8 | v) * STRIDE + (a + b + c + d + 2 >> 2),), 1)
            for done in range(0, blocks, LANES):
                look_up(entries, found, done)
                # Memory would be idle now, and the other two loops would wait for it.
                prefetch(targets[0], top * width + 2 * done)
                prefetch(targets[0], bottom * width + 2 * done)
                prefetch(sources[1], (row + 1) * strides[1] + step * done)
                prefetch(sources[2], (row + 1) * strides[2] + step * done)

            for done in range(0, blocks, LANES):
                x = min(done, blocks - LANES)
                u, v = _load_chroma(sources, strides, row, x, step)
                a, b = load_words(sources[0], upper + 2 * x, 2)
                c, d = load_words(sources[0], lower + 2 * x, 2)
                prefetch(sources[0], upper + tall * strides[0] + 2 * x)
                prefetch(sources[0], lower + tall * strides[0] + 2 * x)
                (entry,), mean = load_words(found, done, 1), a + b + c + d + 2 >> 2
                if top_bits((entry >> _GRADE_AT) - 1):
                    store(found, done, ((u << 8 | v) * STRIDE,), 1)
                    for column in found[done : done + LANES]:
                        if entries[column]:
                            continue
                        pair = column // STRIDE
                        chroma = splat(pair // 256 - zero[1]), splat(pair % 256 - zero[2])
                        for luma in range(0, 256, LANES):
                            (run,) = load(lumas, luma, 1, 1)
                            yuv = (run - zero[0], *chroma)
                            rgb = (
                                add_dot(0, to_r, yuv),
                                add_dot(0, to_g, yuv),
                                add_dot(0, to_b, yuv),
                            )
                            change = change_of(
                                rgb, amounts, matrices, tone, clipped, operate, decode, encode
                            )
                            at = _MARGIN + luma
                            store(rows, at, (clamp(add_dot(run, to_y, change), 255),), 1)
                            store(rows, at + _ROW, (add_dot(0, to_u, change),), 1)
                            store(rows, at + 2 * _ROW, (add_dot(0, to_v, change),), 1)
                        _fill_column(memo, column, rows, slopes)
                    store(found, done, ((u << 8 | v) * STRIDE + mean,), 1)
                    look_up(entries, found, done)
                    (entry,) = load_words(found, done, 1)

                high, low = (
                    greatest(greatest(a, b), greatest(c, d)),
                    least(least(a, b), least(c, d)),
                )
                grade = entry >> _GRADE_AT
                if top_bits(grade * grade - 1 - greatest(high - mean, mean - low)):
                    (a, b, c, d), (du, dv) = _each(
                        entries, found, blocks + LANES, u, v, (a, b, c, d)
                    )
                else:
                    offset = ((entry & 1023) << 8) + 511 + (mean & 1) - mean * gain
                    a, b = _on_line(a, gain, offset), _on_line(b, gain, offset)
                    c, d = _on_line(c, gain, offset), _on_line(d, gain, offset)
                    du, dv = entry >> _U_AT & 511, entry >> _V_AT & 511
                store(targets[0], top * width + 2 * x, (a, b), 1)
                if tall == 2:
                    store(targets[0], bottom * width + 2 * x, (c, d), 1)
                u, v = clamp_words(u + du - _BIAS, 255), clamp_words(v + dv - _BIAS, 255)
                if step == 1:
                    store(targets[1], row * blocks + x, (u,), 1)
                    store(targets[2], row * blocks + x, (v,), 1)
                else:
                    store(targets[1], 2 * (row * blocks + x), (u, v), 1)

    return compile_kernel(balance_yuv_memo, f"{operation}_{curve}_{step}{tall}", allocates=False)
