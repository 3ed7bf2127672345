"""Each chromaticity in the picture votes for the lights that could have made it.

Funt and Mirzaei, "Intersecting Color Manifolds". Lights and surfaces are wraparound Gaussians:
exp(-(d / sigma)²), where d is the distance from the peak round the circle that joins 780 nm to
380 nm. Nearly every broad light can make nearly every chromaticity, so plain votes tie. Here a
vote weighs the logarithm of the number of surfaces that make that chromaticity under that light.
"""

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.core.frame import Array
from ccstream.core.profile import BINS
from ccstream.light.estimators.camera import Camera
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail

_SHORTEST, _CIRCLE = 380, 400  # nm
_LIGHT_STEP, _SURFACE_STEP = 20, 5  # nm, of both peak and sigma
_WEIGHT = 24  # for each factor of e, so that a byte holds it
_RARE = 1 / 500  # of the cells; a chromaticity that is rarer is taken for noise


def manifold(camera: Camera, thumbnail: Thumbnail) -> Illuminant:
    light = elected(camera.colours(thumbnail), camera.tables["votes"], camera.tables["candidates"])
    return camera.light(light, 1, thumbnail)


def elected(colours: Floats, votes: Array, candidates: Floats) -> Floats:
    counts = np.bincount(_bins(colours))
    tally = votes[np.flatnonzero(counts >= min(max(_RARE * len(colours), 1), counts.max()))].sum(0)
    return candidates[tally == tally.max()].mean(0)


def make_table(wavelengths: Floats, sensors: Floats) -> tuple[Array, Floats]:
    """Bins × candidates of votes, and the candidates' colours. `sensors` is wavelengths × 3."""
    middles = np.arange(_LIGHT_STEP / 2, _CIRCLE, _LIGHT_STEP)
    lights = gaussians(wavelengths, _SHORTEST + middles, middles)
    steps = np.arange(_SURFACE_STEP, _CIRCLE + 1, _SURFACE_STEP, dtype=float)
    surfaces, colours = gaussians(wavelengths, _SHORTEST + steps, steps), lights @ sensors
    seen = colours.min(1) > 0.01 * np.abs(colours).max(1)  # or no gains could remove it
    counts = [
        np.bincount(_bins(surfaces @ (light[:, None] * sensors)), minlength=BINS**2)
        for light in lights[seen]
    ]
    votes = np.rint(_WEIGHT * np.log1p(2 * np.transpose(counts))).astype(np.uint8)
    return votes, colours[seen] / colours[seen].sum(1, keepdims=True)


def gaussians(wavelengths: Floats, peaks: Floats, sigmas: Floats) -> Floats:
    """One row for each peak with each sigma."""
    distances = np.abs((wavelengths - peaks[:, None] + _CIRCLE / 2) % _CIRCLE - _CIRCLE / 2)
    return np.exp(-np.square(distances[:, None] / sigmas[:, None])).reshape(-1, len(wavelengths))


def _bins(colours: Floats) -> Array:
    positive = np.maximum(colours, 1e-30)
    cells = np.minimum(
        (BINS * positive[:, :2] / positive.sum(1)[:, None]).astype(np.intp), BINS - 1
    )
    return cells[:, 0] * BINS + cells[:, 1]
