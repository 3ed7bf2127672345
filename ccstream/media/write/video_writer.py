"""One video file or stream: the encoded picture, and all that travels beside it."""

import heapq
import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import Any

import av

from ccstream.core.errors import MediaError, UsageError
from ccstream.core.frame import Frame
from ccstream.media import log
from ccstream.media.containers import CONTAINERS
from ccstream.media.items import CUT_SHORT, LIVE, Origin, Packet, Programme, Track
from ccstream.media.locations import shown
from ccstream.media.origin import origin_of
from ccstream.media.pipes import PipeWriter
from ccstream.media.pixels import for_display
from ccstream.media.pyav.helpers import fraction, open_container, reason
from ccstream.media.write import matroska
from ccstream.media.write.audit import losses
from ccstream.media.write.codecs import Quality, check_quality, default_encoder, find_encoder
from ccstream.media.write.destination import Destination
from ccstream.media.write.encoder import VideoEncoder
from ccstream.media.write.hdr import read_hdr
from ccstream.media.write.side_streams import Carrier, add_side_stream, lasting
from ccstream.media.write.staging import writing

_MAX_WAITING = 4096  # side packets held for the video to catch up: over a minute of audio
_SOUND_ONLY: dict[str, Any] = {"subtitles": (), "any_subtitles": False, "any_audio": False}
# No more than half a second stays in memory, which is all that a killed process loses.
_RECORDING_OPTIONS = {
    "flush_packets": "1",
    "frag_duration": "400000",
    "cluster_time_limit": "400",
    "max_interleave_delta": "100000",
}
# The tags that QuickTime has a place for. Any other needs the muxer's free-form mode.
_QUICKTIME_TAGS = {
    *("title", "artist", "album_artist", "album", "composer", "date", "comment", "genre"),
    *("copyright", "grouping", "lyrics", "description", "synopsis", "show", "episode_id"),
    *("network", "keywords", "track", "disc", "creation_time", "timecode", "location"),
    *("location-eng", "compilation", "media_type", "season_number", "episode_sort"),
}


