"""The spaces that Chong, Gortler and Zickler compare. Each is a matrix and then a curve.

A matrix after the curve cancels out of Poisson's equation, so it is used only for distances.
"""

from typing import NamedTuple

import numpy as np

from ccstream.colour import chong
from ccstream.colour.bases import Basis, basis_matrices
from ccstream.colour.primaries import rgb_to_xyz
from ccstream.colour.transfer import Floats
from ccstream.core.profile import read_profile


class Space(NamedTuple):
    basis: Basis  # "chong", "xyz", or "identity" for the background's own RGB
    curve: str  # as kernels/spaces.py names them
    metric: Floats  # to units of about one just noticeable difference
    code: float  # the change of a bright value that is one 8-bit code

    def from_rgb(self, primaries: str) -> Floats:
        """White becomes 1, 1, 1."""
        if self.basis != "xyz":
            return basis_matrices(self.basis, primaries)[0]
        return rgb_to_xyz(primaries) / rgb_to_xyz(primaries).sum(1, keepdims=True)


SPACES = {
    "chong": Space("chong", "log", chong.A, 0.009),
    "gamma": Space("identity", "gamma", 100 * np.eye(3), 0.004),
    "linear": Space("identity", "linear", 100 * np.eye(3), 0.001),  # of a dark value
    "log": Space("identity", "log", 15 * np.eye(3), 0.009),
    "lab": Space("xyz", "lab", np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]]), 0.001),
    "ratio": Space("identity", "ratio", np.eye(3), 0.003),  # Georgiev's: solved as a gain
}


def space_for(name: str, profile: str | None) -> Space:
    """A profile's basis takes the place of Chong's B, and its metric that of A."""
    if profile is None:
        return SPACES[name]
    known, space = read_profile(profile), SPACES[name]
    metric = np.array(known.metric) if known.metric else space.metric
    return space._replace(basis=known.gains_basis or space.basis, metric=metric)
