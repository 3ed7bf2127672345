"""PNG's chunks, by which metadata moves from one file to another at any bit depth."""

import struct
import zlib
from collections.abc import Iterable, Iterator

SIGNATURE = b"\x89PNG\r\n\x1a\n"
Chunk = tuple[bytes, bytes]

# Those that stay true when the pixels change; ICC and EXIF are handled as in other formats.
LASTING = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI", b"pHYs", b"tEXt", b"zTXt", b"iTXt")


def chunks(content: bytes) -> Iterator[Chunk]:
    position = len(SIGNATURE)
    while position + 12 <= len(content):
        length, name = struct.unpack_from(">I4s", content, position)
        yield name, content[position + 8 : position + 8 + length]
        position += 12 + length


def with_metadata(content: bytes, metadata: Iterable[Chunk]) -> bytes:
    """The picture in `content`, with these chunks instead of any metadata that it had."""
    header, *rest = (c for c in chunks(content) if c[0] in (b"IHDR", b"IDAT", b"IEND"))
    return SIGNATURE + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in (header, *metadata, *rest)
    )
