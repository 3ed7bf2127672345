"""Coded video to frames, with every frame that can be decoded and timestamps that rise."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import av
from av.video.reformatter import VideoReformatter

from ccstream.core.errors import MediaError
from ccstream.core.frame import CAPTIONED, Frame, stamped
from ccstream.core.layout import MAX_PIXELS, size_problem
from ccstream.media import log
from ccstream.media.items import ORIGIN, Origin, Packet, Programme
from ccstream.media.origin import describe_origin
from ccstream.media.pixels import from_av
from ccstream.media.pyav.helpers import copy_packet, errors_logged, fraction, new_decoder, side_data
from ccstream.media.tags import unsupported
from ccstream.media.timeline import Timeline

_ALPHA_DECODERS = {"vp9": "libvpx-vp9", "vp8": "libvpx"}  # FFmpeg's own drop the alpha
_MAX_HISTORY_BYTES = 64 * 2**20
_REORDERING = 64  # packets; more than any decoder and its threads hold back


@dataclass
class _Sent:
    packet: Packet
    shown: bool = False


class VideoDecoder:
    """Decodes with frame threads until the first error, and then again without them.

    When a threaded decoder fails, PyAV loses the good frames that the other threads held. So
    the packets since the last keyframe are kept, to be replayed. They go to the decoder with
    a serial number in place of their timestamp, by which its frames are then recognised.
    """

    def __init__(self, programme: Programme) -> None:
        self._programme = programme
        self._stream = programme.video.stream
        self._time_base = fraction(self._stream.time_base) or 1 / programme.rate
        self._context = self._open("AUTO")
        self._threaded = self._replayable = True
        self._history: dict[int, _Sent] = {}
        self._history_bytes = self._serial = self._sequence = 0
        self._timeline, self._reformatter = Timeline(), VideoReformatter()
        # AVI stores only decoding times, and FFmpeg's guesses at these codecs' order are wrong.
        scrambled = programme.container == "avi" and programme.video.codec in ("h264", "hevc")
        self._times_in_order: deque[int | None] | None = deque() if scrambled else None
        self._origin: Origin | None = None
        self._errors_before = errors_logged[self._context.name]
        self._damaged = False
        self.last_packet: Packet | None = None  # that of the frame just given

    def decode(self, packet: Packet) -> Iterator[Frame]:
        self._serial += 1
        self._history[self._serial] = _Sent(packet)
        self._history_bytes += packet.data.size
        if self._times_in_order is not None:
            self._times_in_order.append(packet.data.dts)
        if self._history_bytes > _MAX_HISTORY_BYTES and len(self._history) > _REORDERING:
            self._forget_before(self._serial - _REORDERING)
            self._replayable = False
        try:
            yield from self._frames(self._send(self._serial))
        except av.FFmpegError as error:
            self._note(error)
            yield from self._replay()

    def flush(self) -> Iterator[Frame]:
        for _ in range(2):
            try:
                yield from self._frames(self._context.decode(None))
            except av.FFmpegError as error:
                self._note(error)
            if not self._threaded or all(sent.shown for sent in self._history.values()):
                break
            yield from self._replay()

    def report(self) -> None:
        name = self._programme.name
        if not self._sequence:
            raise MediaError(f"no frame of {name} can be decoded; check that the file is whole")
        if self._damaged or errors_logged[self._context.name] > self._errors_before:
            log.warning(
                f"{name} has damaged video; all {self._sequence} frames that decode are kept"
            )
        if self._timeline.repairs:
            log.warning(
                f"{name} has repeated or backward timestamps; {self._timeline.repairs} were moved"
            )

    def close(self) -> None:
        self._context.flush_buffers()  # parks the threads; freeing busy ones has hung at exit

    def _open(self, threads: str) -> Any:
        context = new_decoder(self._stream)
        tags = {key.lower(): value for key, value in self._programme.video.metadata.items()}
        if tags.get("alpha_mode") == "1" and context.name in _ALPHA_DECODERS:
            context = av.CodecContext.create(_ALPHA_DECODERS[context.name], "r")
        context.thread_type = threads
        context.options = {**context.options, "max_pixels": str(MAX_PIXELS)}
        return context

    def _send(self, serial: int) -> list[Any]:
        data = copy_packet(self._history[serial].packet.data)
        data.pts, data.dts = serial, None
        return self._context.decode(data)

    def _note(self, error: av.FFmpegError) -> None:
        if problem := size_problem(self._context.width, self._context.height):
            raise MediaError(f"{self._programme.name}: {problem}") from error
        self._damaged = True

    def _replay(self) -> Iterator[Frame]:
        if not (self._threaded and self._replayable):
            return
        self.close()
        self._context, self._threaded = self._open("SLICE"), False
        for serial in list(self._history):
            try:
                if serial in self._history:
                    yield from self._frames(self._send(serial))
            except av.FFmpegError as error:
                self._note(error)

    def _forget_before(self, serial: int) -> None:
        for old in [number for number in self._history if number < serial]:
            self._history_bytes -= self._history.pop(old).packet.data.size

    def _frames(self, pictures: list[Any]) -> Iterator[Frame]:
        for picture in pictures:
            sent = self._history.get(picture.pts)
            if picture.pts is not None and (sent is None or sent.shown) and not self._threaded:
                continue  # replayed
            if sent:
                sent.shown = True
                if sent.packet.data.is_keyframe:
                    self._forget_before(picture.pts)
                    self._replayable = True
            if not (sent and sent.packet.hidden):
                yield self._frame(picture, sent.packet if sent else None)

    def _frame(self, picture: av.VideoFrame, packet: Packet | None) -> Frame:
        if problem := size_problem(picture.width, picture.height):
            raise MediaError(f"{self._programme.name}: {problem}")
        self._damaged |= picture.is_corrupt
        if self._origin is None:
            self._origin = describe_origin(self._programme, picture)
            for tag in unsupported(self._origin.codes):
                log.warning(
                    f"{self._programme.name} uses colour {tag}, which is treated as ordinary video"
                )
        stamp = packet.data.pts if packet else None
        if self._times_in_order:
            stamp = self._times_in_order.popleft()
        ticks = packet.data.duration if packet else None
        duration = ticks * self._time_base if ticks and ticks > 0 else 1 / self._programme.rate
        if self._context.has_b_frames and "mp4" in self._programme.container:
            # There a packet lasts until the next is decoded, which may be long after it is shown.
            duration = (
                duration if duration * self._programme.rate < 1.5 else 1 / self._programme.rate
            )
        properties: dict[str, Any] = {ORIGIN: self._origin}
        if "A53_CC" in side_data(picture):
            properties[CAPTIONED] = picture
        self._sequence, self.last_packet = self._sequence + 1, packet
        return stamped(
            from_av(picture, self._reformatter),
            properties,
            time=self._timeline.place(None if stamp is None else stamp * self._time_base, duration),
            duration=Fraction(duration),
            sequence=self._sequence - 1,
            captured=packet.captured if packet else 0.0,
            interlaced=picture.interlaced_frame
            or self._origin.field_order in ("tt", "bb", "tb", "bt"),
        )
