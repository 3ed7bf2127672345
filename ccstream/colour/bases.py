"""The bases in which a change of light is treated as three independent gains.

Finlayson, "Coefficient Color Constancy", shows that the choice matters: gains model a change
of light best for sharpened, narrow sensors.
"""

from functools import lru_cache
from typing import Final

import numpy as np

from ccstream.colour.primaries import rgb_to_xyz
from ccstream.colour.transfer import Floats

# From linear sRGB to a typical camera's balanced RGB: `typical_basis` in tools/training/cameras.py,
# over the 52 cameras of rawtoaces-data. A wrong white balance is a set of gains in such a basis.
_TO_CAMERA = np.array([[0.540, 0.340, 0.120], [0.041, 0.723, 0.236], [0.005, 0.265, 0.730]])
TYPICAL_CAMERA = np.linalg.inv(_TO_CAMERA)

# B of Chong, Gortler and Zickler, "A Perception-based Color Space for
# Illumination-invariant Image Processing".
CHONG_B = np.array(
    [
        [0.9465229, 0.2946927, -0.1313419],
        [-0.1179179, 0.9929960, 0.007371554],
        [0.09230461, -0.04645794, 0.9946464],
    ]
)

_FROM_XYZ = {
    "sharp": np.linalg.inv(rgb_to_xyz("bt709") @ TYPICAL_CAMERA),
    "bradford": np.array(
        [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
    ),
    "cat16": np.array(
        [
            [0.401288, 0.650173, -0.051461],
            [-0.250268, 1.204414, 0.045854],
            [-0.002079, 0.048952, 0.953127],
        ]
    ),
    "chong": CHONG_B,
}
BASES = (*_FROM_XYZ, "identity")  # the last is the picture's own primaries
# What "sharp" means in a report of version 1 and a profile of version 2. Only those use it.
FORMER_SHARP: Final = "sharp-1"
_FORMER_TO_CAMERA = np.array([[0.573, 0.327, 0.100], [0.037, 0.770, 0.193], [0.005, 0.265, 0.730]])
_FROM_XYZ[FORMER_SHARP] = _FORMER_TO_CAMERA @ np.linalg.inv(rgb_to_xyz("bt709"))
Basis = str | tuple[float, ...]  # a name, or the nine numbers of a matrix from the picture's RGB


@lru_cache(maxsize=256)
def basis_matrices(basis: Basis, primaries: str) -> tuple[Floats, Floats]:
    """From linear RGB to the basis, scaled so that white is (1, 1, 1), and back."""
    if isinstance(basis, tuple):
        matrix = np.reshape(basis, (3, 3))
    else:
        matrix = np.eye(3) if basis == "identity" else _FROM_XYZ[basis] @ rgb_to_xyz(primaries)
    matrix = matrix / matrix.sum(1, keepdims=True)
    return matrix, np.linalg.inv(matrix)
