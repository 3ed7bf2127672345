"""Coded video to frames with no delay, for a stream that may be joined anywhere."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import av
from av.video.reformatter import VideoReformatter

from ccstream.core.errors import MediaError
from ccstream.core.frame import Frame, stamped
from ccstream.core.layout import MAX_PIXELS, size_problem
from ccstream.media.items import ORIGIN, UNSPECIFIED, Origin, Packet, Programme
from ccstream.media.origin import describe_origin
from ccstream.media.pixels import from_av
from ccstream.media.pyav.helpers import new_decoder
from ccstream.media.tags import matrix_code

CAMERA_FORMATS = ("video4linux2,v4l2", "dshow", "avfoundation")
_MOST_FOR_ONE_THREAD = 1920 * 1200  # pixels; each further thread delays video by a frame


class LiveDecoder:
    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        self._context = context = new_decoder(programme.video.stream)
        if context.width * context.height > _MOST_FOR_ONE_THREAD:
            context.thread_type = "AUTO"
        else:
            context.thread_count = 1
        context.options = {**context.options, "max_pixels": str(MAX_PIXELS)}
        self._origin: Origin | None = None
        self._duration = 1 / programme.rate
        self._reformatter = VideoReformatter()
        self._last: Packet | None = None

    def decode(self, packet: Packet | None) -> Iterator[Frame]:
        """None is the end. Damage is passed over, since the next keyframe mends it."""
        self._last = packet or self._last
        try:
            pictures = self._context.decode(packet.data if packet else None)
        except av.FFmpegError:
            return
        for picture in pictures:
            yield self._frame(picture)

    def close(self) -> None:
        self._context.flush_buffers()  # parks the threads; freeing busy ones has hung at exit

    def _frame(self, picture: Any) -> Frame:
        assert self._last
        if problem := size_problem(picture.width, picture.height):
            raise MediaError(f"{self.programme.name}: {problem}")
        if self.programme.container in CAMERA_FORMATS and picture.colorspace == UNSPECIFIED:
            picture.colorspace = matrix_code("bt601")  # webcams use it at every size
        if self._origin is None:
            origin = describe_origin(self.programme, picture)
            self._origin = replace(origin, time_base=Fraction(self._last.data.time_base))
        stamp = self._last.data.pts if picture.pts is None else picture.pts
        return stamped(
            from_av(picture, self._reformatter),
            {ORIGIN: self._origin},
            time=stamp * self._origin.time_base,
            duration=self._duration,
            captured=self._last.captured,
            interlaced=picture.interlaced_frame,
        )
