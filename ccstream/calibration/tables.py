"""The gamuts and the tables that the papers' estimators look things up in."""

from dataclasses import replace
from itertools import product
from typing import Any

import cv2
import numpy as np
import scipy.spatial

from ccstream.calibration import world as spectra
from ccstream.calibration.sharpening import lighting_matrices
from ccstream.calibration.world import World
from ccstream.colour.transfer import Floats
from ccstream.core.profile import Tables, packed
from ccstream.light import polygons
from ccstream.light.estimators.manifold import make_table

_GROWTH = 1.05  # of both gamuts' logarithms, since samples never cover all (the thesis's 5.5)
_LIGHT_MARGIN = 0.03  # in logarithms, round each light
_BLACK = 0.015  # of white: the room round black, for noise
_FLOOR = 0.005  # of a surface's mean; sharpened sensors can see less than nothing
_MOST_CORNERS = 16


def make_tables(world: World, basis: Floats, whites: Floats) -> Tables:
    """`whites` are all the lights to allow, as the camera sees them."""
    sharp = replace(world, sensors=world.sensors @ basis.T)
    surfaces = np.maximum(sharp.colours[0] / sharp.whites[0], 0)
    surfaces += _FLOOR * surfaces.mean(1, keepdims=True)
    near_black = _BLACK * np.array(list(product((-1, 1), repeat=3)))
    planes = scipy.spatial.ConvexHull(np.vstack([surfaces, near_black])).equations
    corners = np.exp(_LIGHT_MARGIN * np.vstack([np.eye(3), -np.eye(3)]))
    lights = np.maximum(whites @ basis.T, 1e-3 * whites.mean(1, keepdims=True))
    model = sharp.under(model_lights())
    votes, candidates = make_table(world.wavelengths, sharp.sensors)
    return Tables(
        facets=rounded(np.unique(planes[:, :3] / -planes[:, 3:], axis=0)),
        plane=rounded(np.linalg.svd(surfaces, full_matrices=False)[2][2]),
        surfaces=rounded(gamut_of(surfaces)),
        lights=rounded(gamut_of((lights[:, None] * corners).reshape(-1, 3))),
        lighting=rounded(lighting_matrices(model, 5)),
        whites=rounded(spectra.components(model.lights, 5) @ model.sensors),
        candidates=rounded(candidates),
        votes=packed(votes),
    )


def model_lights(wavelengths: Floats = spectra.WAVELENGTHS) -> Floats:
    """The fourteen of the thesis's section 6.5."""
    lamps = [spectra.black_body(x, wavelengths) for x in (2000, 2856, 4000, 6000, 8000, 1e4, 2e4)]
    days = [spectra.daylight(x, wavelengths) for x in (4800, 5500, 6500, 7500, 10000)]
    return np.vstack([lamps, days, spectra.named_lights(("B", "C"), wavelengths)])


def gamut_of(colours: Floats) -> Floats:
    """The convex hull of R/B and G/B, grown a little."""
    logs = np.log(colours[:, :2] / colours[:, 2:])
    hull = polygons.hull(np.exp(logs.mean(0) + _GROWTH * (logs - logs.mean(0))))
    while len(hull) > _MOST_CORNERS:  # each costs time in every estimate
        shapes = np.log(np.stack([np.roll(hull, step, 0) for step in (-1, 0, 1)], 1))
        hull = np.delete(hull, np.argmin([cv2.contourArea(x) for x in shapes.astype("f4")]), 0)
    return hull


def rounded(numbers: Any) -> Any:
    """As lists, to six figures."""
    return np.vectorize(lambda x: float(f"{x:.6g}"), otypes=[float])(numbers).tolist()
