"""Grey world: the light has the picture's mean colour.

Buchsbaum, "A spatial processor model for object colour perception".
"""

import numpy as np

from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail


def grey_world(thumbnail: Thumbnail) -> Illuminant:
    weights = thumbnail.weights
    mean = np.einsum("ij,ijc->c", weights, thumbnail.rgb) / weights.sum()
    return Illuminant.from_colours(mean, thumbnail.valid.mean(), thumbnail.primaries)
