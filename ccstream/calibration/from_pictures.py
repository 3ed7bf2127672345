"""Fit the learned estimator to a camera's own pictures, whose lights are known."""

from collections.abc import Sequence

import msgspec
import numpy as np

from ccstream.calibration.results import Lights, Result
from ccstream.calibration.stand_in import tables_like
from ccstream.calibration.tables import rounded
from ccstream.colour.bases import TYPICAL_CAMERA, basis_matrices
from ccstream.colour.transfer import Floats
from ccstream.core.errors import UsageError
from ccstream.core.profile import VERSION, Adaptation, Profile
from ccstream.light.estimators.adapted import UNFITTED, conclusion, evidence
from ccstream.light.estimators.learned import learned
from ccstream.light.illuminant import Illuminant, chroma_size
from ccstream.light.thumbnail import Thumbnail
from ccstream.shadows.angle import usual_angle
from ccstream.shadows.plane import TO_PLANE, theta_of

LEAST_PICTURES, FOLDS = 12, 3
_MOST_LIGHTS = 1000  # that the profile keeps
_RIDGE = 1.0  # towards the unfitted weights
_SMOOTH = 0.01  # chroma; errors below it count by their square, and above by their size
_WIDTH = 1.2  # times the errors' covariance: the kernel with which seen lights pull
_LEAST_SPREAD = 0.03  # chroma


def from_pictures(
    thumbnails: Sequence[Thumbnail], colours: Floats, earlier: Result | None
) -> Result:
    """`colours` are the lights, as linear RGB. The rest of the profile is `earlier`'s if given."""
    if len(thumbnails) < LEAST_PICTURES:
        raise UsageError(
            f"{len(thumbnails)} pictures are too few; give {LEAST_PICTURES}, or better 100"
        )
    if len({(x.transfer == "linear", x.primaries) for x in thumbnails}) > 1:
        raise UsageError(
            "the pictures differ in their curves or primaries; give those of one camera"
        )
    basis = "identity" if thumbnails[0].transfer == "linear" else "sharp"
    primaries = thumbnails[0].primaries
    truth = np.array([Illuminant(x[None, None], 1, primaries).chroma(basis)[0, 0] for x in colours])
    if chroma_size(truth - truth.mean(0)).max() < _LEAST_SPREAD:
        raise UsageError("the pictures all have one light; add some under other lights")

    # In order, since neighbours are often alike and would give each other away.
    folds, found = np.arange(len(truth)) * FOLDS // len(truth), np.empty_like(truth)
    for fold in range(FOLDS + 1):  # the last leaves nothing out
        fitting = folds != fold
        centre = np.median(truth[fitting], axis=0)
        clues, errors = map(
            np.array, zip(*(evidence(x, basis, centre) for x in thumbnails), strict=True)
        )
        adaptation = _fitted(basis, centre, clues[fitting], errors[fitting], truth[fitting])
        for i in np.flatnonzero(~fitting):
            found[i] = conclusion(adaptation, clues[i], errors[i])

    lights = Lights(np.array([learned(x).chroma(basis)[0, 0] for x in thumbnails]), found, truth)
    before, after = (angles(x, colours, basis, primaries).mean() for x in (lights.before, found))
    line = "mean error of the light in pictures left out of the fit: "
    line += f"{before:.2f}° before, {after:.2f}° after"
    result = earlier or Result(_bare_profile(colours, basis, primaries))
    made_from = ", and ".join(filter(None, [result.profile.made_from, f"{len(truth)} pictures"]))
    profile = msgspec.structs.replace(result.profile, learned=adaptation, made_from=made_from)
    return Result(profile, [*result.lines, line], result.swatches, lights)


def angles(chroma: Floats, truth: Floats, basis: str, primaries: str) -> Floats:
    """In degrees, in the pictures' own RGB."""
    found = Illuminant.from_chroma(chroma[None], 1, primaries, basis).field[0]
    return np.degrees(
        np.arctan2(np.linalg.norm(np.cross(found, truth), axis=1), (found * truth).sum(1))
    )


def _fitted(basis: str, centre: Floats, clues: Floats, errors: Floats, truth: Floats) -> Adaptation:
    wanted, counts = truth - centre - clues @ UNFITTED, np.ones(len(truth))
    ridge = np.diag([1e-6, *[_RIDGE] * 6])
    for _ in range(20):
        change = np.linalg.solve(clues.T * counts @ clues + ridge, clues.T * counts @ wanted)
        missed = wanted - clues @ change
        counts = 1 / np.hypot(np.linalg.norm(missed, axis=1), _SMOOTH)
    covariance = np.cov((missed / errors[:, None]).T) + 1e-3 * np.eye(2)
    return Adaptation(
        basis=basis,  # type: ignore[arg-type]
        centre=rounded(centre),
        weights=rounded(UNFITTED + change),
        lights=rounded(truth[:: -(-len(truth) // _MOST_LIGHTS)]),
        precision=rounded(np.linalg.inv(_WIDTH * covariance)),
    )


def _bare_profile(colours: Floats, basis: str, primaries: str) -> Profile:
    """With no surface of known colour there is no matrix, and the gamuts are a typical camera's."""
    places = np.log(np.maximum(colours, 1e-3 * colours.max(1, keepdims=True))) @ TO_PLANE
    spreads, directions = np.linalg.eigh(np.cov(places.T))
    theta = theta_of(directions[:, 1]) if spreads[1] > 4 * spreads[0] else usual_angle(primaries)
    whites = colours @ basis_matrices(basis, primaries)[0].T
    tables = tables_like(TYPICAL_CAMERA, np.eye(3), whites / whites.max(1, keepdims=True))
    return Profile(version=VERSION, theta=round(theta, 2), basis=basis, tables=tables)  # type: ignore[arg-type]
