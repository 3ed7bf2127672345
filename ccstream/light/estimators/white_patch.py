"""White patch: the brightest value in each channel is the light's.

Land and McCann, "Lightness and retinex theory". A high percentile stands in for the maximum,
which one noisy cell would decide.
"""

import numpy as np

from ccstream.light.estimators.confidence import judged
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail

PERCENTILE = 99


def white_patch(thumbnail: Thumbnail) -> Illuminant:
    weights = thumbnail.weights
    cells = thumbnail.rgb[weights >= weights.max() / 2]
    return judged(np.percentile(cells, PERCENTILE, axis=0), thumbnail)
