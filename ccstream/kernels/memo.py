"""The fused pass for 8-bit YCbCr under one light: compute each colour once, and look it up.

A frame has far fewer colours than pixels, and the next frame has much the same ones. Each pair
of chroma codes that occurs gets a column with an entry for every luma code, and entries are
computed a run of LANES at a time when first needed. The result never depends on what was
known already, only the time does.
"""

import threading
from collections.abc import Callable
from functools import cache

import numpy as np

from ccstream.kernels.codes import add_dot, rounded, row_of
from ccstream.kernels.curves import CURVES, clamp
from ccstream.kernels.grid import uniform_amounts
from ccstream.kernels.jit import Array, compile_kernel, inlined
from ccstream.kernels.lanes import LANES, Lanes, splat
from ccstream.kernels.memory import gather, load, load_words, store
from ccstream.kernels.pixel import OPERATIONS, change_of
from ccstream.kernels.words import Words, clamp_words, to_words, top_bits, trailing_zeros

_STRIDE = 256 + 16  # entries; at a power of two, all columns would fight over a few cache sets
_MOST_KEPT = 20_000  # columns carried into the next frame, which is 22 MB

# An entry holds the new luma in its low byte, then the two chroma changes in half codes, with
# room to add up a block's, and then a bit that says that it has been computed.
_U_AT, _V_AT, _KNOWN = 8, 20, 2**31
_BIAS, _FIELD = 256, 1023  # what makes a change positive, and the largest that is stored

Table = tuple[Array, Array, Array]
_threads = threading.local()


class Memo:
    def __init__(self) -> None:
        self._owner: object = None
        # Where each chroma pair's column starts. Column 0 stays empty, for pairs not yet met.
        self.starts = np.zeros(2**16, np.uint32)
        self.entries = np.empty((2**16 + 1) * _STRIDE, np.uint32)  # resident only where used
        self.entries[:_STRIDE] = 0
        self.columns = np.ones(1, np.int64)

    def claim(self, owner: object) -> Table:
        if owner is not self._owner or self.columns[0] > _MOST_KEPT:
            self._owner, self.starts[:], self.columns[0] = owner, 0, 1
        return self.starts, self.entries, self.columns


def memo_for(owner: object) -> Table:
    """This thread's table, emptied unless it was last filled for `owner`."""
    if not hasattr(_threads, "memo"):
        _threads.memo = Memo()
    return _threads.memo.claim(owner)


@inlined
def _add_column(memo: Table, pair: int) -> None:
    starts, entries, columns = memo
    starts[pair] = start = columns[0] * _STRIDE
    columns[0] += 1
    for luma in range(0, 256, LANES):
        store(entries, start + luma, (splat(0),), 1)


@inlined
def _entries(luma: Lanes, u_change: Lanes, v_change: Lanes) -> Words:
    u = to_words(clamp(2 * (u_change + _BIAS + 0.5), _FIELD))
    v = to_words(clamp(2 * (v_change + _BIAS + 0.5), _FIELD))
    return to_words(rounded(luma, 255)) | u << _U_AT | v << _V_AT | _KNOWN


@inlined
def _chroma(old: Words, total: Words, at: int, sharing: int) -> Words:
    """The code that a block's summed entries give, from their field at bit `at`."""
    halves = (total >> at + sharing // 2) & _FIELD  # their mean
    return clamp_words(old + (halves >> 1) - _BIAS, 255)


@cache
def memo_kernel(operation: str, curve: str, step: int, tall: int) -> Callable[..., None]:
    """As `yuv_kernel`, for blocks that are two pixels wide. A lane is a block."""
    operate, (decode, encode) = OPERATIONS[operation], CURVES[curve]
    sharing = 2 * tall

    def balance_memo(
        sources: tuple[Array, ...],
        strides: tuple[int, ...],
        targets: tuple[Array, ...],
        width: int,
        height: int,
        grid: Array,
        matrices: Array,
        clipped: float,
        peak: float,
        to_rgb: Array,
        to_codes: Array,
        zero: Array,
        fields: int,
        memo: Table,
    ) -> None:
        starts, entries, _ = memo
        amounts = uniform_amounts(grid)
        to_r, to_g, to_b = row_of(to_rgb, 0), row_of(to_rgb, 1), row_of(to_rgb, 2)
        to_y, to_u, to_v = row_of(to_codes, 0), row_of(to_codes, 1), row_of(to_codes, 2)
        lumas, blocks = np.arange(256).astype(np.float32), width // 2
        for row in range((height + tall - 1) // tall):
            top = row // fields * fields * tall + row % fields
            bottom = min(top + fields * (tall - 1), height - 1)
            upper, lower = top * strides[0], bottom * strides[0]
            done = 0
            while done < blocks:
                x = min(done, blocks - LANES)  # the last lanes overlap those before
                if step == 1:
                    (u,) = load_words(sources[1], row * strides[1] + x, 1)
                    (v,) = load_words(sources[2], row * strides[2] + x, 1)
                else:
                    u, v = load_words(sources[1], row * strides[1] + 2 * x, 2)
                column = gather(starts, u << 8 | v)
                a, b = load_words(sources[0], upper + 2 * x, 2)
                a, b = gather(entries, column + a), gather(entries, column + b)
                known, total = a & b, a + b
                if tall == 2:
                    c, d = load_words(sources[0], lower + 2 * x, 2)
                    c, d = gather(entries, column + c), gather(entries, column + d)
                    known, total = known & c & d, total + c + d
                    store(targets[0], bottom * width + 2 * x, (c, d), 1)
                store(targets[0], top * width + 2 * x, (a, b), 1)
                total = total + (tall << _V_AT)  # for rounding; luma's carry does it for u
                u, v = _chroma(u, total, _U_AT, sharing), _chroma(v, total, _V_AT, sharing)
                if step == 1:
                    store(targets[1], row * blocks + x, (u,), 1)
                    store(targets[2], row * blocks + x, (v,), 1)
                else:
                    store(targets[1], 2 * (row * blocks + x), (u, v), 1)

                missing = top_bits(known) ^ (2**LANES - 1)
                if not missing:
                    done += LANES
                while missing:  # compute what these blocks lack, and go round again
                    block, missing = x + trailing_zeros(missing), missing & missing - 1
                    u_code = sources[1][row * strides[1] + block * step]
                    v_code = sources[2][row * strides[2] + block * step + step - 1]
                    pair = u_code * 256 + v_code
                    if not starts[pair]:
                        _add_column(memo, pair)
                    for pixel in range(sharing):
                        code = sources[0][(upper if pixel < 2 else lower) + 2 * block + pixel % 2]
                        first = code // LANES * LANES
                        if entries[starts[pair] + first]:
                            continue
                        (luma,) = load(lumas, first, 1, 1)
                        yuv = (luma - zero[0], splat(u_code - zero[1]), splat(v_code - zero[2]))
                        rgb = add_dot(0, to_r, yuv), add_dot(0, to_g, yuv), add_dot(0, to_b, yuv)
                        change = change_of(rgb, amounts, matrices, clipped, operate, decode, encode)
                        chroma = add_dot(0, to_u, change), add_dot(0, to_v, change)
                        run = _entries(add_dot(luma, to_y, change), chroma[0], chroma[1])
                        store(entries, starts[pair] + first, (run,), 1)

    return compile_kernel(balance_memo, f"{operation}_{curve}_{step}{tall}")
