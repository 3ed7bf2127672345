"""Shades of grey: the light is a p-norm of the picture, between its mean and its maximum.

Finlayson and Trezzi, "Shades of gray and colour constancy".
"""

import numpy as np

from ccstream.light.estimators.confidence import judged
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail

NORM = 6


def shades_of_grey(thumbnail: Thumbnail) -> Illuminant:
    powers = thumbnail.rgb.astype(np.float64) ** NORM
    return judged(thumbnail.mean_of(powers) ** (1 / NORM), thumbnail)
