"""Frames as a screen or a video call takes them: upright 8-bit 4:2:0, raw or as JPEG."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import av
import numpy as np

from ccstream.core.frame import Array, ColourTags, Frame
from ccstream.core.layout import LAYOUTS
from ccstream.core.orientation import UPRIGHT
from ccstream.kernels.i420 import LEAST_WIDTH, to_i420
from ccstream.media.items import ORIGIN
from ccstream.media.orientation import turn_of, upright
from ccstream.media.pixels import Converter, for_display, plane_views

_I420 = LAYOUTS["yuv420p"]
_JPEG_QUANTISER = 3  # about quality 85


def shown_size(frame: Frame, widest: int | None = None) -> tuple[int, int]:
    """Upright, with square pixels and even sides."""
    origin = frame.properties.get(ORIGIN)
    size = [frame.width * float((origin and origin.pixel_aspect) or 1), frame.height]
    width, height = size[::-1] if turn_of(frame).sideways else size
    scale = min((widest or width) / width, 1)
    return max(round(width * scale / 2), 1) * 2, max(round(height * scale / 2), 1) * 2


class Fitter:
    """Fits frames into one size, with BT.601's matrix, which is what such consumers assume."""

    def __init__(self, size: tuple[int, int], full_range: bool) -> None:
        self.size = size
        tags = ColourTags("bt601", full_range)
        self._converters = {
            stretch: Converter(_I420.name, tags, size, quick=True, stretch=stretch)
            for stretch in (False, True)
        }

    def picture(self, frame: Frame) -> Any:
        same_shape = np.allclose(shown_size(frame, self.size[0]), self.size, atol=2)
        return self._converters[same_shape](replace(upright(for_display(frame)), interlaced=False))

    def i420(self, frame: Frame) -> Array:
        """The three planes, one after the other, from a fitter for the limited range."""
        stored = (frame.tags.matrix, turn_of(frame), frame.width, frame.height)
        planar = frame.layout.name in ("yuv420p", "yuv422p") and frame.width >= LEAST_WIDTH
        if planar and stored == ("bt601", UPRIGHT, *self.size):  # as a webcam's frames are
            return to_i420(frame.planes, frame.tags.full_range)
        return np.concatenate(plane_views(self.picture(frame), _I420), axis=None)


class JpegMaker:
    def __init__(self, widest: int | None = None) -> None:
        self._widest = widest
        self._fitter: Fitter | None = None
        self._count = 0

    def __call__(self, frame: Frame) -> bytes:
        size = shown_size(frame, self._widest)
        if self._fitter is None or self._fitter.size != size:
            self._fitter = Fitter(size, full_range=True)
            self._encoder: Any = av.CodecContext.create("mjpeg", "w")
            self._encoder.width, self._encoder.height = size
            self._encoder.pix_fmt, self._encoder.color_range = _I420.name, 2
            self._encoder.time_base, self._encoder.thread_count = Fraction(1, 30), 1
            fixed = dict.fromkeys(("qmin", "qmax"), str(_JPEG_QUANTISER))
            self._encoder.options = {**fixed, "huffman": "default"}  # "optimal" takes two passes
        picture = self._fitter.picture(frame)
        self._count += 1
        picture.pts, picture.time_base = self._count, self._encoder.time_base
        return b"".join(map(bytes, self._encoder.encode(picture)))
