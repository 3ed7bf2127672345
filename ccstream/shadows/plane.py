"""The plane of log chromaticities, as in sections 4 and 5 of Ebner, "GPU Color Constancy".

A black body's temperature moves every colour along one direction of it. Theta is the angle of
the direction at right angles to that, in degrees.
"""

import numpy as np

from ccstream.colour.transfer import Floats

# From ln RGB. Both columns are perpendicular to grey, so brightness drops out.
TO_PLANE = np.array([[2, 0], [-1, -np.sqrt(3)], [-1, np.sqrt(3)]]) / np.sqrt(6)


def floor_for(transfer: str) -> float:
    """The light that is added before a logarithm: about three 8-bit codes, or less for a sensor."""
    return 0.0002 if transfer == "linear" else 0.001


def to_plane(light: Floats, transfer: str) -> Floats:
    """…×3 linear RGB as …×2."""
    return np.log(np.maximum(light, 0) + floor_for(transfer)) @ TO_PLANE


def invariant_axis(theta: float | Floats) -> Floats:
    return np.array([np.cos(np.radians(theta)), np.sin(np.radians(theta))])


def light_axis(theta: float) -> Floats:
    """Towards warmer light."""
    return invariant_axis(theta - 90)


def theta_of(light_direction: Floats) -> float:
    return float(np.degrees(np.arctan2(light_direction[0], -light_direction[1])) % 180)
