"""Masks as users have them, as uint8 where 255 is opaque."""

import cv2
import numpy as np
from numpy.typing import ArrayLike

from ccstream.colour.ycbcr import coding
from ccstream.core.errors import UsageError
from ccstream.core.frame import Array, Frame
from ccstream.core.orientation import UPRIGHT
from ccstream.light.regions import Box, box_mask

_RIPPLE = 12  # codes; a lossy codec leaves this much on a mask's black and white


def mask_of_array(mask: ArrayLike) -> Array:
    """Bool, floats in 0..1, or integers whose white is 1, 255 or, in uint16, 65535."""
    values = np.asarray(mask)
    values = values[..., :3].max(2) if values.ndim == 3 and values.shape[2] in (1, 3, 4) else values
    if values.ndim != 2 or not values.size or values.dtype.kind not in "buif":
        raise UsageError(
            f"a mask must be height × width numbers, not {values.dtype} {values.shape}"
        )
    top = values.max()
    white = 1 if values.dtype.kind == "f" or top <= 1 else 255 if top <= 255 else 65535
    if not 0 <= values.min() <= top <= white:
        raise UsageError(
            f"a mask must lie from 0 to {white}, not {values.min()} to {top}; scale it"
        )
    if values.dtype == np.uint8 and white == 255:
        return np.ascontiguousarray(values)
    return np.rint(values * np.float32(255 / white)).astype(np.uint8, order="C")


def alpha_of(frame: Frame) -> Array:
    return cv2.convertScaleAbs(frame.channel("a"), alpha=255 / frame.layout.peak)


def mask_of_frame(frame: Frame) -> Array:
    """Its alpha if that hides anything, and otherwise its brightness."""
    if frame.layout.has_alpha and (alpha := alpha_of(frame)).min() < 255:
        return alpha
    to_rgb, zero = coding(frame.tags.matrix, frame.tags.full_range, frame.layout.depth)
    names = "rgb" if frame.layout.family == "rgb" else "y"
    codes = np.maximum.reduce([frame.channel(name) for name in names])
    level = (codes.astype(np.float32) - np.float32(zero[0])) * np.float32(255 * to_rgb[0, 0])
    level = (level - _RIPPLE) * np.float32(255 / (255 - 2 * _RIPPLE))
    return np.rint(np.clip(level, 0, 255)).astype(np.uint8)


def mask_of_box(box: Box, frame: Frame) -> Array:
    size = (frame.width, frame.height)
    return box_mask("box", box, size, size[::-1], UPRIGHT) > 0.5


def dilated(mask: Array, pixels: int) -> Array:
    """Of a bool mask."""
    return cv2.dilate(mask.view(np.uint8), np.ones((2 * pixels + 1,) * 2, np.uint8)).view(bool)
