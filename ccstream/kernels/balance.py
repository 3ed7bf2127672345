"""The fused pass: from a frame's own planes to corrected planes, touching each pixel once."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

import numpy as np

from ccstream.colour.transfer import Transfer
from ccstream.kernels.curves import CURVES
from ccstream.kernels.grid import stretch_across
from ccstream.kernels.jit import Array, flatten
from ccstream.kernels.lanes import LANES
from ccstream.kernels.rgb import rgb_kernel
from ccstream.kernels.series import NO_SERIES, make_series
from ccstream.kernels.yuv import yuv_kernel
from ccstream.kernels.yuv420 import yuv420_kernel
from ccstream.layout import Layout


@dataclass(frozen=True, eq=False)
class Plan:
    """What to do to each pixel."""

    operation: str  # a key of pixel.OPERATIONS
    curve: str  # a key of curves.CURVES
    grid: Array  # h×w×3 gains or offsets, stretched bilinearly over the picture
    slopes: Array  # likewise: how fast a mid-tone's coded change grows with its value
    transfer: Transfer
    matrices: Array  # 2×3×3, for the operations that use them
    # The whole correction in linear light, if it is one matrix, and its gains.
    whole: tuple[Array, Array] | None = None


def balance(
    planes: tuple[Array, ...],
    layout: Layout,
    coding: tuple[Array, Array],
    plan: Plan,
    interlaced: bool,
) -> tuple[Array, ...]:
    """New planes. `coding` is from colour.ycbcr."""
    height, width = planes[0].shape[:2]
    across, down = layout.chroma_shift
    # The kernels take rows of whole chroma blocks, long enough to fill the lanes.
    padded = max(-(-width >> across) << across, 2 * LANES)
    shapes = layout.shapes(padded, height)
    # They also take the channels in the order stored, so the constants are reordered to match.
    stored = sorted(layout.family, key=layout.locate)
    order = [layout.family.index(channel) for channel in stored]
    indices = [layout.locate(channel)[0] for channel in stored]
    inputs = {i: _widen(planes[i], shapes[i][1]) for i in indices}
    outputs = dict(zip(inputs, _allocate_like(list(inputs.values())), strict=True))
    sources, strides = zip(*(flatten(inputs[i]) for i in indices), strict=True)
    targets = tuple(outputs[i].reshape(-1) for i in indices)

    arguments = (sources, strides, targets, padded, height)
    grid, matrices = plan.grid, plan.matrices.astype(np.float32)
    levels = (plan.transfer.clipped, float(layout.peak))
    rough = layout.depth == 8 and f"{plan.curve}_8" in CURVES
    variant = (layout.dtype.name, plan.operation, plan.curve + "_8" * rough, grid.size > 3)
    step = len(layout.planes[indices[-1]])
    if layout.family == "rgb":
        grid, matrices = grid[..., order], matrices[:, order][..., order]
        constants = (stretch_across(grid, width, padded), np.ascontiguousarray(matrices), *levels)
        rgb_kernel(*variant, step, layout.locate(stored[0])[1])(*arguments, *constants)
    else:
        to_rgb, zero = np.array(coding[0][:, order], order="C"), coding[1]
        # Each field of an interlaced picture has its own chroma rows.
        fields = 2 if interlaced and down and height % (2 << down) == 0 else 1
        rest = (matrices, *levels, to_rgb, np.linalg.inv(to_rgb), zero, fields)
        if layout.chroma_shift == (1, 1):
            grid, slopes = (stretch_across(x, width / 2, padded // 2) for x in (grid, plan.slopes))
            series = _series(plan, to_rgb.tobytes(), zero.tobytes())
            yuv420_kernel(*variant, step)(*arguments, grid, *rest, slopes, series)
        else:
            grid = stretch_across(grid, width, padded)
            yuv_kernel(*variant, step, 1 << across)(*arguments, grid, *rest, 1 << down)
    return tuple(
        outputs[i][:, : plane.shape[1]] if i in outputs else plane for i, plane in enumerate(planes)
    )


@lru_cache(maxsize=4)
def _series(plan: Plan, to_rgb: bytes, zero: bytes) -> Array:
    if not (plan.whole and plan.transfer.law):
        return NO_SERIES
    coding = np.frombuffer(to_rgb).reshape(3, 3), np.frombuffer(zero)
    return make_series(*plan.whole, plan.transfer.law, plan.transfer.clipped, *coding)


def _widen(plane: Array, columns: int) -> Array:
    if plane.shape[1] == columns:
        return plane
    return plane.take(np.minimum(np.arange(columns), plane.shape[1] - 1), axis=1)


def _allocate_like(planes: list[Array]) -> list[Array]:
    # One allocation, which malloc recycles from frame to frame; three would page-fault afresh.
    samples = np.empty(sum(plane.size for plane in planes), planes[0].dtype)
    ends = accumulate(plane.size for plane in planes)
    return [
        samples[end - p.size : end].reshape(p.shape) for end, p in zip(ends, planes, strict=True)
    ]
