"""PyAV's streams and packets as plain values, for a node in another process."""

import io
import weakref
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.packet import PacketSideData, packet_sidedata_type_from_literal

from ccstream.media.pyav.helpers import detached, fraction, open_container

_TIMING = ("pts", "dts", "duration", "is_keyframe")
_TAGS = ("color_range", "colorspace", "color_trc", "color_primaries")  # which NUT does not hold
_containers: "weakref.WeakKeyDictionary[Any, Any]" = weakref.WeakKeyDictionary()


def describe_packet(packet: Any) -> tuple[Any, ...]:
    extras = [(data.data_type, bytes(data)) for data in packet.iter_sidedata()]
    timing = [getattr(packet, name) for name in _TIMING]
    return bytes(packet), fraction(packet.time_base), timing, extras


def rebuild_packet(
    content: bytes, time_base: Fraction | None, timing: list[Any], extras: list[tuple[Any, bytes]]
) -> Any:
    packet = av.Packet(len(content))  # its own buffer, with the padding that decoders need
    packet.update(content)
    if time_base:
        packet.time_base = time_base
    for name, value in zip(_TIMING, timing, strict=True):
        if value is not None:
            setattr(packet, name, value)
    for kind, data in extras:
        extra = PacketSideData(packet_sidedata_type_from_literal(kind), len(data))  # type: ignore[call-arg]
        extra.update(data)
        packet.set_sidedata(extra)
    return packet


def reopened_stream(opening: Any, index: int) -> Any:
    """`opening` has the file's path and options. The file stays open for as long as it exists."""
    if opening not in _containers:
        _containers[opening] = open_container(Path(opening.path), "r", options=opening.options)
    return _containers[opening].streams[index]


def describe_stream(stream: Any) -> tuple[Any, ...] | None:
    """For one that cannot be opened twice: a tiny file with its parameters, if NUT holds them."""
    file, context = io.BytesIO(), stream.codec_context
    with suppress(av.FFmpegError, ValueError):
        with open_container(file, "w", format="nut") as output:
            packet = av.Packet(bytes(1))  # the demuxer refuses a file without any
            packet.stream = output.add_stream_from_template(stream, opaque=True)
            packet.pts = packet.dts = 0
            output.mux(packet)
        tags: dict[str, Any] = {
            name: int(getattr(context, name)) for name in _TAGS if stream.type == "video"
        }
        if stream.type == "video":
            more = {"pix_fmt": context.pix_fmt, "codec_tag": context.codec_tag}
            more["sample_aspect_ratio"] = fraction(stream.sample_aspect_ratio)
            tags |= {name: value for name, value in more.items() if value}
        return file.getvalue(), fraction(stream.time_base), tags
    return None


def rebuild_stream(content: bytes, time_base: Fraction | None, tags: dict[str, Any]) -> Any:
    with open_container(io.BytesIO(content), "r", format="nut") as container:
        stream = detached(container.streams[0])
    for name, value in tags.items():
        setattr(stream.codec_context, name, value)
    stream.container.start_encoding()  # which copies those to where decoders are made from
    if time_base:
        stream.time_base = time_base
    return stream
