"""The space of Chong, Gortler and Zickler, "A Perception-based Color Space for
Illumination-invariant Image Processing": F(x) = A ln(Bx).

A change of light adds the same vector to every colour, and a distance of 1 is just noticeable.
"""

from functools import cache

import numpy as np

from ccstream.colour.bases import CHONG_B, basis_matrices
from ccstream.colour.primaries import rgb_to_xyz
from ccstream.colour.transfer import Floats

A = np.array(
    [
        [27.07439, -22.80783, -1.806681],
        [-5.646736, -7.722125, 12.86503],
        [-4.163133, -4.579428, -4.576049],
    ]
)
# White light that is added before the logarithm; about code 7 in sRGB. Being white, it leaves
# black a grey, where a floor on each channel would colour it. Being added, it keeps the slope
# finite, so the noise of black stays small, and the inverse stays exact.
FLOOR = 0.002


def to_chong(light: Floats, primaries: str) -> Floats:
    """From …×3 linear RGB."""
    sharp = light @ basis_matrices("chong", primaries)[0].T.astype(light.dtype)
    logs = np.log(np.maximum(sharp, 0) + FLOOR)
    return logs @ A.T.astype(light.dtype) + _white(primaries).astype(light.dtype)


def from_chong(values: Floats, primaries: str) -> Floats:
    logs = (values - _white(primaries).astype(values.dtype)) @ np.linalg.inv(A).T.astype(
        values.dtype
    )
    sharp = np.exp(np.minimum(logs, 20)) - FLOOR
    return sharp @ basis_matrices("chong", primaries)[1].T.astype(values.dtype)


@cache
def _white(primaries: str) -> Floats:
    return A @ np.log(CHONG_B @ rgb_to_xyz(primaries).sum(1))
