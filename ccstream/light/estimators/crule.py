"""Gamut mapping: of the gains that make every colour a possible surface, take the largest.

Forsyth's CRULE, as section 5.2 of Finlayson, "Coefficient Color Constancy", gives it. The gamut
includes a little room round black, so a noisy colour costs volume instead of leaving no solution.
"""

from functools import cache

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.light.estimators.camera import Camera
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail

_DIRECTIONS = 60  # in which the picture's hull is probed
_REACH, _SHRINK, _ROUNDS = 1.5, 0.45, 8  # of the search, in chroma
_STEPS = np.stack(np.meshgrid(*[np.linspace(-1, 1, 7)] * 2), -1).reshape(-1, 2)


def crule(camera: Camera, thumbnail: Thumbnail) -> Illuminant:
    colours = camera.colours(thumbnail)
    return camera.light(1 / largest_gains(colours, camera.tables["facets"]), 1, thumbnail)


def largest_gains(colours: Floats, facets: Floats) -> Floats:
    """Up to scale. Their product is the volume of the picture's gamut once it is mapped."""
    mean = colours.mean(0)
    evened = (colours / mean).astype(np.float32)
    hull = evened[np.unique((_directions() @ evened.T).argmax(1))]
    limits = (facets[:, None].astype(np.float32) * hull).reshape(-1, 3).T  # gains @ limits ≤ 1
    centre, reach = np.zeros(2), _REACH
    for _ in range(_ROUNDS):  # the problem is convex, so no better place is left behind
        logs = centre + reach * _STEPS
        gains = np.exp(np.insert(logs, 1, 0, axis=1)).astype(np.float32)
        best = (logs.sum(1) - 3 * np.log(np.maximum((gains @ limits).max(1), 1e-9))).argmax()
        centre, reach = logs[best], reach * _SHRINK
    return gains[best] / mean


@cache
def _directions() -> Floats:
    """Spread evenly over the sphere, and then drawn away from grey, along which a gamut is long."""
    height = np.linspace(-1, 1, _DIRECTIONS)
    turn, radius = np.arange(_DIRECTIONS) * np.pi * (3 - 5**0.5), np.sqrt(1 - height**2)
    even = np.stack([radius * np.cos(turn), radius * np.sin(turn), height], 1)
    return (even - 0.6 * even.mean(1, keepdims=True)).astype(np.float32)
