"""A glance at a frame, to tell whether the tracker would see anything new in it.

Most of a webcam's frames are like the one before, and tracking them all would cost a third as
much as correcting them.
"""

import numpy as np

from ccstream.core.frame import Array, Frame

LONGEST = 0.1  # seconds between frames that are tracked whatever they show
_SAMPLES = 24  # along each side of each plane
# In 8-bit codes: the mean change of any one channel, as when the light changes, and the mean
# size of all changes, as at a cut. Each is a little above a webcam's noise.
_SHIFT, _STIR = 0.3, 3.0


class Stillness:
    def __init__(self) -> None:
        self._time = -np.inf
        self._kind: object = None
        self._samples: Array = np.zeros(0)

    def is_as_before(self, frame: Frame, may_be: bool) -> bool:
        """Whether it is much like the last frame of which the answer was no."""
        samples, time = _glance(frame), float(frame.time)
        kind = (frame.layout, frame.tags, frame.width, frame.height)
        if may_be and kind == self._kind and 0 < time - self._time < LONGEST - 1e-3:
            change, code = samples - self._samples, frame.layout.peak / 255 * samples.shape[1]
            shift, stir = np.abs(change.sum(1)).max(), np.abs(change).sum() / len(change)
            if shift < _SHIFT * code and stir < _STIR * code:
                return True
        self._time, self._kind, self._samples = time, kind, samples
        return False


def _glance(frame: Frame) -> Array:
    """Channels × samples."""
    channels = [frame.channel(name) for name in frame.layout.family]
    counts = [min(side, _SAMPLES) for side in channels[-1].shape]
    grids = []
    for channel in channels:
        down, across = (side // count for side, count in zip(channel.shape, counts, strict=True))
        grids.append(channel[down // 2 :: down, across // 2 :: across][: counts[0], : counts[1]])
    return np.array(grids, np.float32).reshape(3, -1)
