"""The few Video4Linux calls that FFmpeg does not make for us: rates, and controls.

The layouts are those of the kernel's videodev2.h, and are the same on 32 and 64 bits.
"""

import errno
import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, islice
from typing import Any

from ccstream.live.modes import USUAL_RATE, Mode, Size, rates_within, within

AUTO_WHITE_BALANCE, WHITE_BALANCE_TEMPERATURE = 0x0098090C, 0x0098091A
LOOPBACK_DRIVER = "v4l2 loopback"

# Each call's number, and the structure that it takes and returns.
_QUERY = (0, "16s32s32s3I12x")
_FORMAT = (2, "3I32s4s16x")
_GET_CONTROL, _SET_CONTROL = (27, "Ii"), (28, "Ii")
_SIZE = (74, "I4s7I8x")
_INTERVAL = (75, "I4s9I8x")
_CAPTURE, _PER_DEVICE = 0x1, 0x80000000  # capabilities
_DISCRETE = 1
_MOST_LISTED = 256  # of anything, should a driver never say that it has run out
_FORMATS = {
    b"YUYV": "yuyv422",
    b"UYVY": "uyvy422",
    b"NV12": "nv12",
    b"YU12": "yuv420p",
    b"422P": "yuv422p",
    b"RGB3": "rgb24",
    b"BGR3": "bgr24",
    b"GREY": "gray",
    b"MJPG": "mjpeg",
    b"JPEG": "mjpeg",
    b"H264": "h264",
    b"HEVC": "hevc",
}


@dataclass(frozen=True)
class Capabilities:
    driver: str
    card: str
    bus: str
    captures: bool


class Device:
    """Opening one does not disturb a program that is using it. Failures are OSError."""

    def __init__(self, path: str) -> None:
        self._descriptor = os.open(path, os.O_RDWR | os.O_NONBLOCK)

    def __enter__(self) -> "Device":
        return self

    def __exit__(self, *exception: object) -> None:
        os.close(self._descriptor)

    def capabilities(self) -> Capabilities:
        *texts, _, overall, own = self._call(_QUERY, b"", b"", b"", 0, 0, 0)
        flags = own if overall & _PER_DEVICE else overall
        driver, card, bus = (text.split(b"\0")[0].decode(errors="replace") for text in texts)
        return Capabilities(driver, card, bus, bool(flags & _CAPTURE))

    def modes(self) -> list[Mode]:
        """Those in a format that FFmpeg reads."""
        found = []
        for *_, code in self._list(_FORMAT, _CAPTURE, 0, b"", b""):
            for _, _, kind, *sides in self._list(_SIZE, code, *[0] * 7) if code in _FORMATS else ():
                least = most = (sides[0], sides[1])
                if kind != _DISCRETE:
                    least, most = (sides[0], sides[3]), (sides[1], sides[4])
                for mode in within(_FORMATS[code], (least, most), [USUAL_RATE]):
                    found += [Mode(mode.format, mode.size, r) for r in self._rates(code, mode.size)]
        return list(dict.fromkeys(found))

    def control(self, which: int) -> int | None:
        """None if the camera has no such control."""
        try:
            return self._call(_GET_CONTROL, which, 0)[1]
        except OSError as error:
            if error.errno in (errno.EINVAL, errno.ENOTTY):
                return None
            raise

    def set_control(self, which: int, value: int) -> None:
        self._call(_SET_CONTROL, which, value)

    def _rates(self, code: bytes, size: Size) -> list[Fraction]:
        rates = []
        for *_, kind, a, b, c, d, _, _ in self._list(_INTERVAL, code, *size, *[0] * 7):
            if a and b and kind == _DISCRETE:
                rates.append(Fraction(b, a))
            elif a and b and c:
                rates += rates_within(Fraction(d, c), Fraction(b, a))
        return rates or [USUAL_RATE]

    def _list(self, call: tuple[int, str], *fields: Any) -> Iterator[tuple[Any, ...]]:
        for index in islice(count(), _MOST_LISTED):
            try:
                yield self._call(call, index, *fields)
            except OSError as error:
                if error.errno in (errno.EINVAL, errno.ENOTTY, errno.ENODATA):
                    return
                raise

    def _call(self, call: tuple[int, str], *fields: Any) -> tuple[Any, ...]:
        import fcntl  # which Windows lacks

        number, layout = call
        buffer = bytearray(struct.pack(layout, *fields))
        direction = 2 if call is _QUERY else 3  # read, or read and write
        request = direction << 30 | len(buffer) << 16 | ord("V") << 8 | number
        fcntl.ioctl(self._descriptor, request, buffer)
        return struct.unpack(layout, buffer)
