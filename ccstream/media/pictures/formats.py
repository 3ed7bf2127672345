"""One frame to the bytes of a picture file."""

import io
import struct
import zlib
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import av
import numpy as np
from PIL import Image

from ccstream.core.frame import Array, ColourTags, Frame
from ccstream.core.layout import LAYOUTS, packed_layout
from ccstream.core.orientation import Turn
from ccstream.media.items import STILL, PictureFile, Still
from ccstream.media.origin import origin_of
from ccstream.media.pictures import png
from ccstream.media.pixels import Converter, for_display, is_translucent, plane_views, with_transfer
from ccstream.media.tags import explicit_codes

DEFAULT_QUALITY = 95
_WITH_METADATA = ("png", "jpeg", "tiff", "webp")
_WITH_ALPHA = ("png", "tiff", "webp", "dpx", "exr")
_EIGHT_BIT = ("jpeg", "webp", "bmp")
_NO_STILL = Still(PictureFile("", b"", None), "", None)


def encode_picture(
    frame: Frame, kind: str, quality: int | None, lose: Callable[[str], None]
) -> bytes:
    """`kind` is a value of PICTURE_FORMATS. `lose` is told of each thing that it cannot hold."""
    still: Still = frame.properties.get(STILL, _NO_STILL)
    if still.decoded is frame.planes[0] and still.format == kind and quality is None:
        return still.file.content  # coding a JPEG again would change it
    origin = origin_of(frame)
    depth = min(frame.layout.depth, LAYOUTS[origin.layout].depth)
    if frame.layout.name == "grayf32le":
        frame = frame.with_rgb(frame.channel("y")[..., None].repeat(3, 2))
    if kind == "exr" and frame.tags.transfer != "linear":
        frame = with_transfer(frame, "linear")
    elif kind not in ("exr", "tiff"):
        frame = for_display(frame)
    pixels = _pixels(frame, kind, depth)
    if origin.display_matrix and not (still.exif and kind in _WITH_METADATA):
        pixels = Turn.of(origin.display_matrix).shown(pixels)
    lost = {
        f"more than 8 of its {depth} bits": depth > 8 and kind in _EIGHT_BIT,
        "light brighter than white": depth == 32 and kind not in ("exr", "tiff"),
        "the alpha channel": kind not in _WITH_ALPHA and is_translucent(frame),
        "the ICC profile": still.icc and kind not in _WITH_METADATA,
        "the EXIF data": still.exif and kind not in _WITH_METADATA,
        "the pixel aspect": origin.pixel_aspect not in (None, 1),
        "the colour tags": _is_wide(frame.tags) and kind != "png",
    }
    for what in (what for what, failed in lost.items() if failed):
        lose(what)
    if kind == "png":
        return png.with_metadata(_with_ffmpeg(pixels, "png"), _png_metadata(frame, still))
    if kind == "tiff":
        return _tiff(pixels, still)
    if kind in ("ppm", "dpx", "exr"):
        return _with_ffmpeg(pixels, kind)
    return _with_pillow(pixels, kind, quality, still)


def _is_wide(tags: ColourTags) -> bool:
    """Whether a viewer that assumes sRGB would be far wrong."""
    return tags.transfer in ("hlg", "pq") or tags.primaries in ("bt2020", "p3")


def _pixels(frame: Frame, kind: str, depth: int) -> Array:
    """H×W×C in the sample type and the channels that the format takes."""
    grey = frame.layout.family == "grey" and kind in ("png", "jpeg", "tiff")
    channels = ("y" if grey else "rgb") + "a" * (frame.layout.has_alpha and kind in _WITH_ALPHA)
    deep = depth > 8 and kind not in _EIGHT_BIT
    layout = packed_layout(channels, np.dtype(np.uint16 if deep else np.uint8))
    if kind == "exr" or (kind == "tiff" and depth == 32 and not grey):
        layout = LAYOUTS["gbrapf32le" if "a" in channels else "gbrpf32le"]
    if frame.layout.family == "rgb" and frame.layout.depth == layout.depth:
        return np.dstack([frame.channel(name) for name in channels])
    picture = Converter(layout.name, ColourTags("bt601" if grey else "rgb"))(frame)
    converted = Frame(tuple(plane_views(picture, layout)), layout)
    return np.dstack([converted.channel(name) for name in channels])


