"""A piece's plan: where its decoding starts, and each frame's time and light, unrounded."""

import dataclasses
import zlib
from fractions import Fraction
from typing import Any

import msgspec
import numpy as np

from ccstream.core.frame import Array, Frame
from ccstream.light.illuminant import Illuminant
from ccstream.media.pieces import Landmark

_Stored = tuple[str, tuple[int, ...], bytes]


class Cue(msgspec.Struct, array_like=True):
    checksum: int  # by which a worker knows that it has decoded what the analysis saw
    time: tuple[int, int]
    duration: tuple[int, int]
    interlaced: bool
    field: _Stored
    level: _Stored | None
    rest: dict[str, Any]

    @classmethod
    def of(cls, frame: Frame) -> "Cue":
        rest = dict(vars(frame.properties["illuminant"]))
        field, level = rest.pop("field"), rest.pop("level")
        return cls(
            checksum(frame),
            frame.time.as_integer_ratio(),
            frame.duration.as_integer_ratio(),
            bool(frame.interlaced),
            _stored(field),
            None if level is None else _stored(level),
            rest,
        )

    def timed(self, frame: Frame) -> Frame:
        times = Fraction(*self.time), Fraction(*self.duration)
        return dataclasses.replace(
            frame, time=times[0], duration=times[1], interlaced=self.interlaced
        )

    def light(self) -> Illuminant:
        rest: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in self.rest.items()}
        level = None if self.level is None else _restored(self.level)
        return Illuminant(_restored(self.field), level=level, **rest)


class Plan(msgspec.Struct):
    start: Landmark | None  # None for the clip's beginning
    cues: list[Cue]
    end: tuple[int, int] | None = None  # the time of the next piece's first frame

    def packed(self) -> bytes:
        return msgspec.msgpack.encode(self, enc_hook=float)  # NumPy's scalars


def checksum(frame: Frame) -> int:
    total = 0
    for plane in frame.planes:
        total = zlib.crc32(np.ascontiguousarray(plane).data, total)
    return total


def _stored(array: Array) -> _Stored:
    return array.dtype.str, array.shape, array.tobytes()


def _restored(stored: _Stored) -> Array:
    return np.frombuffer(stored[2], stored[0]).reshape(stored[1])
