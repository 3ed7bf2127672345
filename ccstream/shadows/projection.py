"""The projection of Finlayson and Hordley, "Color Constancy at a Pixel", without its speckle.

A ratio of two small codes is mostly noise, and a codec's chroma comes in blocks. So each pixel is
compared with a coarse backdrop, which is averaged before any logarithm. A difference within the
pixel's noise is dropped, and one well beyond it is kept whole. Black and clipped pixels take the
backdrop's value.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import cv2
import numpy as np

from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.core.errors import UsageError
from ccstream.core.frame import Array, Frame
from ccstream.light.thumbnail import make_thumbnail, peak_light
from ccstream.shadows.plane import TO_PLANE, floor_for, invariant_axis

if TYPE_CHECKING:
    from ccstream.kernels.projection import Terms

# What does the work on every pixel. It gives the two planes at the chroma's resolution.
Projector = Callable[[Frame, "Terms", Floats], tuple[Array, Array]]

_BACKDROP_CELLS, _LEAST_CELL = 120, 4  # along the longer side; pixels
_GRAIN, _MURK = 0.0135, 0.0008  # about twice the noise of 8-bit compressed video
_BLACK_LIGHT = 4  # times the floor, around which the backdrop itself fades to grey


@dataclass(frozen=True, eq=False)
class Projection:
    values: Array  # float32, at the chroma's resolution
    valid: Array  # likewise; 255, or 0 where the picture is black, clipped or transparent


def project(frame: Frame, theta: float, denoise: float, on: Projector | None = None) -> Projection:
    from ccstream.kernels.projection import Terms  # numba is slow to import

    name, peak = frame.tags.transfer, peak_light(frame.tags.transfer)
    red, _, blue = TO_PLANE @ invariant_axis(theta)
    noise = denoise * _GRAIN / np.sqrt(peak), denoise * _MURK / peak
    levels = TRANSFERS[name].black, TRANSFERS[name].clipped
    terms = Terms(red, blue, floor_for(name) / peak, *noise, *levels, fade=levels[0])
    values, valid = (on or _on_cpu)(frame, terms, _backdrop(frame, theta))
    if frame.layout.has_alpha:
        across, down = frame.layout.chroma_shift
        valid = valid * (frame.channel("a")[:: 1 << down, :: 1 << across] > 0)
    return Projection(values, valid)


def check_colour(frame: Frame) -> None:
    if frame.layout.family == "grey":
        raise UsageError("shadows are told from surfaces by colour; give a picture that has some")


def full_size(plane: Array, frame: Frame) -> Array:
    """From the chroma's resolution to the frame's; smoothly, unless it is a mask."""
    across, down = frame.layout.chroma_shift
    if across or down:
        how = cv2.INTER_LINEAR if plane.dtype == np.float32 else cv2.INTER_NEAREST
        plane = cv2.resize(plane, None, fx=1 << across, fy=1 << down, interpolation=how)
    return plane[: frame.height, : frame.width]


def _backdrop(frame: Frame, theta: float) -> Floats:
    side = min(_BACKDROP_CELLS, max(frame.width, frame.height, _LEAST_CELL) // _LEAST_CELL)
    cells = make_thumbnail(frame, side)
    name, weights = cells.transfer, cells.valid + 0.02  # a wide highlight keeps its own colour
    light = cells.rgb.transpose(2, 0, 1)  # as it lies in memory
    axis = (TO_PLANE @ invariant_axis(theta)).astype(np.float32)
    values = np.einsum("c,cij->ij", axis, np.log(light + floor_for(name)))
    lit = np.square(np.square(light.max(0) / (_BLACK_LIGHT * floor_for(name))))
    values *= lit / (lit + 1)
    total, weight = (cv2.GaussianBlur(x, (3, 3), 0) for x in (values * weights, weights))
    return (total / weight).astype(np.float32)


def _on_cpu(frame: Frame, terms: "Terms", backdrop: Floats) -> tuple[Array, Array]:
    from ccstream.kernels.projection import project
    from ccstream.kernels.reading import readable

    picture = readable(frame.planes, frame.layout, (frame.tags.matrix, frame.tags.full_range))
    return project(picture, frame.tags.transfer, terms, backdrop)
