"""How far to trust an estimator that has no measure of its own."""

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.light.illuminant import Illuminant, chroma_size
from ccstream.light.thumbnail import Thumbnail

# In chroma, real lights lie near the line from daylight towards candlelight.
WARM = np.array([0.66, -0.75])


def judged(colours: Floats, thumbnail: Thumbnail) -> Illuminant:
    """`colours` as an Illuminant. Confidence needs usable pixels, of more than one colour, and
    a result that is a believable light."""
    light = Illuminant.from_colours(colours, 1, thumbnail.primaries)
    chroma = light.chroma().mean((0, 1))
    off_locus = chroma_size(chroma - (chroma @ WARM) * WARM)
    # A sensor's white is far from neutral, so there no colour is more believable than another.
    believable = 1 if thumbnail.transfer == "linear" else np.exp(-((off_locus / 0.25) ** 2))
    usable = min(2 * float(thumbnail.valid.sum() / (thumbnail.included.sum() + 1)), 1)
    return Illuminant(light.field, float(usable * variety(thumbnail) * believable), light.primaries)


def variety(thumbnail: Thumbnail) -> float:
    """0.3 for a picture of one colour, which may be paint or light, rising to 1."""
    logs = np.log(thumbnail.planes_in("sharp")[:, ::2, ::2] + 1e-3).reshape(3, -1)
    weights = thumbnail.included[::2, ::2].ravel() + 1e-6
    chroma = (logs[::2] - logs[1]).T
    spread = weights @ chroma_size(chroma - weights @ chroma / weights.sum()) / weights.sum()
    return float(1 - 0.7 * np.exp(-spread / 0.05))
