"""Find theta: by least entropy, by entropy and a prior, or from a chart under several lights.

Least entropy is from Finlayson, Drew and Lu, "Intrinsic Images by Entropy Minimization", as Ebner
describes it: at the right angle, a surface's lit and shaded parts fall together.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ccstream.colour.primaries import rgb_to_rgb
from ccstream.colour.transfer import Floats
from ccstream.core.errors import UsageError
from ccstream.light.thumbnail import Thumbnail
from ccstream.shadows.plane import TO_PLANE, invariant_axis, light_axis, theta_of, to_plane

ANGLES = np.arange(180.0)
USUAL = 60.0  # of finished sRGB pictures; Ebner measured 60.75 on a Canon 10D
_BIN = 0.02  # about the noise of an 8-bit mid-tone. It is the same at each angle, to be fair.
_MOST_POINTS, _LEAST_POINTS = 1200, 16
# Leaving the usual angle costs _PRIOR * ln(1 + (degrees / _PRIOR_WIDTH)²) of entropy. That grows
# slowly far out, so that the sharp dip of a narrow-band camera wins wherever it lies.
_PRIOR, _PRIOR_WIDTH = 0.25, 17.0
_LEAST_SPREAD = 0.03  # of a chart's colours between lights; less is one light and noise


def points_of(thumbnail: Thumbnail) -> Floats:
    """n×2: the places in the plane of the cells that are neither clipped nor black."""
    return to_plane(thumbnail.rgb[thumbnail.valid > 0.7], thumbnail.transfer)


def has_colour(points: Floats) -> bool:
    """Whether they differ by more than a black and white picture's do in a colour format."""
    return len(points) > 0 and float(np.ptp(points, axis=0).max()) > _BIN


def entropies(points: Floats, least: int = _LEAST_POINTS, depth: int = 8) -> Floats | None:
    """In nats, at each of ANGLES. None if there are fewer than `least` points."""
    if len(points) < least:
        return None
    points = points[np.random.default_rng(0).permutation(len(points))[:_MOST_POINTS]]
    width = _BIN / 2 if depth > 10 else _BIN  # such pictures are seldom compressed
    places = ((points - points.mean(0)) @ invariant_axis(ANGLES) / width).T.astype(np.float32)
    places -= places.min()
    # Each point is shared between two bins, or the curve would ripple as clusters cross them.
    bins, size = places.astype(np.intp), int(places.max()) + 2
    upper = (places - bins).ravel()
    bins = (bins + size * np.arange(len(ANGLES))[:, None]).ravel()
    counts = sum(
        np.bincount(bins + i, x, size * len(ANGLES)) for i, x in enumerate((1 - upper, upper))
    )
    shares = np.reshape(counts, (len(ANGLES), size)) / len(points)
    # A further blur of one bin takes out what remains of that ripple.
    shares = (2 * shares + np.roll(shares, 1, 1) + np.roll(shares, -1, 1)) / 4
    return -(shares * np.log(shares + 1e-12)).sum(1)


@cache
def usual_angle(primaries: str) -> float:
    """USUAL, carried into other primaries."""
    change = rgb_to_rgb("bt709", primaries)
    return theta_of(change @ TO_PLANE @ light_axis(USUAL) @ TO_PLANE)


def best_angle(entropy: Floats | None, primaries: str, prior: float) -> float:
    """`prior` is how much the usual angle counts: 1 for one picture, and 0 for plain entropy."""
    usual = usual_angle(primaries)
    if entropy is None:
        return usual
    away = (ANGLES - usual + 90) % 180 - 90
    cost = entropy + max(prior, 1e-3) * _PRIOR * np.log1p((away / _PRIOR_WIDTH) ** 2)
    best = int(cost.argmin())
    before, at, after = cost.take([best - 1, best, best + 1], mode="wrap")
    # Within a quarter turn of the usual, since half a turn more would invert the picture.
    return float(usual + away[best] + (before - after) / (2 * (before + after - 2 * at) + 1e-12))


class Calibration(NamedTuple):
    theta: float
    straightness: float  # the share of the colours' movement that lies along one direction
    points: Floats  # n×2, of every patch under every light


def calibrate(patches: Floats, usable: Floats) -> Calibration:
    """From lights × patches × 2 places in the plane: the direction of their largest spread."""
    usable = usable * (usable.sum(0) > 1)
    if len(patches) < 2:
        raise UsageError("a chart calibrates only under two or more lights; give more pictures")
    if not usable.any():
        raise UsageError("the chart is clipped or black in too many pictures; expose it afresh")
    weights = usable[..., None].astype(float)
    centres = (patches * weights).sum(0) / np.maximum(weights.sum(0), 1)
    moves = (patches - centres)[usable > 0]
    spreads, directions = np.linalg.eigh(moves.T @ moves / len(moves))
    if np.sqrt(max(spreads[1], 0)) < _LEAST_SPREAD:
        raise UsageError(
            "the chart's colours hardly differ between the pictures; use lights of other "
            "temperatures, and fix the camera's white balance"
        )
    return Calibration(theta_of(directions[:, 1]), spreads[1] / spreads.sum(), patches[usable > 0])