class VideoWriter:
    """Takes frames and side packets in any interleaving, and never waits for either."""

    def __init__(
        self,
        location: str,
        kind: str,
        quality: Quality,
        overwrite: bool,
        side_streams: bool,
        relay: PipeWriter | None = None,
    ) -> None:
        """`kind` is a key of CONTAINERS; `side_streams` says whether packets will be added.

        With `relay`, the codecs are those that `kind` holds, but they are sent there as NUT.
        """
        self._name = shown(location, "standard output")
        self._container, self._quality = CONTAINERS[kind], quality
        self._encoder_name = self._checked_encoder(kind, quality.codec) if quality.codec else None
        if relay:
            self._container = replace(self._container, muxer="nut", options={}, **_SOUND_ONLY)
        with writing(self._name):
            self._destination = Destination(location, overwrite, relay)
        self._expects_programme = side_streams
        self._programme: Programme | None = None
        self._output: Any = None
        self._video: VideoEncoder | None = None
        self._carriers: dict[Track, Carrier] = {}
        self._early_frames: list[Frame] = []
        self._waiting: list[tuple[Fraction, int, Packet]] = []
        self._arrivals = count()
        self._times: dict[Track, Fraction] = {}
        self._end = Fraction(0)
        self._last_time: Fraction | None = None
        self._retimed = 0
        self._cut_short = False

    def add_frame(self, frame: Frame) -> None:
        self._early_frames.append(frame)
        if self._programme or not self._expects_programme:
            self._encode_frames()

    def begin_coded(self, first: Frame) -> bytes:
        """For a clip that was coded elsewhere. Returns the headers that its packets must suit."""
        with self._muxing():
            return self._start(for_display(first)).headers

    def add_coded(self, packet: Any) -> None:
        assert self._video
        packet.stream = self._video.stream
        with self._muxing():
            self._mux_video([packet], self._video)

    def add_packet(self, packet: Packet) -> None:
        if self._programme is None:
            self._programme = packet.programme
            self._encode_frames()
        if packet.data is None:
            return
        stamp = packet.data.pts if packet.data.dts is None else packet.data.dts
        time = (stamp or 0) * (fraction(packet.data.time_base) or Fraction(0))
        # A track's own order is kept, whatever its timestamps say.
        time = self._times[packet.track] = max(time, self._times.get(packet.track, time))
        heapq.heappush(self._waiting, (time, next(self._arrivals), packet))
        if self._video and len(self._waiting) > _MAX_WAITING:
            with self._muxing():
                self._mux_side(self._waiting[0][0], self._video)

    def finish(self, complete: bool, flush: bool = True) -> None:
        """Make the file final. Without `flush`, the frames inside the encoder are given up."""
        self._encode_frames()
        video = self._video
        if video is None:
            if complete:
                raise MediaError(f"no frame arrived for {self._name}; check the source")
            return
        if self._retimed:
            log.warning(
                f"{self._name}: {self._retimed} frames had no later time than the one before, "
                "so they follow it at the frame rate"
            )
        whole = complete and not self._cut_short
        with self._muxing():
            if flush:
                self._mux_video(video.flush(), video)
                self._mux_side(None if whole else self._end, video)
                for carrier in self._carriers.values():
                    self._output.mux(carrier.flush())
            chapters = self._chapters(None if whole else self._end)
            self._output.set_chapters(chapters)
            self._output.close()
            if self._amendment and self._destination.path:
                matroska.amend(self._destination.path, *self._amendment)
        written, carried = self._destination.written(), list(self._carriers)
        if lost := losses(written, self._origin, video.codes, carried, chapters):
            log.warning(f"{self._name} does not keep {'; '.join(lost)}")
        with writing(self._name):
            self._destination.commit(complete)

    def close(self) -> None:
        if self._output:
            with suppress(av.FFmpegError):  # the failure that led here has been reported
                self._output.close()
        self._destination.close()

    def _checked_encoder(self, kind: str, codec: str) -> str:
        encoder = find_encoder(codec)
        check_quality(encoder, self._quality)
        trial = open_container(io.BytesIO(), "w", format=self._container.muxer)
        only = {"yuv4mpegpipe": "rawvideo", "gif": "gif"}.get(self._container.muxer, encoder)
        playable = self._container.muxer != "mpegts" or encoder.startswith(("libx26", "mpeg"))
        with suppress(ValueError):
            trial.add_stream(encoder)
            if encoder == only and playable:
                return encoder
        raise UsageError(
            f"{kind} cannot hold {codec}; choose another codec, or mkv, which holds most"
        )

    def _encode_frames(self) -> None:
        with self._muxing():
            while self._early_frames:
                frame = for_display(self._early_frames.pop(0))
                if self._last_time is not None and frame.time <= self._last_time:
                    frame, self._retimed = replace(frame, time=self._end), self._retimed + 1
                self._last_time = frame.time
                video = self._video or self._start(frame)
                self._mux_video(video.encode(frame), video)
                self._end = frame.time + frame.duration
                self._cut_short = CUT_SHORT in frame.properties

    def _start(self, first: Frame) -> VideoEncoder:
        self._origin = origin = origin_of(first)
        container, programme = self._container, self._programme or origin.programme
        others = programme.others if programme else ()
        if not self._programme:
            for track in others:
                log.warning(
                    f"{self._name}: {track} is dropped; to keep it, use the command, or in a "
                    "graph connect the 'streams' ports"
                )
            others = ()
        if LIVE in first.properties and self._quality.delivery == "file":
            self._quality = replace(self._quality, delivery="recording")
        if self._quality.delivery != "file":
            self._destination.record()
        metadata = lasting(programme.metadata) if programme else {}
        path = None if container.muxer == "yuv4mpegpipe" else self._destination.path
        self._output = output = open_container(
            path or self._destination,
            "w",
            format=container.muxer,
            container_options=self._options(metadata, others, origin),
            buffer_size=2**20,
        )
        output.metadata.update(metadata)
        place = programme.video.index if programme else 0
        self._add_side_streams([track for track in others if track.index < place])
        encoder = self._encoder_name or default_encoder(container, first, origin)
        video = VideoEncoder(output, container, encoder, self._quality, first, origin, self._name)
        self._add_side_streams([track for track in others if track.index >= place])
        if origin.programme:
            video.stream.metadata.update(lasting(origin.programme.video.metadata))
            video.stream.disposition = origin.programme.video.disposition
        for track in others:
            if track.kind == "data" and "timecode" in track.metadata:
                video.stream.metadata.setdefault("timecode", track.metadata["timecode"])
        self._plan_amendments(video, first, origin)
        output.start_encoding()
        for track, carrier in self._carriers.items():
            if track.cover:
                cover = av.Packet(track.cover)
                cover.stream, cover.pts, cover.dts = carrier.stream, 0, 0
                output.mux(cover)
        self._source = programme
        self._video = video
        return video

    def _options(
        self, metadata: dict[str, str], others: tuple[Track, ...], origin: Origin
    ) -> dict[str, str]:
        # Packets are interleaved here; the muxer would hold 10 s of video for a silent subtitle.
        options = {**self._container.options, "max_interleave_delta": str(av.time_base)}
        live = self._quality.delivery != "file"
        if live:
            options |= _RECORDING_OPTIONS
        if self._container.is_quicktime:
            flags = "faststart" if self._destination.path else "frag_keyframe+delay_moov"
            if live and self._destination.path:  # fragments, until a clean end indexes them all
                flags = "hybrid_fragmented+delay_moov"
            free_form = {key.lower() for key in metadata} - _QUICKTIME_TAGS
            if free_form and not any(track.cover for track in others):  # it excludes cover art
                flags += "+use_metadata_tags"
            # A start offset is stored in this unit, which is 1 ms unless set.
            ticks = origin.time_base.denominator
            options |= {"movflags": flags, "movie_timescale": str(ticks * -(-1000 // ticks))}
        return options

    def _add_side_streams(self, tracks: list[Track]) -> None:
        for track in tracks:
            if carrier := add_side_stream(self._output, track, self._container, self._name):
                self._carriers[track] = carrier

    def _plan_amendments(self, video: VideoEncoder, first: Frame, origin: Origin) -> None:
        """Arrange to write what PyAV cannot hand to the muxer."""
        aspect, hdr = origin.pixel_aspect, read_hdr(origin.side_data)
        self._amendment = None
        if self._container.muxer == "yuv4mpegpipe":
            self._destination.y4m_aspect = aspect
        elif self._container.is_matroska and self._destination.path and (aspect or hdr):
            display = aspect * Fraction(first.width, first.height) if aspect else None
            self._amendment = (display and display.limit_denominator(2**16), hdr)
            tags = video.stream.metadata
            tags["title"] = tags.get("title", "") + matroska.ROOM

    def _mux_video(self, packets: list[Any], video: VideoEncoder) -> None:
        for packet in packets:
            stamp = packet.pts if packet.dts is None else packet.dts
            self._mux_side(stamp * fraction(packet.time_base) - video.shift, video)
            self._output.mux(packet)

    def _mux_side(self, until: Fraction | None, video: VideoEncoder) -> None:
        while self._waiting and (until is None or self._waiting[0][0] <= until):
            packet = heapq.heappop(self._waiting)[2]
            if carrier := self._carriers.get(packet.track):
                packets = carrier.convert(packet.data, video.shift)
                if self._quality.delivery != "file" and not self._container.is_quicktime:
                    # An encoder's lead-in, which is too late to make room for: video has gone out.
                    packets = [packet for packet in packets if (packet.pts or 0) >= 0]
                self._output.mux(packets)

    def _chapters(self, end: Fraction | None) -> list[Any]:
        """They are written last, since a clip cut short must not claim the source's length."""
        kept = []
        for chapter in self._source.chapters if self._source else ():
            time_base = fraction(chapter["time_base"]) or Fraction(1)
            last = chapter["end"] if end is None else min(chapter["end"], round(end / time_base))
            if end is None or chapter["start"] < last:
                kept.append({**chapter, "end": last})
        return kept

    @contextmanager
    def _muxing(self) -> Iterator[None]:
        with writing(self._name):
            try:
                yield
            except av.FFmpegError as error:
                # Muxers also return -1, which reads as a matter of permissions.
                if 1 < (error.errno or 0) < 256 and not isinstance(error, ValueError):
                    raise OSError(error.errno, error.strerror) from error
                raise MediaError(
                    f"cannot write {self._name}: {reason(error)}; "
                    "try another codec or file type, such as .mkv"
                ) from error
            self._destination.check()
