"""The measures. They share no code with ccstream, so that a fault there cannot hide itself."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import colour

Array = NDArray[Any]

_LIGHT_OF_CODE = colour.models.eotf_sRGB(np.arange(256) / 255).astype(np.float32)


def to_light(picture: Array) -> Array:
    return _LIGHT_OF_CODE[picture]


def to_codes(light: Array) -> Array:
    return np.rint(255 * colour.models.eotf_inverse_sRGB(light.clip(0, 1))).astype(np.uint8)


def to_lab(picture: Array) -> Array:
    return _lab_of_light(to_light(picture))


def _lab_of_light(light: Array) -> Array:
    return colour.XYZ_to_Lab(colour.sRGB_to_XYZ(light, apply_cctf_decoding=False))


def angle(first: Array, second: Array) -> Array:
    """Degrees between colours on the last axis."""
    first, second = first.astype(float), second.astype(float)
    sine = np.linalg.norm(np.cross(first, second), axis=-1)
    return np.degrees(np.arctan2(sine, np.sum(first * second, -1)))


def colour_differences(results: list[Array], truths: list[Array]) -> Array:
    """Each picture's mean CIEDE2000, with its exposure matched and black in the truth left out."""
    result, truth = (to_light(np.array(pictures)[:, ::3, ::3]) for pictures in (results, truths))
    exposure = truth.sum((1, 2, 3)) / (result.sum((1, 2, 3)) + 1e-9)
    labs = map(_lab_of_light, (result * exposure[:, None, None, None], truth))
    return np.average(colour.delta_E(*labs), (1, 2), truth.any(-1))
