"""Find a ColorChecker in a picture, and read it whichever way up it lies."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ccstream.calibration import world as spectra
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.core.errors import UsageError
from ccstream.core.frame import Array, Frame
from ccstream.light.thumbnail import make_thumbnail
from ccstream.shadows.chart import COLORCHECKER, sample_patches

GREYS = slice(19, 23)  # the four that are neither white nor black
_SIDE = 1000  # pixels along the longer side, at which it is looked for
_LIKENESS = 0.8  # the least correlation with a ColorChecker's colours


class Reading(NamedTuple):
    colours: Floats  # 24×3, linear
    clipped: Array  # 24, at either end


def read_chart(frame: Frame, corners: Sequence[float] | None) -> Reading:
    """Without corners, the chart is looked for, and failing that taken to fill the picture."""
    whole = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
    places = [np.reshape(corners, (4, 2))] if corners else [*_detected(frame), whole]
    readings, refusal = [], None
    for points in (np.roll(x, turn, 0) for x in places for turn in (0, 1)):
        try:
            colours, clipped = sample_patches(frame, points.ravel().tolist(), COLORCHECKER)
        except UsageError as error:
            refusal = refusal or error
            continue
        order = np.arange(24).reshape(4, 6)
        for flipped in (order, order[::-1], order[:, ::-1], order[::-1, ::-1]):
            dark = colours.min(1) < 1e-3 * colours.max()
            readings.append(Reading(colours[flipped.ravel()], (clipped | dark)[flipped.ravel()]))
    best = max(readings, key=_likeness, default=None)
    if best and (_likeness(best) > _LIKENESS or (corners and best.clipped.mean() > 0.5)):
        return best
    if corners:
        raise refusal or UsageError("what lies within the corners is no ColorChecker; check them")
    hint = "" if hasattr(cv2, "mcc") else ", or install OpenCV 5, which can look for it"
    raise UsageError(f"no ColorChecker is found; expose it evenly, or give its --corners{hint}")


def _likeness(reading: Reading) -> float:
    """The correlation of the patches' logarithms, each channel about its own mean."""
    pair = [
        np.log(np.maximum(x / (x.mean(0) + 1e-9), 0) + 0.05)
        for x in (reading.colours, spectra.true_colours(spectra.colorchecker()))
    ]
    a, b = ((x - x.mean(0)).ravel() for x in pair)
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-9))


def _detected(frame: Frame) -> list[Floats]:
    """Corners as shares of the picture. The detector expects one that looks right."""
    if not hasattr(cv2, "mcc"):
        return []
    light = make_thumbnail(frame, _SIDE).rgb
    light = light / (np.percentile(light[::4, ::4], 98, axis=(0, 1)) + 1e-6)
    coded = np.uint8(255 * TRANSFERS["srgb"].encode(np.clip(0.9 * light, 0, 1)))
    detector = cv2.mcc.CCheckerDetector.create()
    try:
        found = detector.process(np.ascontiguousarray(coded[..., ::-1]))  # type: ignore[index]
    except cv2.error:  # as on a tiny picture
        return []
    boxes = [chart.getBox() for chart in detector.getListColorChecker()] if found else []
    return [np.clip(np.reshape(box, (4, 2)) / light.shape[1::-1], 0, 1) for box in boxes]
