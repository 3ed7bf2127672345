"""What the networks judge the light to be, and how much of that is safe to act on.

See light/network.py and docs/model.md.
"""

from dataclasses import replace

import numpy as np

from ccstream.light.developing import develop, rough_setting
from ccstream.light.estimators.confidence import variety
from ccstream.light.features import describe
from ccstream.light.illuminant import Illuminant, chroma_size
from ccstream.light.network import Prediction, predict
from ccstream.light.thumbnail import Thumbnail

USUAL_CAUTION = 0.5
HALF_CONFIDENCE = 0.1  # the expected error, in chroma, at which confidence is 0.5
# At the usual caution, the log odds of a cast at which the correction begins and is whole.
# `python -m tools.training.thresholds` chooses them on the validation split.
DOUBT = (0.75, 1.75)
_HIGHEST_SHIFT = 2.5  # added to both at a caution of 1


def learned(thumbnail: Thumbnail, caution: float = USUAL_CAUTION) -> Illuminant:
    if not thumbnail.included.any():
        return Illuminant.from_colours(np.ones(3), 0, thumbnail.primaries)
    if thumbnail.transfer == "linear":
        return _of_unknown_sensor(thumbnail)
    prediction = predict(describe(thumbnail))
    share = share_to_remove(prediction.odds, caution)
    confidence = confidence_at(_expected_error(prediction, share), thumbnail)
    light = Illuminant.from_chroma(share * prediction.cast, confidence, thumbnail.primaries)
    return replace(light, tone_curve=prediction.tone_curve)


def share_to_remove(odds: float, caution: float, doubt: tuple[float, float] = DOUBT) -> float:
    """From 0 to 1. Leaving a doubtful picture alone costs less than spoiling a good one."""
    if caution == 0:
        return 1.0
    # The shift is 0 at the usual caution, and falls without limit as caution goes to 0.
    shift = _HIGHEST_SHIFT * np.log(caution / USUAL_CAUTION) / np.log(1 / USUAL_CAUTION)
    return float(np.interp(odds - shift, doubt, (0, 1)))


def confidence_at(error: float, thumbnail: Thumbnail) -> float:
    return variety(thumbnail) / (1 + (error / HALF_CONFIDENCE) ** 2)


def _expected_error(prediction: Prediction, share: float) -> float:
    size = float(chroma_size(prediction.cast))
    if_cast, if_right = np.hypot(prediction.error, (1 - share) * size), share * size
    return float(prediction.chance * if_cast + (1 - prediction.chance) * if_right)


def _of_unknown_sensor(thumbnail: Thumbnail) -> Illuminant:
    """A sensor's white may have any colour, so there is always a cast to remove."""
    setting = rough_setting(thumbnail)
    prediction = predict(describe(develop(thumbnail, "identity", setting)), setting)
    confidence = confidence_at(prediction.error, thumbnail)
    chroma = setting + prediction.cast
    return Illuminant.from_chroma(chroma, confidence, thumbnail.primaries, "identity")
