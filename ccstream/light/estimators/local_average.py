"""Local space average colour: the light at a point has the mean colour of its surroundings.

Ebner, "GPU Color Constancy", section 3. The paper reads the average from a mip map, whose
square texels show as blocks and creases; a Gaussian of like reach has neither. Any plain
average also swells towards a bold object, which then wears a halo of the opposite colour. So
cells unlike their surroundings are kept from shaping the average, though they still count in
its overall colour and level.
"""

from dataclasses import replace

import numpy as np

from ccstream.colour.primaries import luminance
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.light.estimators.confidence import judged
from ccstream.light.illuminant import Illuminant, Removal
from ccstream.light.neighbours import blur
from ccstream.light.thumbnail import Thumbnail

# The Gaussian's sigma as a share of the longer side. The paper asks for a reach of at least
# 0.3 in all; much less, and the average follows objects instead of the light.
SIGMA = 0.2
GRID = 32  # cells along the longer side: 6 per sigma, so interpolation leaves no creases
# How far a cell's colour and brightness may lie from its surroundings', as natural logarithms
# of ratios, before it has a quarter of the weight.
_UNLIKE_COLOUR, _UNLIKE_BRIGHTNESS = 0.7, 1.5


def local_average(thumbnail: Thumbnail, removal: Removal = "balance") -> Illuminant:
    if removal in ("subtract", "shift"):  # these work on coded values
        average = TRANSFERS[thumbnail.transfer].decode(_average(thumbnail.coded, thumbnail))
    else:
        average = _average(thumbnail.rgb, thumbnail)
    light = judged(average, thumbnail)
    level = None if removal == "balance" else luminance(average, thumbnail.primaries)
    return replace(light, removal=removal, level=level)


def _average(values: Floats, thumbnail: Thumbnail) -> Floats:
    values, weights = np.moveaxis(values, 2, 0), thumbnail.weights
    logs = np.log(np.moveaxis(thumbnail.rgb, 2, 0) + 1e-3)
    typical = weights
    for _ in range(2):
        offsets = logs - blur(logs, typical, SIGMA, max(weights.shape))
        brightness = offsets.mean(0)
        colour = ((offsets - brightness) ** 2).sum(0)
        unlike = colour / _UNLIKE_COLOUR**2 + (brightness / _UNLIKE_BRIGHTNESS) ** 2
        typical = weights / (1 + unlike) ** 2
    plain, shape = (blur(values, w, SIGMA, GRID) + 1e-12 for w in (weights, typical))
    return np.moveaxis(shape * (plain.mean((1, 2)) / shape.mean((1, 2)))[:, None, None], 0, 2)
