"""Grey world: the light has the picture's mean colour.

Buchsbaum, "A spatial processor model for object colour perception".
"""

from ccstream.light.estimators.confidence import judged
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail


def grey_world(thumbnail: Thumbnail) -> Illuminant:
    return judged(thumbnail.mean_of(thumbnail.rgb), thumbnail)
