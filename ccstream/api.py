"""The functions for arrays. They run the same code as the graph's nodes."""

import numpy as np
from numpy.typing import ArrayLike

from ccstream.errors import UsageError
from ccstream.frame import Array, Frame
from ccstream.light.illuminant import Illuminant
from ccstream.light.methods import estimate_light
from ccstream.light.removal import remove_light

# Resampling overshoots 0..1 a little. Far beyond it, the floats are on another scale.
_FLOAT_LIMITS = (-1.0, 2.0)


def estimate(
    image: ArrayLike,
    method: str = "auto",
    transfer: str = "srgb",
    *,
    order: str = "rgb",
    primaries: str | None = None,
) -> Illuminant:
    """Find the light in an H×W×3 array (H×W×4 with alpha) of uint8, uint16, or floats in 0..1.

    Pass `order="bgr"` for OpenCV's arrays; the result is in RGB order all the same.
    `primaries` defaults to "bt709", which is sRGB's, or to "bt2020" for HLG and PQ.
    """
    return estimate_light(_to_frame(image, order, transfer, primaries), method)


def correct(
    image: ArrayLike,
    method: str = "auto",
    transfer: str = "srgb",
    *,
    order: str = "rgb",
    primaries: str | None = None,
) -> Array:
    """A new array of the same shape and dtype, without its colour cast. See `estimate`."""
    frame = _to_frame(image, order, transfer, primaries)
    return _to_array(remove_light(frame, estimate_light(frame, method)), frame, image)


def _to_frame(image: ArrayLike, order: str, transfer: str, primaries: str | None) -> Frame:
    pixels = np.asarray(image)
    if pixels.dtype.kind == "f" and pixels.size:
        low, high = pixels.min(), pixels.max()
        if not (np.isfinite(low) and np.isfinite(high)):
            raise UsageError("the image holds NaN or infinity; replace them, as np.nan_to_num does")
        if low < _FLOAT_LIMITS[0] or high > _FLOAT_LIMITS[1]:
            raise UsageError(f"float pixels must be in 0..1, not {low:g}..{high:g}; scale them")
    return Frame.from_array(pixels, order=order, transfer=transfer, primaries=primaries)


def _to_array(result: Frame, original: Frame, image: ArrayLike) -> Array:
    if result is original:
        return np.array(image, order="C")
    pixels = result.planes[0].view()
    pixels.flags.writeable = True  # the kernel's output, which nothing else holds
    if pixels.dtype.kind == "f":
        np.clip(pixels, 0, 1, out=pixels)
    return pixels.astype(np.asarray(image).dtype, copy=False)
