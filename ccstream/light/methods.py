"""The estimators, by the names that users give."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ccstream.errors import UsageError, unknown
from ccstream.frame import Frame
from ccstream.light.grey_world import grey_world
from ccstream.light.illuminant import Illuminant
from ccstream.light.local_average import local_average
from ccstream.light.thumbnail import Thumbnail, make_thumbnail

Estimator = Callable[[Thumbnail], Illuminant]

ESTIMATORS: dict[str, Estimator] = {
    "auto": grey_world,
    "grey-world": grey_world,
    "local": local_average,
    "local-divide": partial(local_average, removal="divide"),
    "local-subtract": partial(local_average, removal="subtract"),
    "local-shift": partial(local_average, removal="shift"),
}
METHODS = (*ESTIMATORS, "none")


def estimate_light(frame: Frame, method: str) -> Illuminant:
    if method not in METHODS:
        raise UsageError(unknown("method", method, METHODS))
    if method == "none" or frame.layout.family == "grey":
        return Illuminant.from_colours(np.ones(3), 0, frame.tags.primaries)
    return ESTIMATORS[method](make_thumbnail(frame))
