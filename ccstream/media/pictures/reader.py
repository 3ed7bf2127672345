"""Stills and numbered pictures as sources.

Pillow reads the metadata, and 8-bit pixels; FFmpeg reads deeper pixels, which Pillow would cut.
"""

import io
import struct
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from PIL import Image

from ccstream.core.errors import MediaError
from ccstream.core.frame import ColourTags, Frame
from ccstream.core.layout import LAYOUTS, MAX_PIXELS, packed_layout, size_problem
from ccstream.media import log
from ccstream.media.containers import PICTURE_FORMATS
from ccstream.media.items import (
    ORIGIN,
    STILL,
    Origin,
    Packet,
    PictureFile,
    Programme,
    Still,
    TagCodes,
    Track,
)
from ccstream.media.locations import extension, is_named_pipe, numbered
from ccstream.media.orientation import EXIF_ORIENTATION, display_matrix
from ccstream.media.pictures import png
from ccstream.media.pixels import from_av
from ccstream.media.pyav.helpers import open_container
from ccstream.media.read.reader import check_readable
from ccstream.media.tags import read_tags

PICTURES = "pictures"  # their programme's container
MAX_FILE_BYTES = 16 * MAX_PIXELS + 2**24  # four float channels, and metadata
_PILLOW_FORMATS = ("PNG", "JPEG", "TIFF", "WEBP", "BMP", "PPM")
_EXIF_MARK = b"Exif\0\0"  # JPEG starts the block with it, and WebP does not
_CHANNELS = {"L": "y", "LA": "ya", "RGB": "rgb", "RGBA": "rgba"}
# TIFF keeps how its pixels are stored in the same directory as EXIF's tags.
_TIFF_STORAGE = {
    *(254, 255, 256, 257, 258, 259, 262, 266, 273, 277, 278, 279, 284, 317, 320, 322, 323, 324),
    *(325, 330, 338, 339, 347, 530, 532, 700, 34675, 37724),
}


def is_picture(location: str) -> bool:
    if extension(location) not in PICTURE_FORMATS or is_named_pipe(Path(location)):
        return False
    try:
        with Path(location).open("rb") as file:
            head = file.read(2**20)
    except OSError:
        return True
    return not (head.startswith(png.SIGNATURE) and b"acTL" in dict(png.chunks(head)))  # animated


class PictureReader:
    def __init__(self, location: str, rate: Fraction) -> None:
        series = numbered(location)
        files: dict[Any, Path] = series.existing() if series else {None: Path(location)}
        if not files:
            raise MediaError(f"no file matches {location!r}; check the folder and the digits")
        check_readable(next(iter(files.values())))
        if series and (gaps := max(files) - min(files) + 1 - len(files)):
            log.warning(f"{location!r} lacks {gaps} of its numbers; the rest are used in order")
        track = Track(0, "video", PICTURE_FORMATS[extension(location)])
        self.programme = Programme(repr(location), PICTURES, track, rate, len(files))
        self._files = iter(files.items())

    def read(self) -> Packet | None:
        for number, path in self._files:
            try:
                if path.stat().st_size > MAX_FILE_BYTES:
                    raise MediaError(f"{str(path)!r} is past the size limit; scale it down first")
                file = PictureFile(repr(str(path)), path.read_bytes(), number)
            except OSError as error:
                raise MediaError(
                    f"cannot read {str(path)!r}: {error.strerror}; check it"
                ) from error
            return Packet(self.programme, self.programme.video, file, time.monotonic())
        return None

    def catch_up(self) -> Iterator[Packet]:
        return iter(())

    def report_damage(self) -> None:
        """Damage shows only in decoding."""

    def close(self) -> None:
        """No file stays open."""


class _UnreadableError(Exception):
    pass


class PictureDecoder:
    def __init__(self, programme: Programme) -> None:
        self._programme = programme
        self._files = self._frames = 0

    def decode(self, packet: Packet) -> Iterator[Frame]:
        file, rate = packet.data, self._programme.rate
        self._files += 1
        try:
            frame, still, orientation = _decode(file, self._programme.video.codec)
        except _UnreadableError:
            if file.number is not None:
                log.warning(f"{file.name} cannot be decoded, and is left out")
            return
        matrix = display_matrix(orientation)
        extras = {"ICC_PROFILE": still.icc} if still.icc else {}
        origin = Origin(self._programme, frame.layout.name, 1 / rate, rate, TagCodes(0))
        self._frames += 1
        yield replace(
            frame,
            time=(self._files - 1) / rate,
            duration=1 / rate,
            sequence=self._frames - 1,
            captured=packet.captured,
            properties={
                ORIGIN: replace(origin, display_matrix=matrix, side_data=extras),
                STILL: still,
            },
        )

    def flush(self) -> Iterator[Frame]:
        return iter(())

    def report(self) -> None:
        if not self._frames:
            raise MediaError(
                f"{self._programme.name} is not a picture that can be read; check the file"
            )

    def close(self) -> None:
        """Nothing is held."""


