"""From users' arrays to frames."""

import numpy as np
from numpy.typing import ArrayLike

from ccstream.core.errors import UsageError
from ccstream.core.frame import Frame

# Resampling overshoots 0..1 a little. Far beyond it, the floats are on another scale.
_FLOAT_LIMITS = (-1.0, 2.0)


def to_frame(
    image: ArrayLike, order: str, transfer: str, primaries: str | None, seconds: float = 0
) -> Frame:
    pixels = np.asarray(image)
    if pixels.dtype.kind == "f" and pixels.size:
        low, high = pixels.min(), pixels.max()
        if not (np.isfinite(low) and np.isfinite(high)):
            raise UsageError("the image holds NaN or infinity; replace them, as np.nan_to_num does")
        if low < _FLOAT_LIMITS[0] or high > _FLOAT_LIMITS[1]:
            raise UsageError(f"float pixels must be in 0..1, not {low:g}..{high:g}; scale them")
    return Frame.from_array(
        pixels, order=order, transfer=transfer, primaries=primaries, time=seconds, copy=False
    )
