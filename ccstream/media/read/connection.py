"""One connection to a camera or a network stream, with a deadline on every wait."""

import errno
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any

import av

from ccstream.core.errors import MediaError
from ccstream.core.layout import MAX_PIXELS, size_problem
from ccstream.media.items import Packet, Programme, Track
from ccstream.media.pyav.helpers import detached, fraction, open_container, own_packet, reason

_UNTIMED = ("mpjpeg", "mjpeg", "jpeg_pipe", "h264", "hevc")  # FFmpeg makes their timestamps up
_SEGMENTED = ("hls", "dash")  # seconds of video come at once
_COMMON_RATES = (5, 10, 15, 20, 24, 25, 30, 50, 60)
_POLL_SECONDS = 0.001  # for a camera that has no frame yet


class SourceError(MediaError):
    """A source is not there, or has gone. `number` is the system's or FFmpeg's error code."""

    def __init__(self, why: str, number: int = 0, detail: str = "") -> None:
        super().__init__(why)
        self.number = number
        self.detail = detail  # FFmpeg's last log line, which may hold a URL's secrets


@dataclass(frozen=True)
class Address:
    """What to hand to FFmpeg."""

    name: str  # as it appears in messages
    target: str = field(repr=False)
    options: dict[str, str]
    device_format: str | None = None  # for a camera
    rate: Fraction | None = None  # where it is known beforehand
    patience: float = 1  # a factor on the timeout of a read


class Connection:
    """Use it from one thread. Its programme and packets stay valid after it has closed."""

    def __init__(self, address: Address, timeout: float, stopping: Callable[[], bool]) -> None:
        self._timeout, self._stopping = timeout, stopping
        self._patience = timeout * address.patience
        # Half a second of video tells its rate; FFmpeg's default is to wait for five.
        options = {"analyzeduration": "500000", "max_pixels": str(MAX_PIXELS), **address.options}
        began = time.monotonic()
        try:
            self._container = container = open_container(
                address.target,
                "r",
                format=address.device_format,
                options=options,
                timeout=(timeout, self._patience),
            )
        except av.FFmpegError as error:
            raise self._failure(error, began) from None
        self._packets: Iterator[Any] = iter(())
        self._interval = 0.0
        try:
            kind = container.format.name
            self.timed = kind not in _UNTIMED
            whole = kind in ("rtsp", *_SEGMENTED) or (container.size or 0) > 0
            self.finite = whole and bool(container.duration or kind == "jpeg_pipe")
            self.ahead = self.finite or kind in _SEGMENTED  # whether it comes faster than it plays
            self._describe(address)
        except BaseException:
            self.close()
            raise

    def read(self) -> Packet:
        """The next packet of a video or audio track. Raises EOFError at a finite stream's end."""
        if self.ahead:  # it has been left waiting, through no fault of its own
            self._video_at = time.monotonic()
        while True:
            data = self._next()
            if track := self._tracks.get(data.stream_index):
                return Packet(self.programme, track, own_packet(data), time.monotonic())

    def close(self) -> None:
        self._packets = iter(())  # its last packet may lie in a buffer of the camera's
        self._container.close()

    def _describe(self, address: Address) -> None:
        streams = self._container.streams
        video = streams.best("video")
        if video is None or video.codec_context is None:
            raise SourceError("it holds no video that can be decoded")
        if problem := size_problem(video.codec_context.width, video.codec_context.height):
            raise SourceError(problem)
        self.size = video.codec_context.width, video.codec_context.height
        self._video_index, self._video_at = video.index, time.monotonic()
        tracks = [
            Track(s.index, s.type, s.codec_context.codec.canonical_name, stream=detached(s))
            for s in (video, *streams.audio[:1])
            if s.codec_context is not None
        ]
        self._tracks = {track.index: track for track in tracks}
        rate = address.rate or fraction(video.guessed_rate)
        if not (self.timed or self.finite) or not rate or not 0.1 <= rate <= 1000:
            rate = self._measured_rate()
        self._interval = float(1 / rate)
        kind = self._container.format.name
        self.programme = Programme(address.name, kind, tracks[0], rate, others=tuple(tracks[1:]))

    def _measured_rate(self) -> Fraction:
        """From when pictures arrive, over about half a second that is then thrown away."""
        arrivals: list[float] = []
        while len(arrivals) < 3 or arrivals[-1] - arrivals[0] < 0.5:
            if self._next().stream_index == self._video_index:
                arrivals.append(time.monotonic())
        gaps = [b - a for a, b in pairwise(arrivals) if b - a > 0.002]  # the rest were waiting
        rate = 1 / statistics.median(gaps or [0.002])
        common = min(_COMMON_RATES, key=lambda known: abs(known - rate))
        return Fraction(common if abs(common - rate) < 0.1 * rate else max(round(rate), 1))

    def _next(self) -> Any:
        while not self._stopping():
            began = time.monotonic()
            if began - self._video_at > self._patience + self._interval:
                raise SourceError(f"no picture came for {self._patience:g} s", errno.ETIMEDOUT)
            try:
                data = next(self._packets, None)
                if data is None:
                    self._packets = self._container.demux()
                    data = next(self._packets)
            except BlockingIOError:  # ordinary for a camera, and it ends PyAV's generator
                time.sleep(max(self._video_at + 0.8 * self._interval - began, _POLL_SECONDS))
                continue
            except av.FFmpegError as error:
                failure = self._failure(error, began)
                cut = isinstance(error, av.InvalidDataError)  # which is how MJPEG's demuxer ends
                raise SourceError("the stream broke off") if cut else failure from None
            if time.monotonic() - began >= self._patience:
                continue  # FFmpeg timed out, and gave what its parser still held
            if data.size:
                if data.stream_index == self._video_index:
                    self._video_at = time.monotonic()
                return data
            if data.pts is None:  # PyAV's mark of the end; a camera's bad frame is empty too
                break
        if self.finite and not self._stopping():
            raise EOFError
        raise SourceError("the stream ended")

    def _failure(self, error: av.FFmpegError, began: float) -> SourceError:
        if isinstance(error, av.ExitError) or time.monotonic() - began >= self._timeout:
            return SourceError(f"nothing came for {self._timeout:g} s", errno.ETIMEDOUT)
        detail = reason(error)
        return SourceError(error.strerror or "unknown error", error.errno or 0, detail)
