"""Steady how a local light varies over the picture.

While most of the view stays as it was, a change in one place is more likely an object than a
light, and has to last before it is believed. When the view moves, the variation moves with it.
"""

from collections import deque

import numpy as np

from ccstream.colour.bases import Basis
from ccstream.colour.transfer import Floats
from ccstream.light.illuminant import Illuminant

_SAMPLES = 23  # nine seconds of estimates, whose median is the target
_GLIDE_SECONDS = 0.5


class Variation:
    def __init__(self, estimate: Illuminant, basis: Basis) -> None:
        self._basis = basis
        self._current = self._target = self._layers(estimate)
        self._samples = deque([self._current] * _SAMPLES, _SAMPLES)

    def add(self, estimate: Illuminant, view_changed: bool) -> None:
        layers = self._layers(estimate)
        if layers.shape != self._current.shape:  # the picture's proportions have changed
            self._current, view_changed = layers, True
        if view_changed:
            self._target = layers
            self._samples.extend([layers] * _SAMPLES)
        else:
            self._samples.append(layers)
            self._target = np.sort(np.stack(self._samples, -1))[..., _SAMPLES // 2]

    def advance(self, seconds: float) -> tuple[Floats, Floats | None]:
        """h×w×2 of each place's chroma less the mean, and the h×w level if the light has one."""
        share = -np.expm1(-seconds / _GLIDE_SECONDS)
        layers = self._current = self._current + share * (self._target - self._current)
        return layers[..., :2], np.exp(layers[..., 2]) if layers.shape[2] > 2 else None

    def _layers(self, estimate: Illuminant) -> Floats:
        chroma = estimate.chroma(self._basis)
        shape = chroma - chroma.mean((0, 1))
        layers = (
            shape if estimate.level is None else np.dstack([shape, np.log(estimate.level + 1e-9)])
        )
        return layers.astype(np.float32)
