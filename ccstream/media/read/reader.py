"""Open a source and hand out its coded packets."""

import os
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.stream import Discard, Disposition

from ccstream.core.errors import MediaError, UsageError
from ccstream.core.layout import MAX_PIXELS, size_problem
from ccstream.media import log
from ccstream.media.items import Opening, Packet, Programme, Track
from ccstream.media.locations import PIPE, is_named_pipe, shown
from ccstream.media.pipes import PipeReader
from ccstream.media.pyav.helpers import (
    errors_logged,
    field_order_and_chroma_location,
    fraction,
    is_described,
    open_container,
    reason,
)

DEFAULT_RATE = Fraction(25)
_MATROSKA = "matroska,webm"
_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg plays text files as video
_CATCH_UP_SECONDS = 2  # how far the other streams may lag behind the video in a file
_LOOK_FURTHER = {"probesize": str(100 * 2**20), "analyzeduration": str(3600 * av.time_base)}
_NO_COUNT = 2**30  # an AVI that was written to a pipe claims this many frames
_MAX_READ_ERRORS = 100  # in a row


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def check_readable(path: Path) -> None:
    try:
        empty = not _first_bytes(path)
    except OSError as error:
        remedy = (
            "name a file inside it" if isinstance(error, IsADirectoryError) else "check the path"
        )
        raise MediaError(f"cannot read {str(path)!r}: {error.strerror}; {remedy}") from error
    if empty:
        raise MediaError(f"{str(path)!r} is empty; copy or record it again")


