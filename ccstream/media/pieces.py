"""Decode from the middle of a clip, and code pieces that join without being coded again."""

import io
import zlib
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, suppress
from fractions import Fraction
from itertools import chain, dropwhile, islice, takewhile
from pathlib import Path
from typing import Any, BinaryIO

import av
import msgspec

from ccstream.core.errors import MediaError
from ccstream.core.frame import Frame
from ccstream.media.containers import CONTAINERS
from ccstream.media.items import Packet
from ccstream.media.origin import origin_of
from ccstream.media.pixels import for_display
from ccstream.media.pyav.helpers import fraction, open_container
from ccstream.media.pyav.portable import describe_packet, rebuild_packet
from ccstream.media.read.decoder import VideoDecoder
from ccstream.media.read.reader import VideoReader
from ccstream.media.write.codecs import Quality, default_encoder, find_encoder
from ccstream.media.write.encoder import VideoEncoder

Landmark = tuple[int | None, int]  # a packet's timestamp, and the checksum of its bytes

# With these, a new encoder's packets may follow an old one's.
_ENCODERS = (
    *("libx264", "libx264rgb", "libx265", "libvpx-vp9", "libsvtav1"),
    *("ffv1", "prores_ks", "dnxhd", "mjpeg", "utvideo", "huffyuv", "ffvhuff", "png"),
)
_MUXERS = ("mp4", "mov", "matroska", "webm", "nut", "mpegts")
_MOST_REORDERED = 16  # frames
_SEEK_MARGIN = 2  # seconds; some files are indexed by decoding time, and some not at all


class Unsplittable(MediaError):
    """The clip has to be done in one piece."""


def landmark_of(packet: Packet) -> Landmark:
    return packet.data.pts, zlib.crc32(bytes(packet.data))


def frames_from(source: str, start: Landmark | None, seek: bool) -> Generator[Frame, None, None]:
    """From that keyframe on. Without `seek`, all the packets before it are read and dropped."""
    with (
        closing(VideoReader(source, lambda: False)) as reader,
        closing(VideoDecoder(reader.programme)) as decoder,
    ):
        video = reader.programme.video
        packets: Iterator[Packet] = (x for x in iter(reader.read, None) if x.track is video)
        if seek and start and (goal := start[0]) is not None:
            margin = round(_SEEK_MARGIN / (fraction(video.stream.time_base) or 1))
            with suppress(av.FFmpegError):
                reader.seek(goal - margin)
            packets = takewhile(lambda x: (x.data.pts or 0) <= goal + margin or found, packets)
        found = False
        for packet in dropwhile(lambda x: start and landmark_of(x) != start, packets):
            found = True
            yield from decoder.decode(packet)
        yield from decoder.flush()


def encoder_for(kind: str, quality: Quality, first: Frame) -> str | None:
    """The one that a clip which begins so would get, if its pieces can be joined."""
    container, first = CONTAINERS[kind], for_display(first)
    name = find_encoder(quality.codec or default_encoder(container, first, origin_of(first)))
    return name if name in _ENCODERS and container.muxer in _MUXERS else None


def write_piece(
    file: BinaryIO,
    frames: Iterable[Frame],
    end: Fraction | None,
    first: Frame,
    kind: str,
    quality: Quality,
    name: str,
) -> None:
    """`first` is the whole clip's first frame, so that every piece's encoder is set up alike.

    `end` is when the next piece begins.
    """
    container, encoder = CONTAINERS[kind], encoder_for(kind, quality, first)
    assert encoder
    output = open_container(io.BytesIO(), "w", format=container.muxer)
    shown = for_display(first)
    video = VideoEncoder(output, container, encoder, quality, shown, origin_of(first), name)
    _write(file, video.headers)
    for frame in frames:
        _write_packets(file, video.encode(for_display(frame)))
    _write_packets(file, video.flush(end))
    _write(file, None)


def joined(pieces: Iterable[Path], headers: bytes) -> Iterator[Any]:
    """The pieces' packets, with the decoding times that one encoder would have given them."""
    latest: list[int] = []  # the highest timestamps so far
    for path in pieces:
        with path.open("rb") as file:
            if _read(file) != headers:
                raise Unsplittable("its pieces were coded differently")
            packets = (_packet(*fields) for fields in iter(lambda: _read(file), None))
            head = list(islice(packets, _MOST_REORDERED))
            # An encoder invents times before its first frame, and the piece before has used them.
            early = [packet for packet in head if packet.dts < head[0].pts]
            for packet, stamp in zip(early[::-1], latest[::-1], strict=False):
                packet.dts = stamp
            recent = deque(latest, maxlen=2 * _MOST_REORDERED)
            for packet in chain(head, packets):
                recent.append(packet.pts)
                yield packet
            latest = sorted(recent)


def _write_packets(file: BinaryIO, packets: list[Any]) -> None:
    for content, time_base, timing, extras in map(describe_packet, packets):
        _write(file, (content, time_base.as_integer_ratio(), timing, extras))


def _packet(content: bytes, time_base: list[int], timing: list[Any], extras: list[Any]) -> Any:
    return rebuild_packet(content, Fraction(*time_base), timing, extras)


def _write(file: BinaryIO, value: object) -> None:
    data = msgspec.msgpack.encode(value)
    file.write(len(data).to_bytes(8, "little") + data)


def _read(file: BinaryIO) -> Any:
    size = int.from_bytes(file.read(8), "little")
    try:
        return msgspec.msgpack.decode(file.read(min(size, 2**31)))
    except msgspec.DecodeError:
        raise Unsplittable("a stored piece is damaged") from None
