"""Add pixel aspect and HDR metadata to a finished Matroska file's video track.

PyAV has no way to give them to the muxer, and codecs such as FFV1 and VP9 do not carry them.
So the track's name is written with spare room, and the track is rewritten in place (RFC 9559).
"""

import struct
import zlib
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from ccstream.media.write.hdr import StaticHdr

ROOM = "\x01" * 256  # appended to the name
_HEADER_BYTES = 2**24

_SEGMENT, _TRACKS, _TRACK, _NAME, _VIDEO = 0x18538067, 0x1654AE6B, 0xAE, 0x536E, 0xE0
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = 0x54B0, 0x54BA, 0x54B2
_COLOUR, _MASTERING, _MAX_CLL, _MAX_FALL = 0x55B0, 0x55D0, 0x55BC, 0x55BD
_CRC, _VOID = 0xBF, 0xEC


def amend(path: Path, display_aspect: Fraction | None, hdr: StaticHdr) -> None:
    with path.open("rb+") as file:
        head = bytearray(file.read(_HEADER_BYTES))
        segment = _find(head, 0, len(head), _SEGMENT)
        tracks = _find(head, *segment, _TRACKS)
        for identifier, start, end in _elements(head, *tracks):
            if identifier == _TRACK and ROOM.encode() in head[start:end]:
                head[start:end] = _amended_track(bytes(head[start:end]), display_aspect, hdr)
        identifier, start, end = next(_elements(head, *tracks))
        if identifier == _CRC:
            head[start:end] = struct.pack("<I", zlib.crc32(head[end : tracks[1]]))
        file.seek(tracks[0])
        file.write(head[tracks[0] : tracks[1]])


def _amended_track(body: bytes, display_aspect: Fraction | None, hdr: StaticHdr) -> bytes:
    track = _parse(body)
    track[_NAME] = track[_NAME].removesuffix(ROOM.encode())
    video = _parse(track[_VIDEO])
    if display_aspect:
        video[_DISPLAY_WIDTH] = struct.pack(">I", display_aspect.numerator)
        video[_DISPLAY_HEIGHT] = struct.pack(">I", display_aspect.denominator)
        video[_DISPLAY_UNIT] = b"\x03"  # the two are a ratio
    colour = _parse(video.get(_COLOUR, b""))
    if hdr.light_level:
        colour[_MAX_CLL], colour[_MAX_FALL] = (struct.pack(">I", v) for v in hdr.light_level)
    values = dict(enumerate(hdr.chromaticities or (), 0x55D1))
    values |= dict(enumerate(hdr.luminance or (), 0x55D9))
    colour[_MASTERING] = _join({key: struct.pack(">d", value) for key, value in values.items()})
    video[_COLOUR] = _join(colour)
    track[_VIDEO] = _join(video)
    amended = _join(track)
    spare = len(body) - len(amended) - 3  # less the filler's own header
    return amended + bytes([_VOID]) + struct.pack(">H", 0x4000 | spare) + bytes(spare)


def _elements(data: bytes | bytearray, start: int, end: int) -> Iterator[tuple[int, int, int]]:
    """Each element's identifier, and where its content starts and ends."""
    while start < min(end, len(data)):
        size_at = start + 9 - data[start].bit_length()
        length = 9 - data[size_at].bit_length()
        size = int.from_bytes(data[size_at : size_at + length], "big") & (2 ** (7 * length) - 1)
        yield int.from_bytes(data[start:size_at], "big"), size_at + length, size_at + length + size
        start = size_at + length + size


def _find(data: bytearray, start: int, end: int, wanted: int) -> tuple[int, int]:
    return next((a, b) for identifier, a, b in _elements(data, start, end) if identifier == wanted)


def _parse(body: bytes) -> dict[int, bytes]:
    return {key: body[a:b] for key, a, b in _elements(body, 0, len(body)) if key != _VOID}


def _join(elements: dict[int, bytes]) -> bytes:
    joined = b""
    for identifier, content in elements.items():
        if content:
            length = (len(content) + 1).bit_length() // 7 + 1
            joined += identifier.to_bytes((identifier.bit_length() + 7) // 8, "big")
            joined += (len(content) | 1 << 7 * length).to_bytes(length, "big") + content
    return joined
