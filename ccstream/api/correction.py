"""Find and remove the light of arrays."""

import math
import time
from typing import Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from ccstream.api.arrays import to_frame
from ccstream.core import params
from ccstream.core.errors import UsageError
from ccstream.core.frame import Array, Frame
from ccstream.light.controls import Controls
from ccstream.light.illuminant import Illuminant
from ccstream.light.meter import Meter
from ccstream.light.removal import remove_light


def estimate(
    image: ArrayLike,
    method: str = "auto",
    transfer: str = "srgb",
    *,
    order: str = "rgb",
    primaries: str | None = None,
    **controls: Any,
) -> Illuminant:
    """Find the light in an H×W×3 array (H×W×4 with alpha) of uint8, uint16, or floats in 0..1.

    Pass `order="bgr"` for OpenCV's arrays; the result is in RGB order all the same.
    `primaries` defaults to "bt709", which is sRGB's, or to "bt2020" for HLG and PQ.
    `controls` are those of docs/control.md, such as strength, caution, warmth and region.
    """
    meter = Meter(params.build(Controls, {"method": method, **controls}))
    return meter.measure(to_frame(image, order, transfer, primaries))


def correct(
    image: ArrayLike,
    method: str = "auto",
    transfer: str = "srgb",
    *,
    order: str = "rgb",
    primaries: str | None = None,
    **controls: Any,
) -> Array:
    """A new array of the same shape and dtype, without its colour cast. See `estimate`.

    A grey picture of H×W or H×W×1 is returned as a copy.
    """
    meter = Meter(params.build(Controls, {"method": method, **controls}))
    if _is_grey(image):
        return np.array(image)
    frame = to_frame(image, order, transfer, primaries)
    return _corrected(frame, meter.measure(frame), image)


class Corrector:
    """Corrects the frames of one video in your own loop, tracking the light over time.

    It takes the arguments of `correct`, and `lock`. After each call, `illuminant` is the light
    that was removed and `cut` says whether a new shot began. Use it from one thread.
    """

    def __init__(
        self,
        method: str = "auto",
        transfer: str = "srgb",
        *,
        order: str = "rgb",
        primaries: str | None = None,
        **controls: Any,
    ) -> None:
        self._meter = Meter(params.build(Controls, {"method": method, **controls}))
        self._coding = (order, transfer, primaries)
        to_frame(np.zeros((1, 1, 3), np.uint8), *self._coding)  # refuses a wrong name now
        self.illuminant: Illuminant | None = None
        self.cut = False

    def __call__(self, image: ArrayLike, seconds: float | None = None) -> Array:
        """`seconds` is the frame's time on any clock; by default, the time of this call."""
        seconds = time.monotonic() if seconds is None else float(seconds)
        if not math.isfinite(seconds):
            raise UsageError(f"seconds must be a finite number, not {seconds}")
        if _is_grey(image):  # as from a camera in night mode; the light is kept for when it ends
            self.cut = False
            return np.array(image)
        (frame,) = self._meter.push(to_frame(image, *self._coding, seconds))
        light, self.cut = frame.properties["illuminant"], frame.properties["cut"]
        self.illuminant = light
        return _corrected(frame, light, image)

    def set(self, **controls: Any) -> None:
        """Change the method or any control, from the next frame on."""
        current = msgspec.structs.asdict(self._meter.controls)
        self._meter.controls = params.build(Controls, current | controls)

    def rebalance(self) -> None:
        """Find the light afresh from the next frame, even when locked, and act on the best guess.

        It sets caution aside until the next cut, or until `caution` is changed.
        """
        self._meter.rebalance()


def _is_grey(image: ArrayLike) -> bool:
    """True for an H×W or H×W×1 picture, which has no cast to remove."""
    pixels = np.asarray(image)
    has_one_channel = pixels.ndim == 2 or (pixels.ndim == 3 and pixels.shape[2] == 1)
    return has_one_channel and pixels.size > 0 and pixels.dtype.kind in "uf"


def _corrected(frame: Frame, light: Illuminant, image: ArrayLike) -> Array:
    result = remove_light(frame, light)
    if result is frame:
        return np.array(image, order="C")
    pixels = result.planes[0].view()
    pixels.flags.writeable = True  # the kernel's output, which nothing else holds
    if pixels.dtype.kind == "f":
        np.clip(pixels, 0, 1, out=pixels)
    return np.ascontiguousarray(pixels, np.asarray(image).dtype)
