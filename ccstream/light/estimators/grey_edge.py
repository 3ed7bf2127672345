"""Grey edge: the differences between neighbouring colours are grey on average.

Van de Weijer, Gevers and Gijsenij, "Edge-based color constancy". This is the first order, with
the thumbnail's own averaging as the smoothing.
"""

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.light.estimators.confidence import judged
from ccstream.light.illuminant import Illuminant
from ccstream.light.neighbours import around, least_around
from ccstream.light.thumbnail import Thumbnail


def grey_edge(thumbnail: Thumbnail) -> Illuminant:
    return judged(edge_strength(thumbnail).sum((0, 1)), thumbnail)


def edge_strength(thumbnail: Thumbnail) -> Floats:
    """h×w×3, zero beside invalid cells. A trace of the colour itself decides a flat picture."""
    up, down, left, right = around(thumbnail.rgb)
    edges = np.hypot(down - up, right - left) * least_around(thumbnail.valid)[..., None]
    return edges + 1e-4 * thumbnail.rgb * thumbnail.weights[..., None]
