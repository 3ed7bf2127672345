"""The fused pass: from a frame's own planes to corrected planes, touching each pixel once."""

import numpy as np

from ccstream.kernels.grid import stretch_across
from ccstream.kernels.jit import Array, flatten
from ccstream.kernels.lanes import LANES
from ccstream.kernels.rgb import rgb_kernel
from ccstream.kernels.yuv import yuv_kernel
from ccstream.kernels.yuv420 import yuv420_kernel
from ccstream.layout import Layout


def balance(
    planes: tuple[Array, ...],
    layout: Layout,
    coding: tuple[Array, Array],
    grid: Array,
    slopes: Array,
    *,
    operation: str,
    curve: str,
    clipped: float,
    interlaced: bool = False,
) -> tuple[Array, ...]:
    """New planes, with `grid` (h×w×3, stretched bilinearly over the picture) applied.

    `operation` and `curve` are keys of OPERATIONS and CURVES; `coding` is from colour.ycbcr.
    `slopes`, shaped like `grid`, is how fast a mid-tone's coded change grows with its value.
    It guides a shortcut.
    """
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
    levels = (clipped, float(layout.peak))
    variant = (layout.dtype.name, operation, curve, grid.size > 3, len(layout.planes[indices[-1]]))
    if layout.family == "rgb":
        amounts = stretch_across(grid[..., order], width, padded)
        rgb_kernel(*variant, layout.locate(stored[0])[1])(*arguments, amounts, *levels)
    else:
        to_rgb = np.array(coding[0][:, order], order="C")
        # Each field of an interlaced picture has its own chroma rows.
        fields = 2 if interlaced and down and height % (2 << down) == 0 else 1
        constants = (*levels, to_rgb, np.linalg.inv(to_rgb), coding[1], fields)
        if layout.chroma_shift == (1, 1):
            amounts, slopes = (stretch_across(x, width / 2, padded // 2) for x in (grid, slopes))
            yuv420_kernel(*variant)(*arguments, amounts, *constants, slopes)
        else:
            amounts = stretch_across(grid, width, padded)
            yuv_kernel(*variant, 1 << across)(*arguments, amounts, *constants, 1 << down)
    return tuple(
        outputs[i][:, : plane.shape[1]] if i in outputs else plane for i, plane in enumerate(planes)
    )


def _widen(plane: Array, columns: int) -> Array:
    if plane.shape[1] == columns:
        return plane
    return plane.take(np.minimum(np.arange(columns), plane.shape[1] - 1), axis=1)


def _allocate_like(planes: list[Array]) -> list[Array]:
    # One allocation, which malloc recycles from frame to frame; three would page-fault afresh.
    samples = np.empty(sum(plane.size for plane in planes), planes[0].dtype)
    pieces = np.split(samples, np.cumsum([plane.size for plane in planes[:-1]], dtype=int))
    return [piece.reshape(plane.shape) for piece, plane in zip(pieces, planes, strict=True)]
