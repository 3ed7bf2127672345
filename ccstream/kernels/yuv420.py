"""The fused pass for 4:2:0 that is deeper than 8 bits, or lit locally.

Each run of blocks takes the cheapest of three ways that is accurate.

1. Muted mid-tones under one light follow a short series (see kernels/series.py).
2. A block's pixels share their chroma, so their change depends on luma alone, and away from
   the clamps and the highlights it is nearly a straight line. The darkest and brightest are
   computed exactly. If they differ by what that line predicts, the other two are interpolated.
3. Otherwise something bends between them, and they are computed too.
"""

from collections.abc import Callable
from functools import cache

from ccstream.kernels.codes import add_dot, rounded, row_of
from ccstream.kernels.curves import CURVES
from ccstream.kernels.grid import amounts_at, uniform_amounts
from ccstream.kernels.jit import Array, compile_kernel, inlined
from ccstream.kernels.lanes import LANES, Lanes, any_above, if_below, larger, magnitude, smaller
from ccstream.kernels.memory import load, store
from ccstream.kernels.pixel import OPERATIONS, Rgb, change_of
from ccstream.kernels.series import apply_series, within_reach

# The most that interpolation may be off, in 8-bit codes, and how much of an error in R', G'
# and B' can reach a stored code, for any of the YCbCr matrices.
_TOLERANCE = 0.6
_REACH = (0.30, 0.72, 0.25)


@inlined
def _at_luma(luma: Lanes, chroma: Rgb) -> Rgb:
    return luma + chroma[0], luma + chroma[1], luma + chroma[2]


@inlined
def _bend(rise: Rgb, run: Lanes, slopes: Rgb) -> Lanes:
    return (
        _REACH[0] * magnitude(rise[0] - run * slopes[0])
        + _REACH[1] * magnitude(rise[1] - run * slopes[1])
        + _REACH[2] * magnitude(rise[2] - run * slopes[2])
    )


@inlined
def _pick(luma: Lanes, ranked: Rgb, changes: tuple[Lanes, ...]) -> Lanes:
    """The change that belongs to `luma`, given the three largest of the block's in order."""
    upper = if_below(luma, ranked[2], changes[2], changes[3])
    return if_below(luma, ranked[0], changes[0], if_below(luma, ranked[1], changes[1], upper))


@inlined
def _store_blocks(
    targets: tuple[Array, ...],
    places: tuple[int, ...],
    codes: tuple[Lanes, ...],
    peak: float,
    step: int,
) -> None:
    store(targets[0], places[0], (rounded(codes[0], peak), rounded(codes[1], peak)), 1)
    store(targets[0], places[1], (rounded(codes[2], peak), rounded(codes[3], peak)), 1)
    u, v = rounded(codes[4], peak), rounded(codes[5], peak)
    if step == 1:
        store(targets[1], places[2], (u,), 1)
        store(targets[2], places[2], (v,), 1)
    else:
        store(targets[1], places[2], (u, v), 1)


