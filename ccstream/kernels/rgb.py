"""The fused pass for packed and planar RGB."""

from collections.abc import Callable
from functools import cache

from ccstream.kernels.codes import rounded, unrounded
from ccstream.kernels.curves import CURVES
from ccstream.kernels.grid import amounts_at, uniform_amounts
from ccstream.kernels.jit import Array, compile_kernel
from ccstream.kernels.lanes import LANES
from ccstream.kernels.memory import load, store
from ccstream.kernels.pixel import OPERATIONS, change_of


@cache
def rgb_kernel(
    dtype: str, operation: str, curve: str, local: bool, step: int, first: int
) -> Callable[..., None]:
    """`step` is the channels per plane, and `first` is 1 where alpha comes before the colours."""
    operate, (decode, encode) = OPERATIONS[operation], CURVES[curve]
    finish = unrounded if dtype == "float32" else rounded

    def balance_rgb(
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
    ) -> None:
        uniform = uniform_amounts(grid)
        unit = 1 / peak
        for y in range(height):
            for start in range(0, width, LANES):
                x = min(start, width - LANES)  # the last lanes overlap those before
                pixel = load(sources[0], y * strides[0] + x * step, step, 1)
                if step == 1:
                    (r,) = pixel
                    (g,) = load(sources[1], y * strides[1] + x, 1, 1)
                    (b,) = load(sources[2], y * strides[2] + x, 1, 1)
                else:
                    r, g, b = pixel[first], pixel[first + 1], pixel[first + 2]
                amounts = amounts_at(grid, x, (y + 0.5) / height) if local else uniform
                rgb = (r * unit, g * unit, b * unit)
                change = change_of(rgb, amounts, matrices, tone, clipped, operate, decode, encode)
                r = finish(r + change[0] * peak, peak)
                g = finish(g + change[1] * peak, peak)
                b = finish(b + change[2] * peak, peak)
                at = (y * width + x) * step
                if step == 1:
                    store(targets[0], at, (r,), 1)
                    store(targets[1], at, (g,), 1)
                    store(targets[2], at, (b,), 1)
                elif step == 3:
                    store(targets[0], at, (r, g, b), 1)
                else:
                    store(targets[0], at, (pixel[0], r, g, b) if first else (r, g, b, pixel[3]), 1)

    return compile_kernel(balance_rgb, f"{dtype}_{operation}_{curve}_{local:d}{step}{first}")
