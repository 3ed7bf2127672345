"""Take an Illuminant out of a frame.

With c a pixel and a the local average, the removals of Ebner, "GPU Color Constancy", are

    divide      c / 2a                in linear light
    subtract    c - a + 0.685         on coded values
    shift       c - a + mean(a)       on coded values: perpendicular to grey

and `balance` divides by the light's colour at luminance 1, which preserves brightness.
"""

from dataclasses import replace

import numpy as np

from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.colour.ycbcr import coding
from ccstream.frame import Frame
from ccstream.light.illuminant import Illuminant

# Ebner's b - a, from the fit of a log x + b to the gamma curve, as linear light.
_SUBTRACT_GREY = TRANSFERS["srgb"].decode(np.array(0.918031 - 0.233359))
# Dividing by less would lift the noise in a black picture to mid-grey.
_DARKEST_LEVEL = 0.002


def remove_light(frame: Frame, light: Illuminant) -> Frame:
    """The corrected frame. If there is nothing to correct, it is the same frame."""
    neutral = light.removal == "balance" and np.abs(light.field - 1).max() < 1e-7
    if neutral or frame.layout.family == "grey":
        return frame
    from ccstream.kernels.balance import balance  # numba is slow to import

    tags = frame.tags
    operation, curve, grid, slopes = _plan(light, tags.transfer)
    planes = balance(
        frame.planes,
        frame.layout,
        coding(tags.matrix, tags.full_range, frame.layout.depth),
        grid,
        slopes,
        operation=operation,
        curve="srgb8" if (curve, frame.layout.depth) == ("srgb", 8) else curve,
        clipped=TRANSFERS[tags.transfer].clipped,
        interlaced=frame.interlaced,
    )
    return replace(frame, planes=planes)


def _plan(light: Illuminant, transfer_name: str) -> tuple[str, str, Floats, Floats]:
    """The kernel's operation, its curve, the grid of gains or offsets, and their slopes."""
    transfer = TRANSFERS[transfer_name]
    level = np.ones(1) if light.level is None else light.level[..., None]
    if light.removal in ("subtract", "shift"):
        average = transfer.encode(light.field * level)
        subtract = light.removal == "subtract"
        grey = transfer.encode(_SUBTRACT_GREY) if subtract else average.mean(-1, keepdims=True)
        return "add", "none", grey - average, np.zeros_like(average)
    gains = 1 / light.field
    if light.removal == "divide":
        gains = gains / (2 * np.maximum(level, _DARKEST_LEVEL))
    if transfer.power:  # the curve can be applied to the few gains instead of the many pixels
        coded_gains = transfer.encode(gains)
        return "multiply", "none", coded_gains, coded_gains - 1
    darker, lighter = (transfer.encode(gains * transfer.decode(np.array(x))) for x in (0.3, 0.4))
    return "multiply", transfer_name, gains, (lighter - darker) / 0.1 - 1
