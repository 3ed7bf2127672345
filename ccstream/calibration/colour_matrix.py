"""The matrix from balanced camera colours to sRGB, and how far a calibration is from the truth."""

import numpy as np
import scipy.optimize

from ccstream.calibration import colour_science as cs
from ccstream.colour.primaries import rgb_to_xyz
from ccstream.colour.transfer import Floats


def balanced(colours: Floats, whites: Floats, basis: Floats) -> Floats:
    """Lights × surfaces × 3, after the gains in `basis` that make each light's white 1, 1, 1."""
    gains = basis.sum(1) / (whites @ basis.T)
    return (colours @ basis.T * gains[:, None]) @ np.linalg.inv(basis).T


def fit_matrix(colours: Floats, truth: Floats) -> Floats:
    """Least squares in CIELAB. Each row sums to 1, so that white stays white."""

    def matrix(free: Floats) -> Floats:
        red, blue = free.reshape(2, 3)
        return np.column_stack([red, 1 - red - blue, blue])

    wanted = _lab(truth)
    found = scipy.optimize.least_squares(
        lambda free: (_lab(colours @ matrix(free).T) - wanted).ravel(), [1, 0, 0, 0, 0, 1]
    )
    return matrix(found.x)


def differences(colours: Floats, truth: Floats) -> Floats:
    """CIEDE2000, of linear sRGB."""
    return cs.delta_E(_lab(colours), np.broadcast_to(_lab(truth), colours.shape))


def _lab(rgb: Floats) -> Floats:
    return cs.XYZ_to_Lab(rgb @ rgb_to_xyz("bt709").T)
