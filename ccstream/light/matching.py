"""How two cameras differ in colour, from the things that both of them see."""

from collections import deque
from collections.abc import Sequence

import cv2
import numpy as np

from ccstream.colour.bases import Basis
from ccstream.colour.transfer import Floats
from ccstream.core.frame import Frame
from ccstream.light.illuminant import chroma_size
from ccstream.light.thumbnail import make_thumbnail

_SIDE = 400  # pixels along the longer side, at which features are found
_PATCH = 3.0  # pixels; the Gaussian over which a feature's colour is taken
_LEAST_PAIRS = 12
_AGREEMENT = 0.08  # chroma, within which half of the pairs must lie
_EVERY_SECONDS, _GLIDE_SECONDS = 0.5, 1.0
_KEPT = 5  # measurements, of which the median counts


class Landmarks:
    """A picture's features, each with the chroma around it."""

    def __init__(self, frame: Frame, basis: Basis) -> None:
        thumbnail = make_thumbnail(frame, _SIDE)
        planes = thumbnail.planes_in(basis)
        grey = np.sqrt(planes[1] / (np.percentile(planes[1], 99) + 1e-6))  # whatever the exposure
        finder = cv2.ORB.create(500, nlevels=4, edgeThreshold=15, fastThreshold=7)
        points: Sequence[cv2.KeyPoint] = ()
        self.descriptors = None
        if min(grey.shape) > 31:
            found = finder.detectAndCompute(np.uint8(255 * np.minimum(grey, 1)), None)  # type: ignore[call-overload]
            points, self.descriptors = found
        columns, rows = np.reshape([point.pt for point in points], (-1, 2)).astype(int).T
        *light, valid = (
            cv2.GaussianBlur(plane, (0, 0), _PATCH)[rows, columns]
            for plane in (*planes, thumbnail.valid)
        )
        logs = np.log(np.transpose(light) + 1e-5)
        self.chroma, self.usable = logs[:, ::2] - logs[:, 1:2], valid > 0.9

    def difference_from(self, other: "Landmarks") -> Floats | None:
        """In chroma. None if they have too little in common."""
        if self.descriptors is None or other.descriptors is None:
            return None
        candidates = cv2.BFMatcher(cv2.NORM_HAMMING).knnMatch(
            self.descriptors, other.descriptors, 2
        )
        clear = [x[0] for x in candidates if len(x) == 2 and x[0].distance < 0.75 * x[1].distance]
        ours, theirs = np.reshape([(x.queryIdx, x.trainIdx) for x in clear], (-1, 2)).astype(int).T
        steps = (self.chroma[ours] - other.chroma[theirs])[self.usable[ours] & other.usable[theirs]]
        if len(steps) < _LEAST_PAIRS:
            return None
        middle = np.median(steps, axis=0)
        return middle if np.median(chroma_size(steps - middle)) < _AGREEMENT else None


class Difference:
    """One camera's, steadied over time. It stays as it was while nothing is seen in common."""

    def __init__(self) -> None:
        self.chroma: Floats | None = None
        self._measured: deque[Floats] = deque(maxlen=_KEPT)
        self._measured_at = self._time = -np.inf

    def update(self, frame: Frame, reference: Frame, basis: Basis) -> None:
        now = float(frame.time)
        if abs(now - self._measured_at) >= _EVERY_SECONDS:
            self._measured_at = now
            found = Landmarks(frame, basis).difference_from(Landmarks(reference, basis))
            self._measured.extend([] if found is None else [found])
        if self._measured:
            target = np.median(self._measured, axis=0)
            share = -np.expm1(-abs(now - self._time) / _GLIDE_SECONDS)
            self.chroma = (
                target if self.chroma is None else self.chroma + share * (target - self.chroma)
            )
        self._time = now
