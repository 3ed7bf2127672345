"""The functions for arrays. They run the same code as the graph's nodes."""

import math
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from ccstream import params
from ccstream.errors import UsageError
from ccstream.frame import Array, Frame
from ccstream.light.controls import Controls
from ccstream.light.illuminant import Illuminant
from ccstream.light.meter import Meter
from ccstream.light.removal import remove_light
from ccstream.light.thumbnail import make_thumbnail
from ccstream.shadows.controls import EdgeControls, ProjectionControls

if TYPE_CHECKING:
    from ccstream.shadows.edges import Edges

# Resampling overshoots 0..1 a little. Far beyond it, the floats are on another scale.
_FLOAT_LIMITS = (-1.0, 2.0)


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
    `controls` are strength, warmth, kelvin, tint, grey, region, ignore and basis.
    """
    meter = Meter(params.build(Controls, {"method": method, **controls}))
    return meter.measure(_to_frame(image, order, transfer, primaries))


def correct(
    image: ArrayLike,
    method: str = "auto",
    transfer: str = "srgb",
    *,
    order: str = "rgb",
    primaries: str | None = None,
    **controls: Any,
) -> Array:
    """A new array of the same shape and dtype, without its colour cast. See `estimate`."""
    meter = Meter(params.build(Controls, {"method": method, **controls}))
    frame = _to_frame(image, order, transfer, primaries)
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
        _to_frame(np.zeros((1, 1, 3), np.uint8), *self._coding)  # refuses a wrong name now
        self.illuminant: Illuminant | None = None
        self.cut = False

    def __call__(self, image: ArrayLike, seconds: float | None = None) -> Array:
        """`seconds` is the frame's time on any clock; by default, the time of this call."""
        seconds = time.monotonic() if seconds is None else float(seconds)
        if not math.isfinite(seconds):
            raise UsageError(f"seconds must be a finite number, not {seconds}")
        (frame,) = self._meter.push(_to_frame(image, *self._coding, seconds))
        light, self.cut = frame.properties["illuminant"], frame.properties["cut"]
        self.illuminant = light
        return _corrected(frame, light, image)

    def set(self, **controls: Any) -> None:
        """Change the method or any control, from the next frame on."""
        current = msgspec.structs.asdict(self._meter.controls)
        self._meter.controls = params.build(Controls, current | controls)

    def rebalance(self) -> None:
        """Find the light afresh from the next frame, even when locked."""
        self._meter.rebalance()


def invariant(
    image: ArrayLike,
    theta: float | None = None,
    transfer: str = "srgb",
    *,
    order: str = "rgb",
    primaries: str | None = None,
    mask: bool = False,
    **controls: Any,
) -> Any:
    """The shadow-free picture as H×W float32, unscaled; with `mask`, also where it is valid.

    `theta` is the camera's angle in degrees, and is found from the picture if not given.
    `controls` are angle, profile and denoise.
    """
    from ccstream.shadows.angle import best_angle, entropies, points_of
    from ccstream.shadows.projection import project

    given = params.build(ProjectionControls, {"theta": theta, **controls})
    frame = _to_frame(image, order, transfer, primaries)
    theta = given.profile_theta() if given.theta is None else given.theta
    if theta is None:
        entropy = entropies(points_of(make_thumbnail(frame)))
        theta = best_angle(entropy, frame.tags.primaries, given.angle == "auto")
    projection = project(frame, theta, given.denoise)
    values = np.ascontiguousarray(projection.values)
    return (values, projection.valid > 0) if mask else values


def invariant_angle(
    images: Sequence[ArrayLike],
    method: str = "auto",
    transfer: str = "srgb",
    *,
    order: str = "rgb",
    primaries: str | None = None,
    corners: Any = None,
    grid: tuple[int, int] | None = None,
) -> float:
    """A camera's theta in degrees, from a list of its pictures. `method` is auto, entropy or chart.

    A chart has `grid` patches across and down, 6 by 4 if not given. It fills each picture, or lies
    within `corners`: four points clockwise from its top left, once or for each picture.
    """
    from ccstream.shadows.survey import Survey

    survey = Survey(method, grid)
    pictures = [images] if isinstance(images, np.ndarray) and images.ndim == 3 else list(images)
    for image, chart in zip(pictures, survey.corners_for(corners, len(pictures)), strict=True):
        survey.add(_to_frame(image, order, transfer, primaries), chart)
    return survey.theta()


def edges(
    image: ArrayLike,
    scale: float = 2.0,
    transfer: str = "srgb",
    *,
    order: str = "rgb",
    primaries: str | None = None,
    denoise: float = 1.0,
) -> "Edges":
    """The edges between materials, at a sigma of `scale` pixels.

    The result has `strength`, `lambda_x`, `lambda_y`, `lambda_lambda_x` and `lambda_lambda_y`.
    """
    from ccstream.shadows.edges import find_edges

    given = params.build(EdgeControls, {"scale": scale, "denoise": denoise})
    return find_edges(_to_frame(image, order, transfer, primaries), given.scale, given.denoise)


def _to_frame(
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
        pixels, order=order, transfer=transfer, primaries=primaries, time=seconds
    )


def _corrected(frame: Frame, light: Illuminant, image: ArrayLike) -> Array:
    result = remove_light(frame, light)
    if result is frame:
        return np.array(image, order="C")
    pixels = result.planes[0].view()
    pixels.flags.writeable = True  # the kernel's output, which nothing else holds
    if pixels.dtype.kind == "f":
        np.clip(pixels, 0, 1, out=pixels)
    return np.ascontiguousarray(pixels, np.asarray(image).dtype)