def _decode(file: PictureFile, kind: str) -> tuple[Frame, Still, object]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of odd EXIF, and of sizes that our own limit allows
        image = _open(file)
        frame = _shallow_pixels(image, file) if image else None
        exif, orientation = _exif(image) if image else (None, None)
    frame = frame or _deep_pixels(file)
    if image is None:
        return frame, Still(file, kind, frame.planes[0]), None
    kind = "jpeg" if image.format == "MPO" else str(image.format).lower()
    if getattr(image, "is_animated", False):
        log.warning(f"{file.name} holds several pictures; all but the first are dropped")
    icc = image.info.get("icc_profile")
    if image.mode in ("CMYK", "LAB"):
        log.warning(f"{file.name} is converted from {image.mode} to RGB, without its ICC profile")
        icc = None
    kept = (
        tuple(c for c in png.chunks(file.content) if c[0] in png.LASTING) if kind == "png" else ()
    )
    if len(cicp := dict(kept).get(b"cICP", b"")) == 4:
        codes = TagCodes(0, cicp[1], cicp[0], 2)
        frame = replace(frame, tags=read_tags(codes, frame.layout, frame.width, frame.height))
    xmp, dpi = image.info.get("xmp"), image.info.get("dpi")
    still = Still(
        file,
        kind,
        frame.planes[0],
        icc,
        _EXIF_MARK + exif.removeprefix(_EXIF_MARK) if exif else None,
        xmp if isinstance(xmp, bytes) else None,
        (float(dpi[0]), float(dpi[1])) if dpi and min(dpi) > 1 else None,
        image.info.get("comment") if kind == "jpeg" else None,
        kept,
    )
    return frame, still, orientation


def _open(file: PictureFile) -> Image.Image | None:
    """Only the header is read."""
    try:
        image = Image.open(io.BytesIO(file.content), formats=_PILLOW_FORMATS)
        problem = size_problem(*image.size)
    except Image.DecompressionBombError:  # Pillow's own limit, which lies beyond ours
        problem = (
            f"it is past the size limit of {MAX_PIXELS // 10**6} megapixels; scale it down first"
        )
    except (OSError, ValueError, SyntaxError):
        return None
    if problem:
        raise MediaError(f"{file.name}: {problem}")
    return image


def _shallow_pixels(image: Image.Image, file: PictureFile) -> Frame | None:
    if image.mode == "F":  # FFmpeg has no decoder for grey floats in TIFF
        return Frame(
            (np.asarray(image),), LAYOUTS["grayf32le"], ColourTags("bt601", transfer="linear")
        )
    if _is_deep(image, file.content):
        return None
    try:
        image.load()
    except (OSError, ValueError, SyntaxError, EOFError):
        log.warning(f"{file.name} is truncated or damaged; what can be read is used")
        return None  # FFmpeg salvages more
    grey = image.mode in ("1", "L", "LA")
    mode = ("L" if grey else "RGB") + "A" * image.has_transparency_data
    pixels = np.asarray(image if image.mode == mode else image.convert(mode))
    tags = ColourTags("bt601" if grey else "rgb")
    return Frame((pixels,), packed_layout(_CHANNELS[mode], pixels.dtype), tags)


def _is_deep(image: Any, content: bytes) -> bool:
    if image.format == "PNG":
        return content[24] > 8
    if image.format == "TIFF":
        return max(image.tag_v2.get(258, (1,))) > 8
    # Pillow uses its own PPM decoder only to rescale samples, or for text.
    return image.format == "PPM" and (image.mode in ("I", "F") or image.tile[0][0] != "raw")


def _deep_pixels(file: PictureFile) -> Frame:
    try:
        options = {"max_pixels": str(MAX_PIXELS)}
        with open_container(io.BytesIO(file.content), "r", options=options) as container:
            context = container.streams.video[0].codec_context
            if problem := size_problem(context.width, context.height):
                raise MediaError(f"{file.name}: {problem}")
            context.options = options
            return from_av(next(container.decode(video=0)))
    except (av.FFmpegError, EOFError, IndexError, StopIteration, AttributeError):
        raise _UnreadableError from None


def _exif(image: Image.Image) -> tuple[bytes | None, object]:
    """The EXIF block and its orientation. Pillow turns a TIFF as it loads, and drops that tag."""
    try:
        exif = image.getexif()
        if image.format != "TIFF":
            return image.info.get("exif"), exif.get(EXIF_ORIENTATION)
        for tag in _TIFF_STORAGE & set(exif):
            del exif[tag]
        return exif.tobytes(), exif.get(EXIF_ORIENTATION)
    except (OSError, ValueError, SyntaxError, TypeError, struct.error):
        return image.info.get("exif"), None
