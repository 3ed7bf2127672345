"""Scenes rendered from spectra, for a narrow-band camera under black-body lights."""

import cv2
import numpy as np

from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.core.frame import Array

WAVELENGTHS = np.arange(400, 701.0)  # nm
KELVINS = (2500, 3000, 3600, 4400, 5400, 6500, 8000, 10000)
PEAKS = (610, 540, 450)  # nm, of red, green and blue
_SENSOR_SIGMA = 3  # nm


def black_body(kelvin: float) -> Floats:
    power = WAVELENGTHS**-5 / np.expm1(1.4388e7 / (WAVELENGTHS * kelvin))
    return power / power[WAVELENGTHS == 560]


def analytic_angle(peaks: tuple[int, ...]) -> float:
    """By Wien's law, the logarithm of each channel falls with 1 / (wavelength × temperature)."""
    red, green, blue = -1 / np.array(peaks)
    return float(np.degrees(np.arctan2((2 * red - green - blue) / 6**0.5, (green - blue) / 2**0.5)))


def photograph(reflectances: Floats, light: Floats, peaks: tuple[int, ...] = PEAKS) -> Floats:
    """Linear RGB, balanced for 5,500 K."""
    sensors = np.exp(-0.5 * ((WAVELENGTHS[:, None] - peaks) / _SENSOR_SIGMA) ** 2)
    return (reflectances * light) @ sensors / (black_body(5500) @ sensors)


def surface(*levels: float) -> Floats:
    """A smooth reflectance through these levels, from violet to red."""
    rough = np.interp(WAVELENGTHS, np.linspace(430, 630, len(levels)), levels)
    return cv2.GaussianBlur(rough[None], (0, 0), 12, borderType=cv2.BORDER_REPLICATE)[0]


def charts(peaks: tuple[int, ...], seed: int = 0) -> list[Floats]:
    """A chart of 6×4 random surfaces under each of KELVINS."""
    levels = np.random.default_rng(seed).uniform(0.12, 0.9, (24, 5))
    surfaces = np.array([surface(*row) for row in levels]).reshape(4, 6, -1)
    pictures = [photograph(surfaces, black_body(kelvin), peaks) for kelvin in KELVINS]
    return [(0.9 * x / x.max()).repeat(32, 0).repeat(32, 1).astype("f4") for x in pictures]


def yard(sky: Floats | None = None) -> tuple[Array, Array, Array]:
    """8-bit sRGB of a sunlit yard with a tree's shadow, where that shadow is, and each material."""
    material, shadow = np.zeros((2, 360, 640), np.uint8)
    cv2.fillPoly(material, [np.array([(0, 0), (270, 0), (150, 360), (0, 360)])], (1,))
    cv2.fillPoly(material, [np.array([(470, 0), (560, 0), (500, 360), (370, 360)])], (2,))
    cv2.circle(material, (300, 265), 42, (3,), -1)
    cv2.rectangle(material, (545, 215), (615, 300), (4,), -1)
    random = np.random.default_rng(0)
    cv2.line(shadow, (0, 215), (380, 140), (255,), 46)
    for x, y, radius in random.normal((430, 130, 40), (75, 42, 9), (16, 3)).astype(int).tolist():
        cv2.circle(shadow, (x, y), radius, (255,), -1)
    paving, grass, brick = (0.33, 0.35, 0.36), (0.06, 0.1, 0.26, 0.14, 0.1), (0.1, 0.1, 0.13, 0.4)
    ball, crate = (0.5, 0.25, 0.14, 0.45, 0.6), (0.45, 0.4, 0.22, 0.13, 0.1)
    surfaces = np.array([surface(*levels) for levels in (paving, grass, brick, ball, crate)])
    sky = black_body(12000) if sky is None else sky
    lit, dark = (photograph(surfaces, x)[material] for x in (1.4 * black_body(4800), 0.3 * sky))
    shade = cv2.GaussianBlur(shadow / 255, (0, 0), 1.5)[..., None]
    light = (lit + shade * (dark - lit)) * random.normal(1, 0.04, (*material.shape, 1))
    coded = 255 * TRANSFERS["srgb"].encode(light) + random.normal(0, 0.7, light.shape)
    return np.rint(coded.clip(0, 255)).astype(np.uint8), shadow > 0, material
