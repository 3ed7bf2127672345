"""What a message does not say of its samples: their bits, their black and their curve."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ccstream.core.frame import Array, TransferName
from ccstream.core.params import Params, param

_FULL = 65535


class SensorControls(Params):
    bits: Annotated[
        int | None,
        param("Of 16-bit ROS images, the bits in use; else judged by the values.", low=8, high=16),
    ] = None
    black_level: Annotated[
        int | None, param("Of RGB and Bayer ROS images, the value of black.", low=0, high=32768)
    ] = None
    transfer: TransferName = None


@dataclass(frozen=True)
class Levels:
    """The stored values of black and of white. Frames have them at 0 and 65,535."""

    black: int
    white: int

    def expand(self, samples: Array) -> Array:
        scale = _FULL / (self.white - self.black)
        return _scaled(samples, scale, -self.black * scale, deep=True)

    def restore(self, samples: Array, original: Array | None) -> Array:
        """Noise below black in the `original` is kept, or the mean of darkness would rise."""
        scale = (self.white - self.black) / _FULL
        stored = _scaled(samples, scale, self.black, deep=self.white != 255)
        if self.black and original is not None:
            stored -= self.black - np.minimum(original, self.black)
        return stored


def bits_in_use(largest: int) -> int:
    return next(bits for bits in (10, 12, 14, 16) if largest < 2**bits)


def _scaled(samples: Array, scale: float, offset: float, deep: bool) -> Array:
    import cv2  # it is slow to import, and every command has this module's flags

    depth = cv2.CV_16U if deep else cv2.CV_8U
    return cv2.addWeighted(samples, scale, samples, 0, offset, dtype=depth)
