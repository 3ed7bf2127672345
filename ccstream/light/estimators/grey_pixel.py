"""Grey pixel: find the surfaces that are grey, and read the light from them.

Qian, Kämäräinen, Nikkanen and Matas, "On Finding Gray Pixels". On a grey surface, shading and
gloss change every channel by one ratio, whatever the light. The Grayness Index is the local
contrast of each channel's log share of the sum, and is zero there.
"""

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.light.estimators.confidence import judged
from ccstream.light.illuminant import Illuminant
from ccstream.light.neighbours import around, least_around
from ccstream.light.thumbnail import Thumbnail

# The paper takes the greyest 0.1% of a full picture; of a thumbnail that would be two cells.
SHARE = 0.1
_FLAT = 0.01  # contrast in ln units; with less, a surface of any colour would pass


def grey_pixel(thumbnail: Thumbnail) -> Illuminant:
    index, contrast = grayness_index(thumbnail)
    usable = (contrast.min(-1) > _FLAT) & (least_around(thumbnail.valid) > 0.5)
    if not usable.any():
        return judged(thumbnail.mean_of(thumbnail.rgb), thumbnail)
    greyest = usable & (index <= np.quantile(index[usable], SHARE))
    return judged(thumbnail.rgb[greyest].mean(0), thumbnail)


def grayness_index(thumbnail: Thumbnail) -> tuple[Floats, Floats]:
    """The index, h×w, and each channel's own contrast, h×w×3."""
    logs = np.log(thumbnail.rgb + 1e-5)
    shares = logs - np.log(thumbnail.rgb.sum(-1, keepdims=True) + 3e-5)
    return _smooth(np.linalg.norm(_contrast(shares[..., ::2]), axis=-1)), _smooth(
        np.abs(_contrast(logs))
    )


def _smooth(values: Floats) -> Floats:
    return (values + sum(around(values))) / 5


def _contrast(values: Floats) -> Floats:
    """A Laplacian, which on a thumbnail is already one of a Gaussian."""
    return sum(around(values)) / 4 - values
