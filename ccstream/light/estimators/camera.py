"""What the estimators that need a profile share: its tables, and a picture's colours."""

from dataclasses import replace

import numpy as np

from ccstream.colour.bases import Basis
from ccstream.colour.transfer import Floats
from ccstream.core.profile import Profile, generic
from ccstream.light.estimators.confidence import judged
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail

_DARK = 0.02  # of a bright cell's light; below it, colour is mostly noise


class Camera:
    def __init__(self, profile: Profile | None) -> None:
        """Without tables of its own, it has the generic ones."""
        self.profile, self._own = profile, bool(profile and profile.tables)
        self._known = profile if profile and profile.tables else generic()
        assert self._known.tables
        self.tables = self._known.tables.arrays

    def knows_lights(self, thumbnail: Thumbnail) -> bool:
        """An unknown sensor's white may have any colour."""
        return self._own or thumbnail.transfer != "linear"

    def basis(self, thumbnail: Thumbnail) -> Basis:
        return (self.knows_lights(thumbnail) and self._known.gains_basis) or "identity"

    def colours(self, thumbnail: Thumbnail) -> Floats:
        """n×3, of the cells that are neither clipped nor dark; never empty, and never zero."""
        weights = thumbnail.weights.ravel()
        cells = thumbnail.planes_in(self.basis(thumbnail)).reshape(3, -1)
        cells = cells[:, weights >= 0.7 * weights.max()]
        light = cells.sum(0)
        bright = np.sort(light)[int(0.98 * len(light))]
        return cells[:, light >= _DARK * bright].T.astype(np.float64) + 1e-3 * bright + 1e-9

    def light(self, colour: Floats, trust: float, thumbnail: Thumbnail) -> Illuminant:
        """`trust` is the method's own, from 0 to 1."""
        primaries, basis = thumbnail.primaries, self.basis(thumbnail)
        if not thumbnail.included.any():
            return Illuminant.from_colours(np.ones(3), 0, primaries)
        light = Illuminant.from_colours(colour, 1, primaries, basis)
        return replace(light, confidence=float(trust) * judged(light.rgb, thumbnail).confidence)