@cache
def yuv420_kernel(
    dtype: str, operation: str, curve: str, local: bool, step: int
) -> Callable[..., None]:
    """As `yuv_kernel`, but a lane is a block, and local amounts are those at its centre."""
    operate, (decode, encode) = OPERATIONS[operation], CURVES[curve]

    def balance_yuv420(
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
        slope_grid: Array,
        series: Array,
    ) -> None:
        uniform, uniform_slopes = uniform_amounts(grid), uniform_amounts(slope_grid)
        to_r, to_g, to_b = row_of(to_rgb, 0), row_of(to_rgb, 1), row_of(to_rgb, 2)
        to_y, to_u, to_v = row_of(to_codes, 0), row_of(to_codes, 1), row_of(to_codes, 2)
        unit, black, middle = to_r[0], -zero[0] * to_r[0], zero[1]
        blocks = width // 2
        for row in range((height + 1) // 2):
            top = row // fields * fields * 2 + row % fields
            bottom = min(top + fields, height - 1)
            centre = (top + bottom + 1) / (2 * height)
            for start in range(0, blocks, LANES):
                x = min(start, blocks - LANES)  # the last lanes overlap those before
                if step == 1:
                    (u,) = load(sources[1], row * strides[1] + x, 1, 1)
                    (v,) = load(sources[2], row * strides[2] + x, 1, 1)
                else:
                    u, v = load(sources[1], row * strides[1] + 2 * x, 2, 1)
                a, b = load(sources[0], top * strides[0] + 2 * x, 2, 1)
                c, d = load(sources[0], bottom * strides[0] + 2 * x, 2, 1)
                low = smaller(smaller(a, b), smaller(c, d))
                high = larger(larger(a, b), larger(c, d))
                luma = ((a + b) + (c + d)) * 0.25
                places = (top * width + 2 * x, bottom * width + 2 * x, (row * blocks + x) * step)

                if not local and len(series) and within_reach(series, luma, u, v, high - low):
                    gain, offset, u, v = apply_series(series, luma, u, v)
                    a, b = a * gain + offset, b * gain + offset
                    c, d = c * gain + offset, d * gain + offset
                    _store_blocks(targets, places, (a, b, c, d, u, v), peak, step)
                    continue

                chroma = (
                    black + to_r[1] * (u - middle) + to_r[2] * (v - middle),
                    black + to_g[1] * (u - middle) + to_g[2] * (v - middle),
                    black + to_b[1] * (u - middle) + to_b[2] * (v - middle),
                )
                amounts = amounts_at(grid, x, centre) if local else uniform
                slopes = amounts_at(slope_grid, x, centre) if local else uniform_slopes
                rgb = _at_luma(low * unit, chroma)
                first = change_of(rgb, amounts, matrices, tone, clipped, operate, decode, encode)
                rgb = _at_luma(high * unit, chroma)
                last = change_of(rgb, amounts, matrices, tone, clipped, operate, decode, encode)
                rise = (last[0] - first[0], last[1] - first[1], last[2] - first[2])

                if any_above(_bend(rise, (high - low) * unit, slopes), _TOLERANCE / 255):
                    inner = (
                        larger(smaller(a, b), smaller(c, d)),
                        smaller(larger(a, b), larger(c, d)),
                    )
                    ranked = (smaller(inner[0], inner[1]), larger(inner[0], inner[1]), high)
                    rgb = _at_luma(ranked[0] * unit, chroma)
                    second = change_of(
                        rgb, amounts, matrices, tone, clipped, operate, decode, encode
                    )
                    rgb = _at_luma(ranked[1] * unit, chroma)
                    third = change_of(
                        rgb, amounts, matrices, tone, clipped, operate, decode, encode
                    )
                    changes = (
                        add_dot(0, to_y, first),
                        add_dot(0, to_y, second),
                        add_dot(0, to_y, third),
                        add_dot(0, to_y, last),
                    )
                    a, b = a + _pick(a, ranked, changes), b + _pick(b, ranked, changes)
                    c, d = c + _pick(c, ranked, changes), d + _pick(d, ranked, changes)
                    mean = (
                        (first[0] + second[0] + third[0] + last[0]) * 0.25,
                        (first[1] + second[1] + third[1] + last[1]) * 0.25,
                        (first[2] + second[2] + third[2] + last[2]) * 0.25,
                    )
                else:
                    per_code = 1 / larger(high - low, 1)
                    share = (luma - low) * per_code
                    mean = (
                        first[0] + share * rise[0],
                        first[1] + share * rise[1],
                        first[2] + share * rise[2],
                    )
                    gain = add_dot(0, to_y, rise) * per_code + 1
                    offset = add_dot(low - gain * low, to_y, first)
                    a, b = a * gain + offset, b * gain + offset
                    c, d = c * gain + offset, d * gain + offset

                u, v = add_dot(u, to_u, mean), add_dot(v, to_v, mean)
                _store_blocks(targets, places, (a, b, c, d, u, v), peak, step)

    return compile_kernel(balance_yuv420, f"{dtype}_{operation}_{curve}_{local:d}{step}")
