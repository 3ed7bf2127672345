"""The fused pass: from a frame's own planes to corrected planes, touching each pixel once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

import numpy as np

from ccstream.colour.tone import SCurve
from ccstream.colour.transfer import Transfer
from ccstream.colour.ycbcr import coding
from ccstream.core.layout import Layout
from ccstream.kernels.curves import curve_for
from ccstream.kernels.grid import stretch_across
from ccstream.kernels.jit import Array, flatten, widen
from ccstream.kernels.lanes import LANES
from ccstream.kernels.memo import memo_for
from ccstream.kernels.rgb import rgb_kernel
from ccstream.kernels.rgb_memo import LEAST_PIXELS, rgb_memo_kernel
from ccstream.kernels.series import NO_SERIES, make_series
from ccstream.kernels.yuv import yuv_kernel
from ccstream.kernels.yuv420 import yuv420_kernel
from ccstream.kernels.yuv_memo import yuv_memo_kernel


@dataclass(frozen=True, eq=False)
class Plan:
    """What to do to each pixel."""

    operation: str  # a key of pixel.OPERATIONS
    curve: str  # a key of curves.CURVES
    grid: Array  # h×w×3 gains or offsets, stretched bilinearly over the picture
    # Gives a like grid of how fast a mid-tone's coded change grows with its value.
    slopes: Callable[[], Array]
    transfer: Transfer
    matrices: Array  # 2×3×3, for the operations that use them
    # The whole correction in linear light, if it is one matrix, and its gains.
    whole: tuple[Array, Array] | None = None
    tone_curve: SCurve | None = None  # undone before the operation, and applied again after it


class _Pass:
    """All that stays the same from frame to frame: a kernel, and the constants that it takes."""

    def __init__(
        self,
        plan: Plan,
        layout: Layout,
        codes: tuple[str, bool],
        size: tuple[int, int],
        interlaced: bool,
    ) -> None:
        (width, height), (across, down) = size, layout.chroma_shift
        # The kernels take rows of whole chroma blocks, long enough to fill the lanes.
        self.width = padded = max(-(-width >> across) << across, 2 * LANES)
        self.shapes = layout.shapes(padded, height)
        # They also take the channels in the order stored, so the constants are reordered to match.
        stored = sorted(layout.family, key=layout.locate)
        order = [layout.family.index(channel) for channel in stored]
        self.planes = [layout.locate(channel)[0] for channel in stored]
        self.constants: tuple[object, ...]

        grid, matrices = plan.grid, plan.matrices.astype(np.float32)
        s_curves = [plan.tone_curve.inverse(), plan.tone_curve] if plan.tone_curve else []
        tone = np.array(s_curves, np.float32).reshape(-1, 4)
        levels, local = (plan.transfer.clipped, float(layout.peak)), grid.size > 3
        curve = curve_for(plan.curve, layout.dtype.name)
        curve = "hlg_10" if curve == "hlg" and layout.depth <= 10 else curve
        variant = (layout.dtype.name, plan.operation, curve, local)
        step = len(layout.planes[self.planes[-1]])
        self.memoised = layout.depth == 8 and across == 1 and not local
        if layout.family == "rgb":
            grid, matrices = grid[..., order], np.ascontiguousarray(matrices[:, order][..., order])
            packing = (step, layout.locate(stored[0])[1])
            large = width * height >= LEAST_PIXELS
            self.memoised = layout.depth == 8 and step > 1 and large and not local
            self.kernel = (
                rgb_memo_kernel(plan.operation, curve, *packing)
                if self.memoised
                else rgb_kernel(*variant, *packing)
            )
            self.constants = (stretch_across(grid, width, padded), matrices, tone, *levels)
            return

        to_rgb, zero = coding(*codes, layout.depth)
        to_rgb = np.array(to_rgb[:, order], order="C")
        # Each field of an interlaced picture has its own chroma rows.
        fields = 2 if interlaced and down and height % (2 << down) == 0 else 1
        rest = (matrices, tone, *levels, to_rgb, np.linalg.inv(to_rgb), zero, fields)
        if self.memoised:
            self.kernel = yuv_memo_kernel(plan.operation, curve, step, 1 << down)
            slopes = np.linalg.solve(to_rgb, plan.slopes()[0, 0] * to_rgb[0, 0]) + np.eye(3)[0]
            self.constants = (stretch_across(grid, width, padded), *rest, slopes.astype(np.float32))
        elif layout.chroma_shift == (1, 1):
            grid, slopes = (
                stretch_across(x, width / 2, padded // 2) for x in (grid, plan.slopes())
            )
            law, series = plan.transfer.law, NO_SERIES
            if plan.whole and law and not plan.tone_curve:
                series = make_series(*plan.whole, law, plan.transfer.clipped, to_rgb, zero)
            self.kernel = yuv420_kernel(*variant, step)
            self.constants = (grid, *rest, slopes, series)
        else:
            self.kernel = yuv_kernel(*variant, step, 1 << across)
            self.constants = (stretch_across(grid, width, padded), *rest, 1 << down)


_global_pass = lru_cache(maxsize=4)(_Pass)


def balance(
    planes: tuple[Array, ...], layout: Layout, codes: tuple[str, bool], plan: Plan, interlaced: bool
) -> tuple[Array, ...]:
    """New planes. `codes` is the frame's matrix, and whether it has the full range."""
    height, width = planes[0].shape[:2]
    prepare = _global_pass if plan.grid.size == 3 else _Pass
    job = prepare(plan, layout, codes, (width, height), interlaced)
    inputs = {i: widen(planes[i], job.shapes[i][1]) for i in job.planes}
    outputs = dict(zip(inputs, _allocate_like(list(inputs.values())), strict=True))
    sources, strides = zip(*(flatten(inputs[i]) for i in job.planes), strict=True)
    targets = tuple(outputs[i].reshape(-1) for i in job.planes)
    memo = memo_for(job, job.width) if job.memoised else ()
    job.kernel(sources, strides, targets, job.width, height, *job.constants, *memo)
    return tuple(
        outputs[i][:, : plane.shape[1]] if i in outputs else plane for i, plane in enumerate(planes)
    )


def _allocate_like(planes: list[Array]) -> list[Array]:
    # One allocation, which malloc recycles from frame to frame; three would page-fault afresh.
    samples = np.empty(sum(plane.size for plane in planes), planes[0].dtype)
    ends = accumulate(plane.size for plane in planes)
    return [
        samples[end - p.size : end].reshape(p.shape) for end, p in zip(ends, planes, strict=True)
    ]
