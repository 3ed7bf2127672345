"""Correlated colour temperature, mired shift and tint.

The black-body locus is the rational fit of Krystek, "An algorithm to calculate correlated
colour temperature", in the CIE 1960 uv plane. A mired is a million over the temperature. Many casts
are bluer than any black body, so for the mired shift the locus goes straight on from 15,000 K.
"""

from functools import cache

import numpy as np

from ccstream.colour.primaries import rgb_to_xyz
from ccstream.colour.transfer import Floats

KELVIN_RANGE = (1000.0, 15000.0)  # where the fit holds
NEUTRAL_KELVIN, NEUTRAL_TINT = 6504.0, 0.0032  # D65, the white of every set of primaries here
_NEUTRAL_MIRED, _BLUEST_MIRED = 1e6 / NEUTRAL_KELVIN, 1e6 / KELVIN_RANGE[1]


def _locus(kelvin: Floats) -> Floats:
    t = kelvin
    u = (0.860117757 + 1.54118254e-4 * t + 1.28641212e-7 * t**2) / (
        1 + 8.42420235e-4 * t + 7.08145163e-7 * t**2
    )
    v = (0.317398726 + 4.22806245e-5 * t + 4.20481691e-8 * t**2) / (
        1 - 2.89741816e-5 * t + 1.61456053e-7 * t**2
    )
    return np.stack([u, v], axis=-1)


def _frame_at(kelvin: Floats) -> tuple[Floats, Floats, Floats]:
    """The locus's point, its unit tangent towards red, and its unit normal towards green."""
    tangent = _locus(kelvin - 1) - _locus(kelvin + 1)
    tangent /= np.linalg.norm(tangent, axis=-1, keepdims=True)
    return _locus(kelvin), tangent, np.stack([-tangent[..., 1], tangent[..., 0]], axis=-1)


@cache
def _table() -> tuple[Floats, Floats, Floats, Floats]:
    mireds = np.linspace(1e6 / KELVIN_RANGE[1], 1e6 / KELVIN_RANGE[0], 256)
    return (mireds, *_frame_at(1e6 / mireds))


@cache
def _bluest_step() -> float:
    """The distance in uv that one mired makes at the blue end of the locus."""
    mireds, points, _, _ = _table()
    return float(np.linalg.norm(points[1] - points[0]) / (mireds[1] - mireds[0]))


def mired_and_tint(rgb: Floats, primaries: str) -> tuple[float, float]:
    """The mired shift from neutral, which is positive for a warm light, and the tint.

    The tint is Duv, the offset from the locus: positive is green and negative magenta.
    D65 has +0.0032.
    """
    x, y, z = rgb_to_xyz(primaries) @ rgb
    mireds, points, tangents, normals = _table()
    offsets = np.array([4 * x, 6 * y]) / (x + 15 * y + 3 * z) - points
    nearest = int(np.argmin((offsets**2).sum(-1)))
    around = slice(max(nearest - 1, 0), nearest + 2)
    behind = -(offsets[around] * tangents[around]).sum(-1)
    mired = np.interp(0, behind, mireds[around])
    if nearest == 0:
        mired -= max(behind[0], 0) / _bluest_step()
    return float(mired - _NEUTRAL_MIRED), float(offsets[nearest] @ normals[nearest])


def kelvin_of(mired_shift: float) -> float:
    """The temperature, within KELVIN_RANGE."""
    return float(np.clip(1e6 / max(mired_shift + _NEUTRAL_MIRED, 1), *KELVIN_RANGE))


def mired_shift_of(kelvin: float) -> float:
    return 1e6 / kelvin - _NEUTRAL_MIRED


def kelvin_and_tint(rgb: Floats, primaries: str) -> tuple[float, float]:
    """The nearest black body's temperature, within KELVIN_RANGE, and the tint."""
    mired_shift, tint = mired_and_tint(rgb, primaries)
    return kelvin_of(mired_shift), tint


def light_of_mired(mired_shift: float, tint: float, primaries: str) -> Floats:
    """Linear RGB of luminance 1; the reverse of `mired_and_tint`."""
    point, tangent, normal = _frame_at(np.array(kelvin_of(mired_shift)))
    beyond = max(_BLUEST_MIRED - (mired_shift + _NEUTRAL_MIRED), 0)
    u, v = point - beyond * _bluest_step() * tangent + tint * normal
    return np.linalg.solve(rgb_to_xyz(primaries), [1.5 * u / v, 1, (2 - u / 2 - 5 * v) / v])


def light_of(kelvin: float, tint: float, primaries: str) -> Floats:
    """Linear RGB of luminance 1; the reverse of `kelvin_and_tint`."""
    return light_of_mired(mired_shift_of(kelvin), tint, primaries)
