"""The fused pass for large packed 8-bit RGB under one light: one look-up for each pixel.

A column holds the colours that differ only by an amount of grey, as those of one surface do.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from ccstream.kernels.codes import rounded
from ccstream.kernels.curves import CURVES
from ccstream.kernels.grid import uniform_amounts
from ccstream.kernels.jit import Array, compile_kernel
from ccstream.kernels.lanes import LANES, if_below
from ccstream.kernels.memo import STRIDE, Table, forget, look_up, note_filled
from ccstream.kernels.memory import load, load_pixels, load_words, prefetch, store, store_pixels
from ccstream.kernels.pixel import OPERATIONS, change_of
from ccstream.kernels.words import to_words, top_bits, trailing_zeros

LEAST_PIXELS = 2**18  # in a smaller picture too few colours repeat
_KNOWN = 2**31
_LAG = 2 * LANES
_PREFETCH = 2048  # bytes


@cache
def rgb_memo_kernel(operation: str, curve: str, step: int, first: int) -> Callable[..., None]:
    """As `rgb_kernel`."""
    operate, (decode, encode) = OPERATIONS[operation], CURVES[curve]

    def balance_rgb_memo(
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
        memo: Table,
        stale: bool,
        found: Array,
        codes: Array,
    ) -> None:
        if stale:
            forget(memo)
        entries, amounts, source = memo[0], uniform_amounts(grid), sources[0]
        for y in range(height):
            # Three stages, each some way behind the one before, so that none waits for memory.
            for ahead in range(0, width + 2 * _LAG, LANES):
                if ahead < width:
                    x = min(ahead, width - LANES)  # the last lanes overlap those before
                    r = load_pixels(source, y * strides[0] + x * step, step) >> 8 * first
                    for line in range(_PREFETCH, _PREFETCH + 128, 64):
                        prefetch(source, y * strides[0] + x * step + line)
                        prefetch(targets[0], (y * width + x) * step + line)
                    g, b = r >> 8 & 255, r >> 16
                    hue = (r - g + 128 & 255) << 8 | b - g + 128 & 255
                    store(found, ahead, (hue * STRIDE + g,), 1)
                if 0 <= ahead - _LAG < width:
                    look_up(entries, found, ahead - _LAG)
                done = ahead - 2 * _LAG
                if done < 0:
                    continue
                x = min(done, width - LANES)
                missing = top_bits(load_words(found, done, 1)[0]) ^ (2**LANES - 1)
                while missing:
                    lane, missing = trailing_zeros(missing), missing & missing - 1
                    at = y * strides[0] + (x + lane) * step + first
                    green = np.int64(source[at + 1])
                    red, blue = source[at] - green & 255, source[at + 2] - green & 255
                    place = ((red ^ 128) * 256 + (blue ^ 128)) * STRIDE + green
                    if not entries[place]:
                        (gs,) = load(codes, green - green % LANES, 1, 1)
                        rs = gs + if_below(gs, 256 - red, red, red - 256)
                        bs = gs + if_below(gs, 256 - blue, blue, blue - 256)
                        rgb = (rs * (1 / 255), gs * (1 / 255), bs * (1 / 255))
                        change = change_of(
                            rgb, amounts, matrices, tone, clipped, operate, decode, encode
                        )
                        run = to_words(rounded(rs + change[0] * 255, 255)) | _KNOWN
                        run = run | to_words(rounded(gs + change[1] * 255, 255)) << 8
                        run = run | to_words(rounded(bs + change[2] * 255, 255)) << 16
                        store(entries, place - green % LANES, (run,), 1)
                        note_filled(memo, place - green % LANES)
                    found[done + lane] = entries[place]
                (entry,) = load_words(found, done, 1)
                if step == 4:
                    alpha = load_pixels(source, y * strides[0] + x * step, step)
                    entry = (
                        entry << 8 | alpha & 255 if first else entry & 2**24 - 1 | alpha >> 24 << 24
                    )
                store_pixels(targets[0], (y * width + x) * step, entry, step)

    return compile_kernel(balance_rgb_memo, f"{operation}_{curve}_{step}{first}", allocates=False)
