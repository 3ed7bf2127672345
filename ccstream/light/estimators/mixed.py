"""A light that varies over the picture, as between a window and a lamp.

The evidence is shading: cells whose brightness varies while their colour does not, which is
the cue of grey pixel. A flat coloured object has none. In a finished picture the light may
also depart from the learned estimate only between warm and cool, and only where edges, which
a surface of one colour does not produce, say the same.
"""

from dataclasses import replace

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.light.estimators.confidence import WARM, judged
from ccstream.light.estimators.grey_edge import edge_strength
from ccstream.light.estimators.grey_pixel import grayness_index
from ccstream.light.estimators.learned import USUAL_CAUTION, learned
from ccstream.light.illuminant import Illuminant, chroma_size
from ccstream.light.neighbours import blur, least_around
from ccstream.light.thumbnail import Thumbnail

SIGMA = 0.15  # of the longer side
GRID = 24
_OFF_LOCUS = 0.15  # chroma; a colour further than this from any lamp is paint
# The variation over the picture, in chroma, that is ignored and that is taken in full.
_ONE_LIGHT, _TWO_LIGHTS = 0.10, 0.20


def mixed(thumbnail: Thumbnail, caution: float = USUAL_CAUTION) -> Illuminant:
    index, contrast = grayness_index(thumbnail)
    weights = (contrast.mean(-1) / (index + 0.002)) ** 3 * thumbnail.rgb.mean(-1)
    weights = weights * least_around(thumbnail.valid)
    weights = weights / (weights.mean() + 1e-20) + 1e-4 * thumbnail.weights
    if thumbnail.transfer != "linear":
        return _around_learned(thumbnail, weights, learned(thumbnail, caution))
    shading = blur(np.log(np.moveaxis(thumbnail.rgb, 2, 0) + 1e-6), weights, SIGMA, GRID)
    edges = np.log(_local_edges(thumbnail))
    return judged(np.moveaxis(np.exp(0.7 * shading + 0.3 * edges), 0, 2), thumbnail)


def _local_edges(thumbnail: Thumbnail) -> Floats:
    edges = np.moveaxis(edge_strength(thumbnail), 2, 0)
    return blur(edges, np.ones_like(thumbnail.valid), SIGMA, GRID) + 1e-20


def _around_learned(thumbnail: Thumbnail, weights: Floats, overall: Illuminant) -> Illuminant:
    centre = overall.chroma()[0, 0]
    offsets = _chroma(thumbnail) - centre
    warmth = offsets @ WARM
    weights = weights * np.exp(
        -((chroma_size(offsets - warmth[..., None] * WARM) / _OFF_LOCUS) ** 2)
    )
    by_shading = blur(warmth * weights / (weights + 1e-3), weights + 1e-3, SIGMA, GRID)
    edges = replace(thumbnail, rgb=np.moveaxis(_local_edges(thumbnail), 0, 2))
    by_edges = (_chroma(edges, floor=1e-20) - centre) @ WARM
    agreed = np.clip(by_shading, np.minimum(by_edges, 0), np.maximum(by_edges, 0))
    # The smaller of two smooth fields has creases, which this takes out.
    agreed = blur(agreed, np.ones_like(agreed), SIGMA / 3, GRID)
    share = np.clip((agreed.std() - _ONE_LIGHT) / (_TWO_LIGHTS - _ONE_LIGHT), 0, 1)
    field = centre + share * agreed[..., None] * WARM
    light = Illuminant.from_chroma(field, overall.confidence, thumbnail.primaries)
    return replace(light, tone_curve=overall.tone_curve)


def _chroma(thumbnail: Thumbnail, floor: float = 1e-4) -> Floats:
    logs = np.log(thumbnail.planes_in("sharp") + floor)
    return np.moveaxis(logs[::2] - logs[1], 0, 2)
