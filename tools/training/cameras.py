"""Real cameras' colour matrices and white points, computed from their spectral sensitivities."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ccstream.calibration import world
from ccstream.colour.transfer import Floats

# The settings that white points are computed for: a million over the colour temperature.
MIREDS = np.linspace(80, 420, 35)


@dataclass(frozen=True)
class Camera:
    matrix: Floats  # from white-balanced camera RGB to linear sRGB
    whites: Floats  # the camera's RGB for a light of each of MIREDS

    def white_at(self, mired: float) -> Floats:
        return np.array([np.interp(mired, MIREDS, channel) for channel in self.whites.T])


def load_cameras(spectra: Path) -> list[Camera]:
    """The cameras of rawtoaces-data. Each matrix is the best for Munsell chips under D65."""
    chips, daylight = _read_spectra(spectra / "munsell.csv"), world.daylight(6504)
    truth = world.true_colours(chips)
    lights = np.array([_light_of(1e6 / mired) for mired in MIREDS])
    cameras = []
    for path in sorted((spectra / "cameras-aces").glob("*.csv")):
        sensors = _read_spectra(path).T
        seen = (chips * daylight) @ sensors / (daylight @ sensors)
        # Fitting differences from green makes each row sum to 1, so that white stays white.
        red, blue = np.linalg.lstsq(seen[:, ::2] - seen[:, 1:2], truth - seen[:, 1:2])[0]
        whites = lights @ sensors
        cameras.append(
            Camera(np.column_stack([red, 1 - red - blue, blue]), whites / whites[:, 1:2])
        )
    return cameras


def typical_basis(cameras: list[Camera]) -> Floats:
    """From linear sRGB to the median camera's balanced RGB. This is the basis `sharp`."""
    to_camera = np.median([np.linalg.inv(camera.matrix) for camera in cameras], axis=0)
    # Red's share in blue is just below zero. It is raised, so that no sRGB colour is negative.
    to_camera = np.maximum(to_camera, 0.005)
    return to_camera / to_camera.sum(1, keepdims=True)


def _light_of(kelvin: float) -> Floats:
    return world.daylight(kelvin) if kelvin > 4500 else world.black_body(kelvin)


def _read_spectra(path: Path) -> Floats:
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    return np.stack([np.interp(world.WAVELENGTHS, table[:, 0], column) for column in table.T[1:]])
