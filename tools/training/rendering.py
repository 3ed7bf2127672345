"""An imaginary camera's processing, from the light in a scene to 8-bit sRGB, and back."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.core.frame import Array

Random = np.random.Generator
LUMA = np.array([0.2126, 0.7152, 0.0722])

_STEPS = 1024  # of the tables, which are indexed by the square root of light
_LEVELS = np.linspace(0, 1, _STEPS) ** 2
_CODE_OF_LEVEL = np.rint(255 * TRANSFERS["srgb"].encode(_LEVELS)).astype(np.uint8)
_LIGHT_OF_CODE = TRANSFERS["srgb"].decode(np.arange(256) / 255).astype(np.float32)
# From linear sRGB to ProPhoto RGB, in which raw converters apply their tone curves.
_TO_WIDE = np.array([[0.529, 0.330, 0.141], [0.098, 0.874, 0.028], [0.017, 0.118, 0.865]])


def to_light(picture: Array) -> Floats:
    return np.asarray(cv2.LUT(picture, _LIGHT_OF_CODE), np.float32)


def to_codes(light: Floats) -> Array:
    return _CODE_OF_LEVEL.take(_places(light))


def transformed(light: Floats, matrix: Floats) -> Floats:
    return np.asarray(cv2.transform(light, matrix.astype(np.float32)), np.float32)


def saturation_matrix(saturation: float) -> Floats:
    return saturation * np.eye(3) + (1 - saturation) * LUMA


def brightest(light: Floats) -> Floats:
    return np.maximum(np.maximum(light[..., 0], light[..., 1]), light[..., 2])


@dataclass(frozen=True)
class ToneCurve:
    table: Floats  # the displayed light for each of _LEVELS, rising from 0 to 1
    keeps_hue: bool  # True as in a raw converter; False if each sRGB channel is curved on its own

    @classmethod
    def drawn(cls, random: Random) -> "ToneCurve":
        if random.random() < 0.5:  # an S-curve on gamma-coded values
            gamma, contrast = random.normal(2.2, 0.15), random.uniform(0, 0.95)
            coded = _LEVELS ** (1 / gamma)
            return cls((coded + contrast * (coded**2 * (3 - 2 * coded) - coded)) ** gamma, False)
        # As in film: a toe of more contrast, and a long shoulder.
        toe, shoulder = random.uniform(1.15, 1.6), random.uniform(2, 13)
        steepened = _LEVELS**toe
        return cls(steepened * (1 + shoulder) / (1 + shoulder * steepened), random.random() < 0.5)

    def apply(self, scene: Floats) -> Array:
        return to_codes(self._curved(scene, self.table.astype(np.float32)))

    def undo(self, picture: Array) -> Floats:
        return self._curved(to_light(picture), self._inverse)

    @cached_property
    def _inverse(self) -> Floats:
        return np.interp(_LEVELS, self.table, _LEVELS).astype(np.float32)

    def _curved(self, light: Floats, table: Floats) -> Floats:
        if not self.keeps_hue:
            return table.take(_places(light))
        # The largest and smallest channels are curved, and the third keeps its place between them.
        wide = transformed(light, _TO_WIDE).clip(0, 1)
        high, low = brightest(wide), -brightest(-wide)
        new_high, new_low = table.take(_places(high)), table.take(_places(low))
        slope = (new_high - new_low) / (high - low + 1e-7)
        curved = wide * cv2.merge([slope] * 3) + cv2.merge([new_low - low * slope] * 3)
        return transformed(curved, np.linalg.inv(_TO_WIDE))


def _places(light: Floats) -> Array:
    return (np.sqrt(light.clip(0, 1)) * (_STEPS - 1) + 0.5).astype(np.int32)


def degraded(random: Random, picture: Array) -> Array:
    """With a webcam's noise and compression, or neither."""
    if random.random() < 0.25:
        noise = random.standard_normal(picture.shape, np.float32) * random.uniform(0.5, 5)
        noisy = np.clip(picture + noise + 0.5, 0, 255).astype(np.uint8)
        picture = np.where(picture > 0, noisy, picture)  # what was blacked out stays black
    if random.random() < 0.25:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(45, 95))]
        coded = cv2.imencode(".jpg", picture[..., ::-1], quality)[1]
        decoded = cv2.imdecode(coded, cv2.IMREAD_COLOR_RGB)
        assert decoded is not None
        picture = decoded
    return picture
