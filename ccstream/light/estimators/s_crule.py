"""S-CRULE: if surfaces have two dimensions, only one set of gains puts two of them on their plane.

Section 3.4.1 of Finlayson, "Coefficient Color Constancy". The picture's two main directions
stand for the two surfaces, which they are if it has no more.
"""

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.light.estimators.camera import Camera
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail

_FLAT = 0.3  # the third direction's spread over the second's, at which trust has halved


def s_crule(camera: Camera, thumbnail: Thumbnail) -> Illuminant:
    colours = camera.colours(thumbnail)
    light, trust = plane_light(colours, camera.tables["plane"])
    return camera.light(light, trust, thumbnail)


def plane_light(colours: Floats, canonical: Floats) -> tuple[Floats, float]:
    """Where no real light would do, this is the mean colour, with no trust."""
    mean = colours.mean(0)
    evened = colours / mean
    spreads, directions = np.linalg.eigh(evened.T @ evened)
    ratios = directions[:, 0] * canonical
    if spreads[1] < 1e-6 * spreads[2] or not (np.all(ratios > 0) or np.all(ratios < 0)):
        return mean, 0.0
    trust = 1 / (1 + max(spreads[0], 0) / spreads[1] / _FLAT**2)
    return mean * np.abs(canonical / directions[:, 0]), trust
