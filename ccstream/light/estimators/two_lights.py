"""Find both lights from the same surfaces before and after a change.

Chapter 6 of Finlayson, "Coefficient Color Constancy". The 3×3 map between the two pictures must
take one lighting matrix of the model to another, and principal angles find the nearest such pair.
"""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.core.frame import Array
from ccstream.light.estimators.camera import Camera
from ccstream.light.illuminant import WEAKEST_CHANNEL, Illuminant, chroma_size
from ccstream.light.thumbnail import Thumbnail

log = logging.getLogger("ccstream")

_LEAST_CELLS = 24
_SAME_VIEW = 0.06  # the median share of a cell's light that the map leaves unexplained
_LEAST_CHANGE = 0.15  # chroma
_COMMUTING = 1e-3
_GUESS = 0.1  # of the other method's confidence, so that a solution soon outweighs it


def solve(before: Floats, after: Floats, lighting: Floats) -> tuple[Floats, Floats]:
    """The weights of each light, up to a common scale and sign. Colours are n×3."""
    change = np.linalg.lstsq(before, after)[0].T
    (q1, r1), (q2, r2) = (np.linalg.qr(x.reshape(-1, 9).T) for x in (change @ lighting, lighting))
    first, _, second = np.linalg.svd(q1.T @ q2)
    return np.linalg.lstsq(r1, first[:, 0])[0], np.linalg.lstsq(r2, second[0])[0]


def adds_information(lighting: Floats) -> bool:
    """Figure 6.1's test. If all maps share their eigenvectors, and so commute, many pairs of
    lights give the same one. With two dimensions they do share them, and yet the pair is unique."""
    if len(lighting) < 3:
        return True
    a, b = lighting[1:3] @ np.linalg.pinv(lighting[0])
    return bool(np.linalg.norm(a @ b - b @ a) > _COMMUTING * np.linalg.norm(a) * np.linalg.norm(b))


class TwoLights:
    """Until it has seen the light change in a still view, it gives the answer of `otherwise`."""

    def __init__(
        self, camera: Camera, size: int, otherwise: Callable[[Thumbnail], Illuminant]
    ) -> None:
        """`size` is the light model's number of dimensions."""
        self._camera, self._otherwise = camera, otherwise
        self._lighting, self._whites = (camera.tables[x][:size] for x in ("lighting", "whites"))
        self._soluble = adds_information(self._lighting)
        if not self._soluble:
            log.warning(
                f"with this camera a change of light says nothing in {size} dimensions, so the "
                "method auto is used; choose two-lights"
            )
        self._earlier: tuple[Floats, Array] | None = None  # a view's colours, and which are usable
        self._earlier_light: Floats | None = None

    def __call__(self, thumbnail: Thumbnail) -> Illuminant:
        colours = thumbnail.planes_in(self._camera.basis(thumbnail))[:, ::2, ::2].reshape(3, -1).T
        usable = thumbnail.valid[::2, ::2].ravel() > 0.9
        pair = self._same_surfaces(colours, usable) if self._soluble else None
        if pair is None:
            self._earlier, self._earlier_light = (colours, usable), None
        elif (light := self._light_of(*pair)) is not None:
            return self._camera.light(light, 1, thumbnail)
        guess = self._otherwise(thumbnail)
        return replace(guess, confidence=_GUESS * guess.confidence)

    def _same_surfaces(self, colours: Floats, usable: Array) -> tuple[Floats, Floats] | None:
        """Less those that moved. None if the view has changed."""
        if self._earlier is None or self._earlier[1].shape != usable.shape:
            return None
        both = usable & self._earlier[1]
        before, after = self._earlier[0][both] + 1e-6, colours[both] + 1e-6
        if len(before) < _LEAST_CELLS:
            return None
        kept = np.ones(len(before), bool)
        for _ in range(2):
            errors = np.abs(before @ np.linalg.lstsq(before[kept], after[kept])[0] - after).sum(1)
            errors /= after.sum(1)
            middle = np.sort(errors)[len(errors) // 2]
            kept = errors <= 3 * middle
        return (
            (before[kept].astype(float), after[kept].astype(float)) if middle < _SAME_VIEW else None
        )

    def _light_of(self, before: Floats, after: Floats) -> Floats | None:
        ratio = after.sum(0) / before.sum(0)
        if chroma_size(np.log(ratio[::2] / ratio[1])) < _LEAST_CHANGE:
            return None if self._earlier_light is None else self._earlier_light * ratio
        lights = np.array(solve(before, after, self._lighting)) @ self._whites
        lights *= np.sign(lights.sum(1, keepdims=True))
        if (lights.min(1) <= WEAKEST_CHANNEL * lights.max(1)).any():  # no real light
            return None
        self._earlier_light = lights[0]
        return lights[1]
