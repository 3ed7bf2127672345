"""The messages of a link: a JSON header, and then one part for each plane."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Annotated, Any, Literal, TypeVar

import msgspec
import numpy as np

from ccstream.colour.primaries import PRIMARIES
from ccstream.colour.transfer import TRANSFERS
from ccstream.colour.ycbcr import LUMA_WEIGHTS
from ccstream.core.frame import CAPTIONED, ColourTags, Frame, guess_tags
from ccstream.core.layout import LAYOUTS, MAX_SIDE, size_problem
from ccstream.light.report import Record, record_of
from ccstream.media import items
from ccstream.media.origin import origin_of
from ccstream.media.pictures.coded_arrays import decode_array, encode_array
from ccstream.media.pixels import Recoder, for_display
from ccstream.media.tags import explicit_codes

VERSION = 1
MAX_HEADER = 2**20  # bytes
_LONGEST_TEXT = 1024  # characters, in a property
# Properties that hold this program's own objects, or mean something only where they were set.
_LOCAL = {
    *(items.ORIGIN, items.STILL, CAPTIONED, items.LIVE, items.CUT_SHORT, items.CAMERA),
    *("illuminant", "invariant", "valid", "edges", items.MESSAGE, items.SENSOR_DATA),
}

_Count = Annotated[int, msgspec.Meta(ge=0, lt=2**62)]
_Name = Annotated[str, msgspec.Meta(max_length=64)]
_Side = Annotated[int, msgspec.Meta(ge=1, le=MAX_SIDE)]
_Term = Annotated[int, msgspec.Meta(ge=1, lt=2**31)]
_Ratio = tuple[_Term, _Term]
_Time = tuple[
    Annotated[int, msgspec.Meta(gt=-(2**62), lt=2**62)],
    Annotated[int, msgspec.Meta(ge=1, lt=2**62)],
]
_Entry = Annotated[int, msgspec.Meta(ge=-(2**31), lt=2**31)]


class Versioned(msgspec.Struct, kw_only=True, omit_defaults=True):
    version: int


class Request(Versioned, kw_only=True):
    stream: _Name | None = None
    have: _Count | None = None  # the number of the last frame received from that stream
    receiver: _Name | None = None  # given only by the receiver of a lossless link


class Plane(msgspec.Struct):
    shape: tuple[int, ...]
    dtype: str


class Picture(msgspec.Struct, kw_only=True):
    width: _Side
    height: _Side
    layout: Literal[tuple(LAYOUTS)]  # type: ignore[valid-type]
    coding: Literal["raw", "jpeg"] = "raw"
    planes: list[Plane] | None = None  # follows from the above; it is there for simple clients
    matrix: Literal[("rgb", *LUMA_WEIGHTS)] | None = None  # type: ignore[valid-type]
    full_range: bool | None = None
    transfer: Literal[tuple(TRANSFERS)] | None = None  # type: ignore[valid-type]
    primaries: Literal[tuple(PRIMARIES)] | None = None  # type: ignore[valid-type]
    time: _Time = (0, 1)
    duration: _Time = (1, 25)
    rate: _Ratio = (25, 1)
    time_base: _Ratio = (1, 90000)
    age: Annotated[float, msgspec.Meta(ge=0)] = 0.0  # seconds from capture until it was sent
    interlaced: bool = False
    pixel_aspect: _Ratio | None = None
    display_matrix: (
        Annotated[tuple[_Entry, ...], msgspec.Meta(min_length=9, max_length=9)] | None
    ) = None
    light: Record | None = None
    properties: dict[str, bool | int | float | str] = {}


class Header(Versioned, kw_only=True):
    """It has one of `frame`, `end` and `error`."""

    stream: _Name  # new for each run of the sender
    number: _Count = 0
    frame: Picture | None = None
    end: Literal["complete", "stopped"] | None = None
    error: Literal["lossless", "live", "busy", "version"] | None = None


V = TypeVar("V", bound=Versioned)


def read_json(part: Any, kind: type[V]) -> V:
    """Raises ValueError."""
    if len(part) > MAX_HEADER:
        raise ValueError("its header is too long")
    try:
        version = msgspec.json.decode(part, type=Versioned).version
        if version != VERSION:
            raise ValueError(f"it is version {version}, and this release reads {VERSION}")
        return msgspec.json.decode(part, type=kind)
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"its header is wrong: {error}") from None


def notice(stream: str, number: int = 0, **what: Any) -> list[Any]:
    return [msgspec.json.encode(Header(version=VERSION, stream=stream, number=number, **what))]


class Encoder:
    def __init__(self, stream: str, jpeg: int | None = None, layout: str | None = None) -> None:
        self._stream, self._jpeg, self._layout = stream, jpeg, layout
        self._recode = Recoder()

    def __call__(self, frame: Frame, number: int) -> list[Any]:
        origin, light = origin_of(frame), frame.properties.get("illuminant")
        if self._jpeg:
            layout = LAYOUTS["gray" if frame.layout.family == "grey" else "bgr24"]
            frame = self._recode(for_display(frame), layout, ColourTags())
            parts = [encode_array(frame.planes[0], "jpeg", self._jpeg)]
        else:
            frame = self._recode(frame, LAYOUTS[self._layout]) if self._layout else frame
            parts = [np.ascontiguousarray(plane) for plane in frame.planes]
        picture = Picture(
            width=frame.width,
            height=frame.height,
            layout=frame.layout.name,
            coding="jpeg" if self._jpeg else "raw",
            planes=[Plane(plane.shape, plane.dtype.name) for plane in frame.planes],
            **vars(frame.tags),
            time=_ratio(frame.time),
            duration=_ratio(frame.duration),
            rate=_ratio(origin.rate, 2**16),
            time_base=_ratio(origin.time_base),
            age=max(time.monotonic() - frame.captured, 0) if frame.captured else 0.0,
            interlaced=bool(frame.interlaced),
            pixel_aspect=_ratio(origin.pixel_aspect) if origin.pixel_aspect else None,
            display_matrix=origin.display_matrix,
            light=light and record_of(frame, light),
            properties=_plain(frame.properties),
        )
        return [*notice(self._stream, number, frame=picture), *parts]


def decode(parts: Sequence[Any]) -> tuple[Header, Frame | None]:
    """Raises ValueError, whatever is wrong with the message. The frame shares its parts."""
    header = read_json(parts[0], Header)
    if [header.frame, header.end, header.error].count(None) != 2:
        raise ValueError("its header needs one of frame, end and error")
    if (p := header.frame) is None:
        return header, None
    if problem := size_problem(p.width, p.height):
        raise ValueError(problem.partition(";")[0])
    layout, duration, rate = LAYOUTS[p.layout], Fraction(*p.duration), Fraction(*p.rate)
    if not (0 < duration < 10**6 and abs(Fraction(*p.time)) < 10**10 and 10**-6 < rate < 10**6):
        raise ValueError("its time, duration or rate is out of range")
    if p.matrix == "rgb" and layout.family == "yuv":
        raise ValueError("its matrix does not go with its layout")
    tags = guess_tags(layout, p.width, p.height, p.matrix, p.full_range, p.transfer, p.primaries)
    origin = items.Origin(None, p.layout, Fraction(*p.time_base), rate, explicit_codes(tags))
    aspect = Fraction(*p.pixel_aspect) if p.pixel_aspect else None
    if aspect and not 0.01 < aspect < 100:
        raise ValueError("its pixel aspect is out of range")
    properties = _plain(p.properties)
    properties[items.ORIGIN] = replace(origin, pixel_aspect=aspect, display_matrix=p.display_matrix)
    if p.light:
        properties["illuminant"] = p.light.illuminant(tags.primaries)
    timing = Fraction(*p.time), duration, header.number, time.monotonic()
    return header, Frame(_planes(p, parts[1:]), layout, tags, *timing, p.interlaced, properties)


def _planes(p: Picture, parts: Sequence[Any]) -> tuple[Any, ...]:
    layout = LAYOUTS[p.layout]
    shapes = layout.shapes(p.width, p.height)
    if len(parts) != len(shapes):
        raise ValueError(f"it has {len(parts)} planes, and {p.layout} has {len(shapes)}")
    if p.planes is not None and p.planes != [Plane(x, layout.dtype.name) for x in shapes]:
        raise ValueError("its planes do not go with its size and layout")
    if p.coding == "jpeg":
        return (decode_array(parts[0], (p.width, p.height)),)  # whose layout the frame checks
    if [len(part) for part in parts] != [math.prod(x) * layout.dtype.itemsize for x in shapes]:
        raise ValueError("its planes have the wrong number of bytes")
    planes = [np.frombuffer(x, layout.dtype).reshape(s) for x, s in zip(parts, shapes, strict=True)]
    if layout.depth == 32 and not all(np.isfinite(plane).all() for plane in planes):
        raise ValueError("it holds NaN or infinity")
    return tuple(planes)


def _plain(properties: Any) -> dict[str, Any]:
    def travels(value: object) -> bool:
        if type(value) is str:
            return len(value) <= _LONGEST_TEXT and value.isprintable()
        return type(value) in (bool, int, float) and abs(value) < 2**63  # type: ignore[arg-type, operator]

    values = {k: v.item() if isinstance(v, np.generic) else v for k, v in properties.items()}
    return {name: value for name, value in values.items() if name not in _LOCAL and travels(value)}


def _ratio(value: Fraction, finest: int = 2**31 - 1) -> tuple[int, int]:
    return Fraction(value).limit_denominator(finest).as_integer_ratio()
