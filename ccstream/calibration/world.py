"""Spectra of sensors, surfaces and lights, and the colours that they make together."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ccstream.calibration import colour_science as cs
from ccstream.colour.primaries import rgb_to_xyz
from ccstream.colour.transfer import Floats

WAVELENGTHS = np.arange(380, 781, 5.0)  # nm
_FIT_LAMPS = ("FL2", "FL7", "FL11", "LED-B1", "LED-B3", "LED-B5")
TRIAL_LIGHTS = ("ISO 7589 Studio Tungsten", "FL4", "LED-B2", "FL10", "B", "ID65")


@dataclass(frozen=True, eq=False)
class World:
    sensors: Floats  # wavelengths × 3
    surfaces: Floats  # n × wavelengths
    lights: Floats  # m × wavelengths; the first is canonical
    wavelengths: Floats

    @property
    def colours(self) -> Floats:
        """m×n×3."""
        return self.surfaces @ (self.lights[:, :, None] * self.sensors)

    @property
    def whites(self) -> Floats:
        """m×3."""
        return self.lights @ self.sensors

    def under(self, lights: Floats) -> "World":
        return replace(self, lights=lights)


def components(spectra: Floats, count: int) -> Floats:
    """The basis functions of a linear model, by singular value decomposition."""
    found = np.linalg.svd(spectra, full_matrices=False)[2][:count]
    return found * np.where(found.sum(1, keepdims=True) < 0, -1, 1)


def sampled(spectra: Any, wavelengths: Floats = WAVELENGTHS) -> Floats:
    """One or several of colour-science's, held level beyond their ends."""
    values = np.reshape(spectra.values, (len(spectra.wavelengths), -1)).T
    return np.array([np.interp(wavelengths, spectra.wavelengths, x) for x in values]).squeeze()


def unit(spectra: Any) -> Floats:
    return np.array(spectra) / np.linalg.norm(spectra, axis=-1, keepdims=True)


def named_lights(names: tuple[str, ...], wavelengths: Floats = WAVELENGTHS) -> Floats:
    return unit([sampled(cs.SDS_ILLUMINANTS[name], wavelengths) for name in names])


def daylight(kelvin: float, wavelengths: Floats = WAVELENGTHS) -> Floats:
    xy = cs.temperature.CCT_to_xy_CIE_D(kelvin)
    return unit(sampled(cs.sd_CIE_illuminant_D_series(xy), wavelengths))


def black_body(kelvin: float, wavelengths: Floats = WAVELENGTHS) -> Floats:
    return unit(cs.colorimetry.planck_law(wavelengths * 1e-9, kelvin))


def smooth_lights() -> Floats:
    """D65 first, then filament lamps, sun and sky."""
    lamps = [black_body(kelvin) for kelvin in (2500, 2856, 3400, 4000)]
    return np.array([daylight(6504), *lamps, *map(daylight, (4800, 5500, 8000, 12000))])


def common_lights() -> Floats:
    """Those, and tubes and LEDs."""
    return np.vstack([smooth_lights(), named_lights(_FIT_LAMPS)])


@cache
def common_surfaces() -> Floats:
    """The 99 samples of CIE 224:2017, and a perfect white."""
    samples = cs.quality.cfi2017.load_TCS_CIE2017(cs.SpectralShape(380, 780, 5))
    return np.vstack([sampled(samples), np.ones(len(WAVELENGTHS))])


@cache
def colorchecker() -> Floats:
    """Its 24 reflectances, from dark skin to black."""
    return np.array([sampled(x) for x in cs.SDS_COLOURCHECKERS["BabelColor Average"].values()])


@cache
def srgb_sensors() -> Floats:
    """Those of a camera that sees linear sRGB, with D65 as 1, 1, 1."""
    observer = sampled(cs.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"]).T
    sensors = observer @ np.linalg.inv(rgb_to_xyz("bt709")).T
    return sensors / (daylight(6504) @ sensors)


def true_colours(surfaces: Floats) -> Floats:
    """Linear sRGB under D65."""
    return (surfaces * daylight(6504)) @ srgb_sensors()
