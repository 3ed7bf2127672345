"""The Gaussian colour model of Geusebroek et al., "Color constancy from physical principles".

A spectrum is probed by a Gaussian at 520 nm with a sigma of 55 nm, and by its first two
derivatives, each scaled by sigma so that it has no unit. That gives E, El and Ell: intensity,
yellow against blue, and red against green.
"""

from functools import cache

import numpy as np

from ccstream.colour.primaries import rgb_to_xyz
from ccstream.colour.transfer import Floats

# The least-squares fit of the CIE 1931 observer to the three probes, from 380 to 780 nm.
FROM_XYZ = np.array(
    [[-0.5012, 1.2586, 0.3916], [0.4659, 0.1401, -0.4733], [1.3015, -1.3506, -0.0763]]
)


@cache
def rgb_to_gaussian(primaries: str) -> Floats:
    """From linear RGB. White has an E of 1."""
    matrix = FROM_XYZ @ rgb_to_xyz(primaries)
    return matrix / matrix[0].sum()
