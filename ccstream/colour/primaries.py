"""RGB primaries and their matrices to CIE XYZ. Chromaticities are from ITU-T H.273."""

from functools import cache

import numpy as np

from ccstream.colour.transfer import Floats

_D65 = (0.3127, 0.3290)

# The xy of red, green, blue and white.
PRIMARIES = {
    "bt709": ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060), _D65),
    "bt470bg": ((0.640, 0.330), (0.290, 0.600), (0.150, 0.060), _D65),
    "smpte170m": ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070), _D65),
    "bt2020": ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046), _D65),
    "p3": ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060), _D65),
}


@cache
def rgb_to_xyz(primaries: str) -> Floats:
    """The 3×3 matrix from linear RGB, with white at Y = 1."""
    x, y = np.array(PRIMARIES[primaries]).T
    xyz = np.stack([x, y, 1 - x - y]) / y
    matrix = xyz[:, :3] * np.linalg.solve(xyz[:, :3], xyz[:, 3])
    matrix.flags.writeable = False
    return matrix


def luminance(rgb: Floats, primaries: str) -> Floats:
    """CIE Y of linear RGB on the last axis."""
    return rgb @ rgb_to_xyz(primaries)[1]


@cache
def rgb_to_rgb(source: str, target: str) -> Floats:
    """The 3×3 matrix from linear RGB in one set of primaries to the same colour in another."""
    matrix = np.linalg.solve(rgb_to_xyz(target), rgb_to_xyz(source))
    matrix.flags.writeable = False
    return matrix