class VideoReader:
    def __init__(self, location: str, stopping: Callable[[], bool]) -> None:
        self._name = shown(location, "standard input")
        self._pipe: PipeReader | None = None
        self._container: Any = None
        self._damage: str | None = None
        self._errors_before = errors_logged[_MATROSKA]
        try:
            self._open(location, stopping)
            self._packets = self._demux()
            self._peeked: deque[Any] = deque()
            self.programme = self._describe()
        except BaseException:
            self.close()
            raise
        self._tracks = {t.index: t for t in (self.programme.video, *self.programme.others)}
        self._reached: dict[int, Fraction] = {}  # by stream: where its packets have got to
        self._video_packets = 0
        self._video_bytes_end = 0

    def read(self) -> Packet | None:
        """The next packet of any track, or None at the end."""
        while (data := self._next()) is not None:
            track = self._tracks.get(data.stream_index)
            if track is None or track.cover:
                continue
            stamp = data.dts if data.pts is None else data.pts
            if stamp is not None:
                end = (stamp + (data.duration or 0)) * (fraction(data.time_base) or 0)
                self._reached[track.index] = max(end, self._reached.get(track.index, end))
            if track is self.programme.video:
                self._video_packets += 1
                self._video_bytes_end = (data.pos or 0) + data.size
            return Packet(self.programme, track, data, time.monotonic(), data.is_discard)
        return None

    def seek(self, stamp: int) -> None:
        """To a keyframe at about that timestamp of the video, or before it."""
        self._container.seek(stamp, stream=self.programme.video.stream)
        self._packets = self._demux()
        self._peeked.clear()

    def catch_up(self) -> Iterator[Packet]:
        """After stopping early, the other tracks' packets up to where the video got."""
        video = self.programme.video.index
        goal = self._reached.get(video)
        audio = [track.index for track in self.programme.others if track.kind == "audio"]
        while goal is not None and any(self._reached.get(i, goal - 1) < goal for i in audio):
            packet = self.read()
            if packet is None or self._reached[video] > goal + _CATCH_UP_SECONDS:
                return
            if packet.track.index != video:
                yield packet

    def report_damage(self) -> None:
        """Call once the end has been read."""
        if self.programme.container == _MATROSKA and errors_logged[_MATROSKA] > self._errors_before:
            self._damage = "part of it is unreadable"  # which this demuxer skips without failing
        if problem := self._damage or self._shortfall():
            log.warning(
                f"{self._name} is truncated or damaged ({problem}); what can be read is used"
            )

    def close(self) -> None:
        if self._container:
            self._container.close()
        if self._pipe:
            self._pipe.close()

    def _open(self, location: str, stopping: Callable[[], bool]) -> None:
        path = Path(location)
        if location == PIPE and os.isatty(0):
            raise UsageError("standard input is a terminal; pipe a video into it, or name a file")
        if location == PIPE or is_named_pipe(path):
            self._pipe = PipeReader(None if location == PIPE else path, stopping)
        else:
            check_readable(path)
        try:
            # Probing decodes a frame, which must not be of any size that a header claims.
            options = {"max_pixels": str(MAX_PIXELS), "pattern_type": "none"}
            file = self._pipe or path
            self._container = open_container(file, "r", options=options, buffer_size=2**20)
            if not self._pipe and not all(map(is_described, self._container.streams.audio)):
                self._container.close()  # some audio starts later than FFmpeg looks
                options |= _LOOK_FURTHER
                self._container = open_container(file, "r", options=options)
            self._opening = None if self._pipe else Opening(str(path.absolute()), options)
        except (av.FFmpegError, EOFError) as error:
            self._check_pipe()
            if self._pipe and not self._pipe.bytes_read:
                raise MediaError(
                    f"{self._name} is empty; check the program that feeds it"
                ) from None
            why = reason(error)
            if size := re.search(r"Picture size (\d+)x(\d+)", why):
                why = size_problem(int(size[1]), int(size[2])) or why
                raise MediaError(f"{self._name}: {why}") from error
            if "moov" in why and (self._pipe or b"ftyp" in _first_bytes(path)):
                raise MediaError(
                    f"{self._name} is not a whole MP4 file: its index is missing; "
                    "copy it again, or try a recovery tool"
                ) from error
            raise self._not_media(why) from error
        if self._container.format.name in _TEXT_FORMATS:
            raise self._not_media("it holds text")

    def _not_media(self, why: str) -> MediaError:
        return MediaError(
            f"{self._name} is not a video or picture that can be read ({why}); check the file"
        )

    def _check_pipe(self) -> None:
        if self._pipe and self._pipe.error:
            why = self._pipe.error.strerror
            raise MediaError(f"cannot read {self._name}: {why}; check the program that feeds it")

    def _describe(self) -> Programme:
        container = self._container
        covers = {s.index for s in container.streams if s.disposition & Disposition.attached_pic}
        videos = [s for s in container.streams.video if s.index not in covers]
        if not videos:
            holds = "only audio" if container.streams.audio else "no video"
            raise MediaError(f"{self._name} holds {holds}; give a file with a video stream")
        video = next((s for s in videos if s.disposition & Disposition.default), videos[0])
        if video.codec_context is None:
            raise MediaError(f"there is no decoder for the video in {self._name}; convert it first")
        if problem := size_problem(video.codec_context.width, video.codec_context.height):
            raise MediaError(f"{self._name}: {problem}")

        # Cover art comes as the first packets, and Matroska needs it for its header.
        self._peeked.extend(packet for _, packet in zip(covers, self._packets, strict=False))
        pictures = {p.stream_index: bytes(p) for p in self._peeked if p.stream_index in covers}
        tracks = [
            Track(
                s.index,
                s.type,
                _codec_name(s),
                dict(s.metadata),
                int(s.disposition),
                s,
                pictures.get(s.index),
                self._opening,
            )
            for s in container.streams
        ]
        chapters = tuple(container.chapters())
        rate = fraction(video.guessed_rate) or fraction(video.average_rate) or DEFAULT_RATE
        seconds = (container.duration or 0) / av.time_base
        frames = video.frames or round(seconds * (fraction(video.average_rate) or rate))
        return Programme(
            self._name,
            container.format.name,
            tracks[video.index],
            rate,
            frames if 0 < frames < _NO_COUNT else None,
            # QuickTime shows its chapter list a second time, as a data stream.
            tuple(
                t
                for t in tracks
                if t.index != video.index and not (chapters and t.codec == "bin_data")
            ),
            dict(container.metadata),
            chapters,
            *field_order_and_chroma_location(container, video.index),
        )

    def _next(self) -> Any:
        return self._peeked.popleft() if self._peeked else next(self._packets, None)

    def _demux(self) -> Iterator[Any]:
        """Every packet that can be read, going on past damage."""
        packets, failures = self._container.demux(), 0
        while failures < _MAX_READ_ERRORS:
            try:
                packet = next(packets, None)
            except OSError as error:
                why = error.strerror
                raise MediaError(f"cannot read {self._name}: {why}; check the disk") from error
            except av.FFmpegError as error:
                self._damage, failures = reason(error), failures + 1
                packets = self._container.demux()
                continue
            if packet is None and self._skip_missing_audio():
                packets = self._container.demux()
                continue
            if packet is None:
                break
            if packet.is_corrupt:
                self._damage = "a packet is incomplete"
            if packet.size:
                failures = 0
                yield packet
        self._check_pipe()

    def _skip_missing_audio(self) -> bool:
        """A cut MP4 seems to end at its first missing sound, though more video may be there."""
        others = [track.stream for track in self.programme.others]
        if "mp4" not in self._container.format.name or not self._shortfall():
            return False
        reading = [stream for stream in others if stream.discard != Discard.all]
        for stream in reading:
            stream.discard = Discard.all
        return bool(reading)

    def _shortfall(self) -> str | None:
        """Most demuxers take a cut file's end for the real one; its header may know better."""
        container, video = self._container, self.programme.video.stream
        if container.format.name == "yuv4mpegpipe":
            size = self._pipe.bytes_read if self._pipe else container.size
            return "the last frame is incomplete" if size > self._video_bytes_end > 0 else None
        if container.format.name == "mpegts" and not self._pipe:
            whole = any(container.size % packet_size == 0 for packet_size in (188, 192, 204))
            return None if whole else "the last packet is incomplete"
        if "mp4" in container.format.name and not self._pipe:
            missing = len(video.index_entries) - self._video_packets
            return f"{missing} frames are missing" if missing > 0 else None
        if not self._reached:
            return None
        promised = (container.duration or 0) / av.time_base
        if container.format.name == "avi":
            promised = float(video.frames % _NO_COUNT * (fraction(video.time_base) or 0))
        elif "matroska" not in container.format.name and container.format.name != "flv":
            return None  # the duration is an estimate, or was measured from the file as it is
        reached = float(max(self._reached.values()))
        slack = max(0.15, 2.5 / float(self.programme.rate))
        return (
            f"it ends at {reached:.1f} s of {promised:.1f}" if promised - reached > slack else None
        )


def _codec_name(stream: Any) -> str:
    if stream.codec_context is not None:
        return stream.codec_context.codec.canonical_name
    return (stream.name if stream.type == "data" else None) or "unknown"
