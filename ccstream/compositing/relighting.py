"""The change from a foreground's light to its background's."""

import numpy as np

from ccstream.colour.bases import basis_matrices
from ccstream.colour.primaries import luminance, rgb_to_xyz
from ccstream.colour.transfer import Floats
from ccstream.light.illuminant import Illuminant, bounded


def relighting(given: Illuminant, wanted: Illuminant) -> Floats:
    """3×3, on the foreground's linear RGB. A grey keeps its luminance."""
    to_basis, back = basis_matrices("sharp", given.primaries)
    theirs = np.linalg.solve(rgb_to_xyz(given.primaries), rgb_to_xyz(wanted.primaries) @ wanted.rgb)
    # The colour of a plain backdrop may be paint, which the estimator knows by its confidence.
    seen, meant = (
        bounded(to_basis @ rgb) ** np.interp(light.confidence, (0.25, 0.5), (0, 1))
        for rgb, light in ((given.rgb, given), (theirs, wanted))
    )
    matrix = back * (meant / seen) @ to_basis
    return (
        matrix * luminance(back @ seen, given.primaries) / luminance(back @ meant, given.primaries)
    )
