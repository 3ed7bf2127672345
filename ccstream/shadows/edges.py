"""Edges between materials, from Geusebroek et al., "Color constancy from physical principles".

With E, El and Ell of the Gaussian colour model, the invariants are the slopes of El / E and of
Ell / E - (El / E)². Shading and shadow multiply all three alike, and so drop out.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ccstream.colour.gaussian import rgb_to_gaussian
from ccstream.colour.transfer import Floats
from ccstream.core.frame import Array, Frame
from ccstream.light.thumbnail import peak_light
from ccstream.shadows.plane import floor_for
from ccstream.shadows.projection import full_size

# What does the work on every pixel: as kernels.edges.find_edges.
EdgeFinder = Callable[[Frame, Floats, tuple[Floats, Floats], float], Array]

_REACH = 3  # sigmas
_DARK = 10  # times the floor: the light at which noise has halved the result


class Edges:
    """Each member is H×W float32, in change per pixel. x runs to the right, and y down."""

    def __init__(self, planes: Array, frame: Frame) -> None:
        self._planes, self._frame = planes, frame

    @cached_property
    def lambda_x(self) -> Array:
        """Yellow against blue."""
        return full_size(self._planes[0], self._frame)

    @cached_property
    def lambda_y(self) -> Array:
        return full_size(self._planes[1], self._frame)

    @cached_property
    def lambda_lambda_x(self) -> Array:
        """Red against green."""
        return full_size(self._planes[2], self._frame)

    @cached_property
    def lambda_lambda_y(self) -> Array:
        return full_size(self._planes[3], self._frame)

    @cached_property
    def strength(self) -> Array:
        """The root of the sum of the squares of the other four."""
        return full_size(self._planes[4], self._frame)


def find_edges(frame: Frame, scale: float, denoise: float, on: EdgeFinder | None = None) -> Edges:
    """`scale` is the Gaussian's sigma in pixels."""
    matrix = rgb_to_gaussian(frame.tags.primaries) * peak_light(frame.tags.transfer)
    across, down = (_taps(scale, 1 << shift) for shift in frame.layout.chroma_shift)
    dark = denoise * _DARK * floor_for(frame.tags.transfer)
    return Edges((on or _on_cpu)(frame, matrix, (across, down), dark), frame)


def _taps(scale: float, spacing: int) -> Floats:
    """Half of a Gaussian and of its derivative, for samples that lie `spacing` pixels apart."""
    sigma = max(scale / spacing, 0.4)
    steps = np.arange(int(np.ceil(_REACH * sigma)) + 1)
    bell = np.exp(-0.5 * (steps / sigma) ** 2)
    return np.stack([bell / (2 * bell.sum() - 1), steps * bell / (2 * spacing * steps**2 @ bell)])


def _on_cpu(frame: Frame, matrix: Floats, taps: tuple[Floats, Floats], dark: float) -> Array:
    from ccstream.kernels.edges import find_edges  # numba is slow to import
    from ccstream.kernels.reading import readable

    picture = readable(frame.planes, frame.layout, (frame.tags.matrix, frame.tags.full_range))
    return find_edges(picture, frame.tags.transfer, matrix, taps, dark)
