"""Audio, subtitles, cover art and the rest: copied if possible, else converted, else named."""

import io
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av

from ccstream.media import log
from ccstream.media.containers import Container
from ccstream.media.items import Track
from ccstream.media.pyav.helpers import (
    adts_filter,
    copy_packet,
    fraction,
    is_described,
    open_container,
)
from ccstream.media.timeline import Timeline
from ccstream.media.write.conversions import AudioConversion, SubtitleConversion

# Tags about how the source was coded, which are false of the output.
_STALE = re.compile(
    r"(encoder|software|duration|bps|number_of_\w+|_statistics_\w+|major_brand|minor_version"
    r"|compatible_brands|alpha_mode)(-\w+)?",
    re.IGNORECASE,
)
_TEXT_SUBTITLES = ("subrip", "mov_text", "webvtt", "ass", "ssa", "text")
_LEAD_IN = Fraction(1, 10)  # seconds before zero that an audio decoder may need


def lasting(metadata: Mapping[str, str]) -> dict[str, str]:
    return {key: value for key, value in metadata.items() if not _STALE.fullmatch(key)}


class Copy:
    """Turns one track's packets into the output's."""

    def __init__(self, output: Any, track: Track, container: Container) -> None:
        self.stream = output.add_stream_from_template(track.stream, opaque=True)
        self._container = container
        self._filter = adts_filter(track.stream) if container.is_quicktime else None
        # Two subtitles may start together; two audio packets may not.
        self._timeline = None if track.kind == "subtitle" else Timeline()
        self._last: int | None = None

    def convert(self, data: Any, shift: Fraction) -> list[Any]:
        packet, time_base = copy_packet(data), fraction(data.time_base) or Fraction(1)
        if self._filter:
            try:
                (packet,) = self._filter.filter(packet)
            except (av.FFmpegError, ValueError):  # a damaged packet
                return []
            packet.time_base = time_base
        packet.stream = self.stream
        if data.dts is None and self.stream.type == "video":
            return [packet]  # its pts may be out of order, and the muxer works out the rest
        stamp = data.pts if data.dts is None else data.dts
        time = None if stamp is None else stamp * time_base
        if self._timeline:
            time = self._timeline.place(time, (data.duration or 0) * time_base)
        if time is None:
            return []
        if not self._container.is_quicktime and time + shift < -_LEAD_IN:
            return []  # before the start, which only an edit list could hide
        dts = round((time + shift) / time_base)
        if self._last is not None:
            dts = max(
                dts, self._last + (self._timeline is not None or self._container.is_quicktime)
            )
        packet.dts = self._last = dts
        packet.pts = dts + (max(data.pts - stamp, 0) if data.pts is not None else 0)
        return [packet]

    def flush(self) -> list[Any]:
        return []


Carrier = Copy | AudioConversion | SubtitleConversion


def add_side_stream(output: Any, track: Track, container: Container, name: str) -> Carrier | None:
    """Give `track` a place in `output`, if it can have one and has packets to carry."""
    if track.cover and container.muxer == "matroska":  # there, cover art is an attachment
        kind = "png" if track.codec == "png" else "jpeg"
        file_name = track.metadata.get("filename", "cover.png" if kind == "png" else "cover.jpg")
        output.add_attachment(
            file_name, track.metadata.get("mimetype", f"image/{kind}"), track.cover
        )
        return None
    if track.kind == "data" and "timecode" in track.metadata:
        return None  # the muxer writes it anew, from the tag
    for way in _ways(track, container):
        if _rehearse(way, track, container):
            carrier = _add(way, output, track, container)
            if way is not Copy:
                codec = carrier.stream.codec_context.codec.canonical_name
                codec += getattr(carrier, "note", "")
                log.warning(f"{name} cannot hold {track} as it is, so it is converted to {codec}")
            elif track.kind == "video" and not track.cover:
                log.warning(f"{name}: {track} is copied without correction")
            return carrier
    remedy = "" if container.muxer == "matroska" or track.kind == "data" else "; .mkv can"
    log.warning(f"{name} cannot hold {track}, so it is dropped{remedy}")
    return None


def _ways(track: Track, container: Container) -> list[Callable[..., Carrier]]:
    if track.stream is None:  # a pipe's, of a kind that could not be brought to this process
        return []
    if track.kind == "audio" and not is_described(track.stream):
        return []
    if track.kind == "audio":
        copy = container.any_audio or track.codec in container.audio
        return [Copy] * copy + [AudioConversion] * bool(container.audio)
    if track.kind == "subtitle":
        copy = container.any_subtitles or track.codec in container.subtitles
        text = {track.codec, *container.subtitles[:1]}
        convert = bool(container.subtitles) and text <= set(_TEXT_SUBTITLES)
        return [Copy] * copy + [SubtitleConversion] * convert
    if track.cover:
        return [Copy] * (container.muxer == "mp4")
    if track.kind == "attachment":
        return [Copy] * (container.muxer == "matroska")
    if track.kind == "data":  # of a codec unknown to FFmpeg, a muxer writes an unusable track
        return [Copy] * (track.codec != "unknown" and container.muxer in ("mp4", "mov", "mpegts"))
    return [Copy] * (container.is_quicktime or container.is_matroska or container.muxer == "mpegts")


def _add(way: Callable[..., Carrier], output: Any, track: Track, container: Container) -> Carrier:
    carrier = way(output, track, container)
    carrier.stream.metadata.update(track.metadata if way is Copy else lasting(track.metadata))
    carrier.stream.disposition = track.disposition
    return carrier


def _rehearse(way: Callable[..., Carrier], track: Track, container: Container) -> bool:
    """Muxers refuse most things only as they write the header, so write one to memory."""
    trial = open_container(
        io.BytesIO(), "w", format=container.muxer, container_options=container.options
    )
    try:
        if container.muxer == "mxf":  # it insists on a video stream first
            trial.add_stream("mpeg2video", 25)
        _add(way, trial, track, container)
        trial.start_encoding()
    except (av.FFmpegError, ValueError):
        return False
    finally:
        with suppress(av.FFmpegError):  # an empty file may be refused, which says nothing
            trial.close()
    return True
