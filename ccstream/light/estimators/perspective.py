"""Color in Perspective: gamut mapping on R/B and G/B, which shading and highlights leave alone.

Chapter 5 of Finlayson, "Coefficient Color Constancy". A map is the two gains that take the picture
to the canonical light. Each colour allows a convex polygon of maps. The lights allow the
reciprocals of a convex polygon, which is not convex.
"""

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.light import polygons
from ccstream.light.estimators.camera import Camera
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail

ANY_LIGHT = np.array([(1 / 16, 1 / 16), (16, 1 / 16), (16, 16), (1 / 16, 16)])
_PIECES = 16  # for each edge of the lights' gamut, whose reciprocal is a hyperbola
_SLACK = 1.15  # times the least paling that leaves any map, so that an area is left
_DOUBTFUL = 0.5  # the paling at which trust has halved


def perspective(camera: Camera, thumbnail: Thumbnail, choice: str = "mean") -> Illuminant:
    lights = camera.tables["lights"] if camera.knows_lights(thumbnail) else ANY_LIGHT
    maps, paling = feasible_maps(camera.colours(thumbnail), camera.tables["surfaces"], lights)
    gains = mean_map(maps) if choice == "mean" else largest_map(maps, lights)
    return camera.light(np.append(1 / gains, 1), 1 / (1 + (paling / _DOUBTFUL) ** 2), thumbnail)


def feasible_maps(colours: Floats, surfaces: Floats, lights: Floats) -> tuple[Floats, float]:
    """The polygon, and how far the colours had to be paled for it not to be empty.

    Paling adds that much of the picture's mean colour to each, which is what undoes noise, a
    tone curve or a colour that is bolder than any in the gamut.
    """
    corners = np.insert(polygons.hull(colours[:, :2] / colours[:, 2:]), 2, 1, axis=1)
    mean, edges = colours.mean(0), polygons.half_planes(surfaces)
    allowed = 1 / polygons.subdivided(lights, _PIECES)
    maps = polygons.clipped(allowed, (edges[:, None] * corners).reshape(-1, 3))
    if len(maps):
        return maps, 0.0
    corners /= (corners / mean).mean(1, keepdims=True)  # as bright as the mean
    paling = _least_paling(corners, mean, edges, lights) * _SLACK + 1e-3
    if np.isfinite(paling):
        maps = polygons.clipped(
            allowed, (edges[:, None] * (corners + paling * mean)).reshape(-1, 3)
        )
    return (maps, paling) if len(maps) else (allowed, np.inf)


def mean_map(maps: Floats) -> Floats:
    """Over the logarithms, where no channel is special."""
    return np.exp(polygons.centroid(np.log(polygons.subdivided(maps, 4))))


def largest_map(maps: Floats, lights: Floats) -> Floats:
    """The one that gives the picture's gamut the most area."""
    steps = np.roll(maps, -1, 0) - maps
    curvature = -2 * steps.prod(1)
    peaks = (maps * steps[:, ::-1]).sum(1) / np.where(curvature > 1e-12, curvature, np.inf)
    along = maps + peaks.clip(0, 1)[:, None] * steps
    # An edge that only joins two pieces runs through lights that are not allowed.
    real = (np.insert(1 / along, 2, 1, axis=1) @ polygons.half_planes(lights).T).min(1) > -1e-3
    candidates = np.vstack([maps, along[real]])
    return candidates[candidates.prod(1).argmax()]


def _least_paling(corners: Floats, mean: Floats, edges: Floats, lights: Floats) -> float:
    """Over a sample of the lights, from the middle of their gamut out to its edge."""
    rim, middle = np.log(polygons.subdivided(lights, 4)), np.log(lights).mean(0)
    logs = middle + np.linspace(0.1, 0.98, 7)[:, None, None] * (rim - middle)
    sample = np.insert(np.exp(logs).reshape(-1, 2), 2, 1, axis=1)
    gains = 1 / sample[(sample @ polygons.half_planes(lights).T).min(1) > 0].T.astype(np.float32)
    room = (edges * mean).astype(np.float32) @ gains
    depths = ((edges[:, None] * corners).astype(np.float32) @ gains).min(1)
    needed = np.where(room > 1e-12, -depths / np.maximum(room, 1e-12), np.inf).max(0)
    return max(float(needed.min(initial=np.inf)), 0)
