"""Textured scenes rendered from spectra for the standard observer, under any light."""

import warnings
from pathlib import Path

import cv2
import numpy as np

from ccstream.colour.primaries import rgb_to_xyz
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.core.frame import Array
from tools.scenes.spectral import WAVELENGTHS, surface

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import colour

SHAPE = (300, 400)
_OBSERVER = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][WAVELENGTHS]
LIGHTS = {name: colour.SDS_ILLUMINANTS[name][WAVELENGTHS] for name in ("A", "D50", "D65", "D75")}


def load_surfaces(data: Path) -> Floats:
    """Munsell's chips, as measured."""
    table = np.loadtxt(data / "spectra" / "munsell.csv", delimiter=",", skiprows=1)
    return np.array([np.interp(WAVELENGTHS, table[:, 0], column) for column in table.T[1:]])


def made_up_surfaces(count: int = 200) -> Floats:
    random = np.random.default_rng(0)
    levels = random.uniform(0.3, 1, (count, 4)) * random.uniform(0.25, 0.9, (count, 1))
    return np.array([surface(*row) for row in levels])


class Scene:
    """Overlapping leaves of many surfaces, and among them one object made of three."""

    def __init__(self, surfaces: Floats, seed: int, shift: int = 0) -> None:
        random = np.random.default_rng(seed)
        self._surfaces = surfaces[random.choice(len(surfaces), 15, replace=False)]
        self._which = np.zeros(SHAPE, np.uint8)
        for x, y, size, turn in (
            (random.random((260, 4)) * (400, 300, 30, 180)).astype(int).tolist()
        ):
            leaf = (int(random.integers(12)),)
            cv2.ellipse(self._which, (x, y), (size + 10, size // 2 + 6), turn, 0, 360, leaf, -1)
        y, x = np.indices(SHAPE) - np.array([150, 200 + shift])[:, None, None]
        self.object = np.hypot(x, y) < 72 + 14 * np.cos(5 * np.arctan2(y, x))
        self._which[self.object] = 12 + (np.hypot(x, y) // 17 % 3)[self.object]
        grain = sum(s * cv2.GaussianBlur(random.normal(size=SHAPE), (0, 0), s) for s in (1.5, 25))
        self._shading = np.exp(0.45 * grain)[..., None]

    def under(self, light: Floats, exposure: float = 0.9, seed: int = 0) -> Array:
        """8-bit sRGB with no white balance, and a code of noise."""
        to_rgb = _OBSERVER @ np.linalg.inv(rgb_to_xyz("bt709")).T
        colours = (self._surfaces * light) @ to_rgb / (light @ to_rgb).max()
        linear = np.clip(exposure * colours[self._which] * self._shading, 0, 1)
        noise = np.random.default_rng(seed).normal(0, 0.6, linear.shape)
        return np.rint(np.clip(255 * TRANSFERS["srgb"].encode(linear) + noise, 0, 255)).astype("u1")


def difference(one: Array, other: Array) -> Floats:
    """CIEDE2000 between 8-bit sRGB colours."""
    return colour.delta_E(*(colour.XYZ_to_Lab(colour.sRGB_to_XYZ(x / 255)) for x in (one, other)))