def _with_ffmpeg(pixels: Array, codec: str) -> bytes:
    height, width, count = pixels.shape
    layout = packed_layout(("y", "ya", "rgb", "rgba")[count - 1], pixels.dtype)
    planes: tuple[Array, ...] = (pixels if count > 1 else pixels[..., 0],)
    if codec == "exr":
        layout = LAYOUTS["gbrapf32le" if count == 4 else "gbrpf32le"]
        planes = tuple(pixels[..., "rgba".index(name)] for name in layout.planes)
    context: Any = av.CodecContext.create(codec, "w")
    context.width, context.height, context.time_base = width, height, Fraction(1)
    context.pix_fmt = layout.name if codec == "exr" else layout.name.replace("le", "be")
    context.options = {"png": {"compression_level": "3"}, "exr": {"compression": "zip16"}}.get(
        codec, {}
    )
    tags = ColourTags("rgb" if count > 2 else "bt601")
    picture = Converter(context.pix_fmt, tags)(Frame(planes, layout, tags))
    return b"".join(bytes(packet) for packet in (*context.encode(picture), *context.encode(None)))


def _png_metadata(frame: Frame, still: Still) -> list[png.Chunk]:
    chunks = list(still.png_chunks)
    if still.icc:
        chunks.insert(0, (b"iCCP", b"ICC profile\0\0" + zlib.compress(still.icc)))
    if still.exif:
        chunks.append((b"eXIf", still.exif.removeprefix(b"Exif\0\0")))
    if still.format != "png" and still.xmp:
        chunks.append((b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + still.xmp))
    if still.format != "png" and still.dpi:
        chunks.append((b"pHYs", struct.pack(">IIB", *(round(x / 0.0254) for x in still.dpi), 1)))
    if _is_wide(frame.tags) and b"cICP" not in dict(chunks):
        codes = explicit_codes(frame.tags)
        chunks.insert(0, (b"cICP", bytes([codes.primaries, codes.transfer, 0, 1])))
    return chunks


def _tiff(pixels: Array, still: Still) -> bytes:
    """Pillow cannot write 16-bit colour, but its EXIF writer makes a TIFF directory."""
    height, width, count = pixels.shape
    strip = zlib.compress(pixels.astype(pixels.dtype.newbyteorder("<")).tobytes(), 3)
    source, directory = Image.Exif(), Image.Exif()
    source.load(still.exif or b"")
    directory.endian = "<"
    for tag, value in source.items():
        directory[tag] = source.get_ifd(tag) if tag in (0x8769, 0x8825) else value  # EXIF, GPS
    directory.get(0x8769, {}).pop(0xA005, None)  # an offset into the old block
    tags = {
        256: width,
        257: height,
        258: (8 * pixels.itemsize,) * count,
        259: 8,  # Deflate
        262: 2 if count > 2 else 1,  # RGB, or grey from black
        273: 0,  # where the strip starts, which Pillow counts from the directory's end
        277: count,
        278: height,
        279: len(strip),
        338: 2 if count in (2, 4) else None,  # alpha, not premultiplied
        339: (3 if pixels.dtype.kind == "f" else 1,) * count,
        700: still.xmp,
        34675: still.icc,
    }
    if still.dpi:
        tags |= {282: still.dpi[0], 283: still.dpi[1], 296: 2}  # type: ignore[dict-item]
    directory.update({tag: value for tag, value in tags.items() if value is not None})
    return directory.tobytes().removeprefix(b"Exif\0\0") + strip


def _with_pillow(pixels: Array, kind: str, quality: int | None, still: Still) -> bytes:
    given = {"icc_profile": still.icc, "exif": still.exif, "xmp": still.xmp, "dpi": still.dpi}
    options: dict[str, Any] = {key: value for key, value in given.items() if value}
    if kind == "jpeg":
        options |= {"subsampling": 0, "comment": still.comment or b""}
    elif kind == "webp":
        lossy = still.format == "jpeg" or still.file.content[12:].find(b"VP8 ", 0, 2**16) >= 0
        options |= {"lossless": quality is None and not lossy, "exact": True}
    file = io.BytesIO()
    image = Image.fromarray(pixels if pixels.shape[2] > 1 else pixels[..., 0])
    image.save(file, kind, quality=quality or DEFAULT_QUALITY, **options)
    return file.getvalue()
