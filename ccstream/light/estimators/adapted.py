"""The learned estimator, fitted to one camera.

The picture is developed as if under the camera's usual light, which is the kind of picture that
the network knows. A linear map, fitted to that camera, turns its answer and white patch's into a
light, and that is drawn towards the lights which the camera has seen.
"""

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.core.profile import Adaptation
from ccstream.light.developing import brightest_chroma, develop
from ccstream.light.estimators.learned import confidence_at
from ccstream.light.features import describe
from ccstream.light.illuminant import Illuminant
from ccstream.light.network import predict
from ccstream.light.thumbnail import Thumbnail

# For a camera of which only the usual light is known: the cast, times the chance that there is one.
UNFITTED = np.eye(7, 2, -3)
_PULL = 0.7


def adapted(adaptation: Adaptation, thumbnail: Thumbnail) -> Illuminant:
    if not thumbnail.included.any():
        return Illuminant.from_colours(np.ones(3), 0, thumbnail.primaries)
    clues, error = evidence(thumbnail, adaptation.basis, np.array(adaptation.centre))
    confidence = confidence_at(error, thumbnail)
    chroma = conclusion(adaptation, clues, error)
    return Illuminant.from_chroma(chroma, confidence, thumbnail.primaries, adaptation.basis)


def evidence(thumbnail: Thumbnail, basis: str, centre: Floats) -> tuple[Floats, float]:
    """Seven numbers, and the error that the network expects."""
    prediction = predict(describe(develop(thumbnail, basis, centre)))
    likely = prediction.chance * prediction.cast
    brightest = brightest_chroma(thumbnail, basis) - centre
    return np.array([1, *prediction.cast, *likely, *brightest]), prediction.error


def conclusion(adaptation: Adaptation, clues: Floats, error: float) -> Floats:
    chroma = adaptation.centre + clues @ np.array(adaptation.weights)
    if not adaptation.lights:
        return chroma
    offsets = np.array(adaptation.lights) - chroma
    distances = np.abs((offsets @ np.array(adaptation.precision) * offsets).sum(1)) / error**2
    weights = (1 + distances) ** -3.0 + 1e-300  # with a long tail, since errors have one
    return chroma + _PULL * weights @ offsets / weights.sum()
