"""The fused pass for YCbCr with any subsampling."""

from collections.abc import Callable
from functools import cache

from ccstream.kernels.codes import add_dot, rounded, row_of
from ccstream.kernels.curves import CURVES
from ccstream.kernels.grid import amounts_at, uniform_amounts
from ccstream.kernels.jit import Array, compile_kernel
from ccstream.kernels.lanes import LANES, group_sums, splat
from ccstream.kernels.memory import load, store
from ccstream.kernels.pixel import OPERATIONS, change_of


@cache
def yuv_kernel(
    dtype: str, operation: str, curve: str, local: bool, step: int, wide: int
) -> Callable[..., None]:
    """Each pixel uses its block's chroma sample, and the sample takes the block's mean change.

    Chroma is thus never resampled, so it is not blurred and its siting does not matter.
    `step` is the channels per chroma plane; a block is `wide` by `tall` pixels.
    """
    operate, (decode, encode) = OPERATIONS[operation], CURVES[curve]

    def balance_yuv(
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
        tall: int,
    ) -> None:
        uniform = uniform_amounts(grid)
        to_r, to_g, to_b = row_of(to_rgb, 0), row_of(to_rgb, 1), row_of(to_rgb, 2)
        to_y, to_u, to_v = row_of(to_codes, 0), row_of(to_codes, 1), row_of(to_codes, 2)
        unit, black, middle = to_r[0], -zero[0] * to_r[0], zero[1]
        for row in range((height + tall - 1) // tall):
            top = row // fields * fields * tall + row % fields
            rows = min(tall, height - top)
            mean = 1 / (rows * wide)
            for start in range(0, width, LANES):
                x = min(start, width - LANES)  # the last lanes overlap those before
                block = x // wide
                if step == 1:
                    (u,) = load(sources[1], row * strides[1] + block, 1, wide)
                    (v,) = load(sources[2], row * strides[2] + block, 1, wide)
                else:
                    u, v = load(sources[1], row * strides[1] + 2 * block, 2, wide)
                r = black + to_r[1] * (u - middle) + to_r[2] * (v - middle)
                g = black + to_g[1] * (u - middle) + to_g[2] * (v - middle)
                b = black + to_b[1] * (u - middle) + to_b[2] * (v - middle)

                total = (splat(0), splat(0), splat(0))
                for k in range(rows):
                    y = top + k * fields
                    (luma,) = load(sources[0], y * strides[0] + x, 1, 1)
                    rgb = (luma * unit + r, luma * unit + g, luma * unit + b)
                    amounts = amounts_at(grid, x, (y + 0.5) / height) if local else uniform
                    change = change_of(
                        rgb, amounts, matrices, tone, clipped, operate, decode, encode
                    )
                    luma = rounded(add_dot(luma, to_y, change), peak)
                    store(targets[0], y * width + x, (luma,), 1)
                    total = (total[0] + change[0], total[1] + change[1], total[2] + change[2])

                u = rounded(u + mean * group_sums(add_dot(0, to_u, total), wide), peak)
                v = rounded(v + mean * group_sums(add_dot(0, to_v, total), wide), peak)
                at = (row * (width // wide) + block) * step
                if step == 1:
                    store(targets[1], at, (u,), wide)
                    store(targets[2], at, (v,), wide)
                else:
                    store(targets[1], at, (u, v), wide)

    return compile_kernel(balance_yuv, f"{dtype}_{operation}_{curve}_{local:d}{step}{wide}")
