"""The change from a foreground's light, and its range, to its background's."""

from dataclasses import replace

import numpy as np

from ccstream.colour.bases import basis_matrices
from ccstream.colour.primaries import luminance, rgb_to_rgb
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.core.frame import Frame
from ccstream.light.illuminant import Illuminant, bounded

_KNEE = 0.3  # of white: HDR is compressed from here, which puts its white at 0.65


def in_standard_range(frame: Frame) -> Frame:
    """HDR with its highlights rolled off, by one fixed curve so that nothing pumps."""
    light = TRANSFERS[frame.tags.transfer].decode(frame.to_rgb())
    top = np.maximum(light.max(2, keepdims=True), _KNEE)
    light *= (1 - (1 - _KNEE) ** 2 / (top + 1 - 2 * _KNEE)) / top
    return replace(frame, tags=replace(frame.tags, transfer="linear")).with_rgb(light)


def relighting(given: Illuminant, wanted: Illuminant) -> Floats:
    """3×3, on the foreground's linear RGB. A grey keeps its luminance."""
    to_basis, back = basis_matrices("sharp", given.primaries)
    theirs = rgb_to_rgb(wanted.primaries, given.primaries) @ wanted.rgb
    # The colour of a plain backdrop may be paint, which the estimator knows by its confidence.
    seen, meant = (
        bounded(to_basis @ rgb) ** np.interp(light.confidence, (0.25, 0.5), (0, 1))
        for rgb, light in ((given.rgb, given), (theirs, wanted))
    )
    matrix = back * (meant / seen) @ to_basis
    return (
        matrix * luminance(back @ seen, given.primaries) / luminance(back @ meant, given.primaries)
    )
