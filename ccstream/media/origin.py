"""Read how a video is coded and shown, from its stream and its first frame."""

import struct

import av

from ccstream.core.frame import Frame
from ccstream.media.items import ORIGIN, Origin, Programme, TagCodes
from ccstream.media.pixels import nearest_layout, tag_codes
from ccstream.media.pyav.helpers import Filters, fraction, side_data
from ccstream.media.tags import explicit_codes

_UPRIGHT = (2**16, 0, 0, 0, 2**16, 0, 0, 0, 2**30)


def describe_origin(programme: Programme, first: av.VideoFrame) -> Origin:
    stream = programme.video.stream
    extras = {name: bytes(data) for name, data in side_data(first).items()}
    matrix = struct.unpack("9i", extras["DISPLAYMATRIX"]) if "DISPLAYMATRIX" in extras else None
    return Origin(
        programme,
        nearest_layout(first.format.name).name,
        fraction(stream.time_base) or 1 / programme.rate,
        programme.rate,
        TagCodes(0) if first.format.name.startswith("xyz") else tag_codes(first),
        stream.codec_context.profile,
        fraction(stream.sample_aspect_ratio),
        None if matrix == _UPRIGHT else matrix,
        _field_order(programme.field_order, first),
        programme.chroma_location,
        extras,
    )


def origin_of(frame: Frame) -> Origin:
    """The frame's Origin, or a plain one for a frame that no file gave."""
    if ORIGIN in frame.properties:
        return frame.properties[ORIGIN]
    rate = 1 / frame.duration
    time_base = frame.duration / (frame.duration.numerator * max(90000 // rate.numerator, 1))
    return Origin(None, frame.layout.name, time_base, rate, explicit_codes(frame.tags))


def _field_order(declared: str, first: av.VideoFrame) -> str:
    if not first.interlaced_frame:
        return declared
    # PyAV does not show which field is first, but a filter can pick frames by it.
    top_first = Filters(first, [("select", "eq(interlace_type,TOPFIRST)")])(first) is not None
    fitting = ("tt", "tb") if top_first else ("bb", "bt")
    return declared if declared in fitting else fitting[0]
