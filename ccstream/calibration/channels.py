"""Coefficient channels: the mix of the sensors that behaves most like three narrow bands.

Chapter 4 of Finlayson, "Coefficient Color Constancy". Each function returns the matrix, and the
bands' wavelengths.
"""

from itertools import combinations

import numpy as np

from ccstream.calibration.world import World
from ccstream.colour.transfer import Floats

_SPACING = 60  # nm at least between bands; neighbours would be one band twice


def maximum_ignorance(world: World) -> tuple[Floats, Floats]:
    """With all spectra equally likely (section 4.2.4)."""
    return _nearest_bands(world, np.eye(len(world.wavelengths)))


def calibrated(world: World) -> tuple[Floats, Floats]:
    """For the world's own surfaces under its lights (section 4.2.3)."""
    return _nearest_bands(
        world, (world.surfaces.T @ world.surfaces) * (world.lights.T @ world.lights)
    )


def _nearest_bands(world: World, correlation: Floats) -> tuple[Floats, Floats]:
    """Equation 4.27's trace is largest where the two row spaces are nearest."""
    seen = correlation @ world.sensors
    fits = seen @ np.linalg.inv(world.sensors.T @ seen)  # equation 4.20, for every band
    bands = np.array(list(combinations(range(len(correlation)), 3)))[:, ::-1]
    bands = bands[(-np.diff(world.wavelengths[bands])).min(1) >= _SPACING]
    among = bands[:, :, None], bands[:, None]
    shared = np.linalg.solve(correlation[among], (fits @ seen.T)[among])
    best = bands[np.trace(shared, axis1=1, axis2=2).argmax()]
    return fits[best], world.wavelengths[best]
