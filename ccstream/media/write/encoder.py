"""Frames to coded video, keeping their timestamps and how they are to be shown."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import av
from av.codec.context import Flags

from ccstream.core.errors import MediaError
from ccstream.core.frame import CAPTIONED, Frame
from ccstream.core.layout import LAYOUTS, Layout
from ccstream.media import log
from ccstream.media.containers import Container
from ccstream.media.items import Origin
from ccstream.media.origin import origin_of
from ccstream.media.pixels import Converter, is_translucent, nearest_layout, set_tag_codes
from ccstream.media.pyav.helpers import fraction, reason
from ccstream.media.tags import read_tags, write_tags
from ccstream.media.write.codecs import (
    X265_SMALLEST,
    Quality,
    choose_format,
    choose_tags,
    encoder_options,
)

_CODES_FIELDS = ("libx264", "mpeg2video", "mpeg4", "prores_ks")
_CARRIES_CAPTIONS = ("libx264", "libx265", "mpeg2video")
_FIXED_RATE = ("mpeg1video", "mpeg2video")


class VideoEncoder:
    """The video stream of one output, set up from its first frame."""

    def __init__(
        self,
        output: Any,
        container: Container,
        encoder: str,
        quality: Quality,
        first: Frame,
        origin: Origin,
        name: str,
    ) -> None:
        self._name, self._encoder, self._container = name, encoder, container
        self._live = live = quality.delivery != "file"
        # These take an odd size only as 4:4:4, which few live players or servers do.
        self._trims = live and encoder in ("libx264", "libx265")
        first = self._trimmed(first)
        self._size = (first.width, first.height)
        if encoder == "libx265" and min(self._size) < X265_SMALLEST:
            raise MediaError(f"hevc needs {X265_SMALLEST} pixels a side for {name}; choose h264")
        self._warned: set[str] = set()
        self._frames_given = 0
        format_name = choose_format(encoder, container, first, origin, live)
        self._layout = layout = nearest_layout(format_name)
        source_tags = read_tags(origin.codes, LAYOUTS[origin.layout], *self._size)
        tags = choose_tags(encoder, layout, first, source_tags, live)
        self.codes = write_tags(tags, origin.codes, layout, self._size)
        self._checked: Layout | None = None

        self._constant_rate = container.constant_rate or encoder in _FIXED_RATE
        self._time_base = (
            1 / origin.rate if self._constant_rate else _fine(origin.time_base, encoder)
        )
        # These containers have no start offset, so the first frame is at zero.
        self.shift = -first.time if container.constant_rate else Fraction(0)
        self._last: int | None = None
        self._durations: dict[int, int] = {}

        self.stream = output.add_stream(encoder, origin.rate)
        context = self.stream.codec_context
        context.width, context.height = self._size
        context.pix_fmt = "pal8" if encoder == "gif" else format_name
        context.time_base = self.stream.time_base = self._time_base
        context.thread_type = "AUTO"  # PyAV's default, slices, is slower and codes worse
        context.options = encoder_options(encoder, quality, container, layout, origin)
        if encoder == "libx265" and container.is_quicktime:
            context.codec_tag = "hvc1"  # Apple's players refuse the default, hev1
        set_tag_codes(context, self.codes)
        finish = self._set_presentation(context, origin)
        if encoder == "gif":
            finish.append(("paletteuse", "new=1"))
        self._convert = Converter(format_name, tags, self._size, tuple(finish))
        try:
            context.open()
        except av.FFmpegError as error:
            raise MediaError(
                f"{encoder} cannot code {first.width}x{first.height} {format_name} for {name} "
                f"({reason(error)}); choose another codec, such as ffv1 in .mkv"
            ) from error

    @property
    def headers(self) -> bytes:
        """What a decoder is told once, for the whole stream."""
        return bytes(self.stream.codec_context.extradata or b"")

    def encode(self, frame: Frame) -> list[Any]:
        frame = self._trimmed(frame)
        self._frames_given += 1
        if (frame.width, frame.height) != self._size:
            width, height = self._size
            self._warn(f"the picture's size changes; every frame is fitted to {width}x{height}")
        if not self._layout.has_alpha and is_translucent(frame):
            self._warn(f"{self._encoder} drops the alpha channel; .mov, .mkv and .webm keep it")
        if frame.layout is not self._checked:
            self._report_losses(frame)
        carrier = frame.properties.get(CAPTIONED)
        if carrier and self._encoder not in _CARRIES_CAPTIONS:
            self._warn(f"{self._encoder} drops the closed captions; h264 and hevc keep them")
            carrier = None
        elif carrier and not isinstance(carrier, av.VideoFrame):
            self._warn("closed captions are dropped; run decode and encode in the main process")
            carrier = None
        picture = self._convert(frame, carrier)
        set_tag_codes(picture, self.codes)
        previous = self._last
        picture.time_base, picture.pts = self._time_base, self._stamp(frame)
        if previous in self._durations:
            self._durations[previous] = picture.pts - previous
        picture.pict_type = av.video.frame.PictureType.NONE
        self._durations[picture.pts] = max(round(frame.duration / self._time_base), 1)
        return self._with_durations(self.stream.encode(picture))

    def flush(self, following: Fraction | None = None) -> list[Any]:
        """`following` is the time of the next frame, if another encoder has that."""
        if following is not None and self._last in self._durations:
            self._durations[self._last] = round(following / self._time_base) - self._last
        packets = self._with_durations(self.stream.encode(None))
        if self._frames_given < 3:  # x265 sets no decoding times yet; two are never reordered
            for packet in packets:
                packet.dts = packet.pts
        return packets

    def _trimmed(self, frame: Frame) -> Frame:
        size = [side - (side % 2 and side > 1) for side in (frame.width, frame.height)]
        if not self._trims or size == [frame.width, frame.height]:
            return frame
        pairs = zip(frame.planes, frame.layout.shapes(*size), strict=True)
        return replace(frame, planes=tuple(plane[: shape[0], : shape[1]] for plane, shape in pairs))

    def _set_presentation(self, context: Any, origin: Origin) -> list[tuple[str, str]]:
        """Returns the filters that mark each frame likewise, which PyAV itself cannot do."""
        marks = []
        if origin.display_matrix:
            self.stream.set_display_matrix(origin.display_matrix)
        if aspect := origin.pixel_aspect:
            context.sample_aspect_ratio = aspect
            if aspect != 1:
                marks.append(("setsar", f"sar={aspect}:max=65535"))
        if origin.field_order != "unknown":
            context.options = {**context.options, "field_order": origin.field_order}
        if origin.field_order not in ("unknown", "progressive"):
            marks.append(("setfield", "tff" if origin.field_order[0] == "t" else "bff"))
            if self._encoder in _CODES_FIELDS:
                context.flags |= Flags.interlaced_dct | Flags.interlaced_me
        return marks

    def _stamp(self, frame: Frame) -> int:
        """The frame's timestamp, at least one of the muxer's own ticks after the last."""
        exact = (frame.time + self.shift) / self._time_base
        stamp = round(exact)
        if self._last is not None:
            tick = (fraction(self.stream.time_base) or self._time_base) / self._time_base
            if self._container.muxer == "yuv4mpegpipe":  # it has no timestamps at all
                stamp = self._last + 1
            elif int(stamp / tick + Fraction(1, 2)) <= int(self._last / tick + Fraction(1, 2)):
                stamp = max(stamp, self._last + int(-(-tick // 1)))
        if self._constant_rate and abs(stamp - exact) > Fraction(1, 4):
            self._warn("it has a constant frame rate, so timestamps moved; .mp4 and .mkv keep them")
        if self._encoder == "gif" and frame.duration < Fraction(1, 50):
            self._warn("players slow a GIF of over 50 frames a second; choose .mp4 or .webm")
        self._last = stamp
        return stamp

    def _with_durations(self, packets: list[Any]) -> list[Any]:
        for packet in packets:
            packet.duration = self._durations.pop(packet.pts, packet.duration)
        return packets

    def _report_losses(self, frame: Frame) -> None:
        self._checked, layout = frame.layout, self._layout
        # A frame's own layout is what counts, unless a node has converted it.
        source = frame.layout if frame.layout.family != "rgb" else LAYOUTS[origin_of(frame).layout]
        if layout.family == "grey" != frame.layout.family:
            self._warn("the first frame is monochrome, so later frames lose their colour")
        if layout.depth < source.depth and frame.layout.depth > 8:
            self._warn(f"{self._encoder} is given {layout.depth} of {source.depth} bits")
        if source.family != "yuv" or layout.family != "yuv" or self._live:
            return
        if any(a > b for a, b in zip(layout.chroma_shift, source.chroma_shift, strict=True)):
            self._warn(f"{self._encoder} lowers the chroma from {source.name} to {layout.name}")

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.warning(f"{self._name}: {message}")


def _fine(time_base: Fraction, encoder: str) -> Fraction:
    """A time base that holds the source's times exactly, with room between them for repairs."""
    while time_base > Fraction(1, 1000):
        time_base /= 2
    if encoder == "mpeg4" and time_base.denominator > 65535:  # its field has 16 bits
        return Fraction(1, 60000)
    return time_base
