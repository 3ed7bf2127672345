"""What travels from a source to a sink besides pixels."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

UNSPECIFIED = 2  # in the matrix, transfer and primaries codes of ITU-T H.273

# Keys of Frame.properties.
ORIGIN = "origin"  # an Origin
CUT_SHORT = "cut_short"  # on the last frame, when the source had more
LIVE = "live"  # True, if the source keeps time and so ends only when it is stopped
STILL = "still"  # a Still
CAMERA = "camera"  # its name, where one edge carries the frames of several
MESSAGE = "message"  # what ros/pictures.py keeps of the ROS message that it came in
SENSOR_DATA = "sensor_data"  # True if linear codes need a curve before a person sees them
STAMP, FRAME_ID = "stamp", "frame_id"  # of a ROS header; the first is in nanoseconds


@dataclass(frozen=True, eq=False)
class Opening:
    """How another process can open a file in the same way."""

    keeps_identity = True  # see graph/processes/pickling.py
    path: str
    options: dict[str, str]


@dataclass(frozen=True, eq=False)
class Track:
    """One stream of a source."""

    keeps_identity = True
    index: int
    kind: str  # video, audio, subtitle, data or attachment
    codec: str
    metadata: Mapping[str, str] = field(default_factory=dict)
    disposition: int = 0
    stream: Any = None  # PyAV's, valid until the source closes
    cover: bytes | None = None  # the picture, if the stream is cover art
    opening: Opening | None = None

    def sounds_like(self, other: "Track") -> bool:
        """Whether the packets of two audio tracks can follow each other in one stream."""
        a, b = (track.stream.codec_context for track in (self, other))
        return self is other or (
            (self.codec, a.sample_rate, a.channels, a.extradata)
            == (other.codec, b.sample_rate, b.channels, b.extradata)
        )

    def __str__(self) -> str:
        return f"{'cover art' if self.cover else self.kind} stream {self.index} ({self.codec})"

    def __reduce__(self) -> tuple[Any, ...]:
        """For a program's own pickles, which carry frames and so have no use for the stream."""
        return Track, (
            self.index,
            self.kind,
            self.codec,
            dict(self.metadata),
            self.disposition,
            None,
            self.cover,
        )

    def reduce_within_run(self) -> tuple[Any, ...]:
        from ccstream.media.pyav.portable import describe_stream

        described = None if self.opening or self.stream is None else describe_stream(self.stream)
        return _rebuild_track, (vars(self) | {"stream": None}, described)


def _rebuild_track(fields: dict[str, Any], described: tuple[Any, ...] | None) -> Track:
    from ccstream.media.pyav.portable import rebuild_stream, reopened_stream

    track = Track(**fields)
    if track.opening:
        return replace(track, stream=reopened_stream(track.opening, track.index))
    return replace(track, stream=rebuild_stream(*described)) if described else track


@dataclass(frozen=True, eq=False)
class Programme:
    """A source as a whole."""

    keeps_identity = True
    name: str  # as it appears in messages
    container: str
    video: Track
    rate: Fraction  # frames a second; nominal, where the rate varies
    frames: int | None = None  # roughly
    others: tuple[Track, ...] = ()
    metadata: Mapping[str, str] = field(default_factory=dict)
    chapters: tuple[Any, ...] = ()
    field_order: str = "unknown"
    chroma_location: str = "unspecified"


@dataclass(frozen=True, eq=False)
class Packet:
    """Coded data from one track. One without data announces the programme."""

    programme: Programme
    track: Track
    data: Any  # a PyAV packet, or a PictureFile
    captured: float = 0.0  # time.monotonic()
    hidden: bool = False  # to be decoded but not shown, as where an edit list trims

    def reduce_within_run(self) -> tuple[Any, ...]:
        from ccstream.media.pyav.portable import describe_packet

        if self.data is None or isinstance(self.data, PictureFile):
            return Packet, (self.programme, self.track, self.data, self.captured, self.hidden)
        return _rebuild_packet, (vars(self) | {"data": describe_packet(self.data)},)


def _rebuild_packet(fields: dict[str, Any]) -> Packet:
    from ccstream.media.pyav.portable import rebuild_packet

    return Packet(**fields | {"data": rebuild_packet(*fields["data"])})


@dataclass(frozen=True)
class PictureFile:
    name: str
    content: bytes = field(repr=False)
    number: int | None  # in a series of numbered pictures


@dataclass(frozen=True, eq=False)
class Still:
    """What one picture file held besides its pixels."""

    file: PictureFile
    format: str  # a value of PICTURE_FORMATS
    decoded: Any  # the first plane as decoded, by which an untouched picture is recognised
    icc: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    comment: bytes | None = None
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()


@dataclass(frozen=True)
class TagCodes:
    """Colour tags as the source gave them, so that what was unspecified stays so."""

    matrix: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    range: int = 0  # 0 unspecified, 1 limited, 2 full


@dataclass(frozen=True, eq=False)
class Origin:
    """How a source's frames were coded and are to be shown."""

    keeps_identity = True
    programme: Programme | None
    layout: str
    time_base: Fraction
    rate: Fraction
    codes: TagCodes = TagCodes()
    profile: str | None = None
    pixel_aspect: Fraction | None = None
    display_matrix: tuple[int, ...] | None = None
    field_order: str = "unknown"
    chroma_location: str = "unspecified"
    # FFmpeg's side data of the first frame, by type name.
    side_data: Mapping[str, bytes] = field(default_factory=dict)
