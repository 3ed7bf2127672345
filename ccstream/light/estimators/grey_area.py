"""The light, read from an area that the user says is grey or white."""

from dataclasses import replace

import numpy as np

from ccstream.colour.primaries import luminance
from ccstream.colour.tone import MID_GREY, SCurve, through_curve
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail


def grey_area(thumbnail: Thumbnail, mask: Floats, tone_curve: float) -> Illuminant:
    """Removing this light through `tone_curve` makes the area neutral, however bright it is."""
    patch = thumbnail.within(mask)
    colour: Floats = patch.mean_of(patch.rgb).astype(np.float64)
    if tone_curve:
        colour = _at_mid_grey(colour, SCurve.of(tone_curve), thumbnail)
    confidence = min(float(patch.valid.sum() / mask.sum()), 1)
    light = Illuminant.from_colours(colour, confidence, thumbnail.primaries)
    return replace(light, tone_curve=tone_curve)


def _at_mid_grey(colour: Floats, curve: SCurve, thumbnail: Thumbnail) -> Floats:
    """The same surface, exposed to be mid-grey. A tone curve hides some of a bright one's cast."""
    transfer = TRANSFERS[thumbnail.transfer]
    scene = through_curve(colour, curve.inverse(), transfer) + 1e-9
    for _ in range(8):
        colour = through_curve(scene, curve, transfer)
        scene = scene * (MID_GREY / (luminance(colour, thumbnail.primaries) + 1e-9)) ** 0.6
    return colour
