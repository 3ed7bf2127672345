"""The learned estimator, fitted to one camera.

The picture is developed as if under the camera's usual light, which is the kind of picture that
the network knows. A linear map, fitted to that camera, turns its answer and white patch's into a
light, and that is drawn towards the lights which the camera has seen.
"""

from dataclasses import replace

import numpy as np

from ccstream.colour.bases import TYPICAL_CAMERA
from ccstream.colour.transfer import Floats
from ccstream.light.estimators.confidence import variety
from ccstream.light.estimators.learned import HALF_CONFIDENCE, predict
from ccstream.light.features import describe
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail
from ccstream.profile import Adaptation

# For a camera of which only the usual light is known: the cast, times the chance that there is one.
UNFITTED = np.eye(7, 2, -3)
_EXPOSURE = 0.8  # of the 97th percentile
_PULL = 0.7


def adapted(adaptation: Adaptation, thumbnail: Thumbnail) -> Illuminant:
    if not thumbnail.included.any():
        return Illuminant.from_colours(np.ones(3), 0, thumbnail.primaries)
    clues, error = evidence(thumbnail, adaptation.basis, np.array(adaptation.centre))
    confidence = variety(thumbnail) / (1 + (error / HALF_CONFIDENCE) ** 2)
    chroma = conclusion(adaptation, clues, error)
    return Illuminant.from_chroma(chroma, confidence, thumbnail.primaries, adaptation.basis)


def evidence(thumbnail: Thumbnail, basis: str, centre: Floats) -> tuple[Floats, float]:
    """Seven numbers, and the error that the network expects."""
    usual = np.exp(np.insert(centre, 1, 0)).astype(np.float32)
    planes = thumbnail.planes_in(basis) / usual[:, None, None]
    weights = thumbnail.weights
    cells = np.sort(planes[:, weights >= weights.max() / 2])
    brightest = np.log(cells[:, int(0.99 * cells.shape[1])] + 1e-6)

    rgb = np.maximum(np.tensordot(TYPICAL_CAMERA.astype(np.float32), planes, 1), 0)
    top = rgb.max(0)
    exposure = _EXPOSURE / (np.sort(top, None)[int(0.97 * top.size)] + 1e-6)
    rgb = np.minimum(exposure * rgb, 1).transpose(1, 2, 0)
    developed = replace(
        thumbnail,
        rgb=rgb,
        coded=rgb ** np.float32(1 / 2.2),
        valid=thumbnail.included * (exposure * top < 1),
        transfer="srgb",
        primaries="bt709",
    )
    cast, error, odds = predict(*describe(developed))
    likely = cast * (1 + np.tanh(odds / 2)) / 2
    return np.array([1, *cast, *likely, *(brightest[::2] - brightest[1])]), error


def conclusion(adaptation: Adaptation, clues: Floats, error: float) -> Floats:
    chroma = adaptation.centre + clues @ np.array(adaptation.weights)
    if not adaptation.lights:
        return chroma
    offsets = np.array(adaptation.lights) - chroma
    distances = np.abs((offsets @ np.array(adaptation.precision) * offsets).sum(1)) / error**2
    weights = (1 + distances) ** -3.0 + 1e-300  # with a long tail, since errors have one
    return chroma + _PULL * weights @ offsets / weights.sum()
