"""Between PyAV's frames and ours."""

import re
from dataclasses import replace
from functools import cache
from typing import Any

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from ccstream.colour.transfer import TRANSFERS
from ccstream.core.frame import Array, ColourTags, Frame, guess_tags
from ccstream.core.layout import LAYOUTS, Layout
from ccstream.media.items import SENSOR_DATA, TagCodes
from ccstream.media.pyav.helpers import Filters
from ccstream.media.tags import matrix_code, read_tags

# Without these two flags swscale reads up to three codes low.
_ACCURATE = "bicubic+accurate_rnd+full_chroma_int+full_chroma_inp"
_ACCURATE_FLAGS = 0x4 | 0x40000 | 0x2000  # the first three of those; PyAV 17 has no names for them


def nearest_layout(format_name: str) -> Layout:
    """The layout that holds an FFmpeg pixel format with nothing lost."""
    name = format_name.replace("yuvj", "yuv")
    if name in LAYOUTS:
        return LAYOUTS[name]
    source = av.VideoFormat(name, 64, 64)
    bits = max(component.bits for component in source.components)
    alpha = "a" if len(source.components) in (2, 4) else ""
    depth = next((d for d in (8, 9, 10, 12, 14) if bits <= d), 16)
    suffix = "f32le" if re.search(r"f(16|32)", name) else f"{depth}le" if depth > 8 else ""
    if source.is_bayer:  # its components count a quarter or a half of each sample
        return LAYOUTS["rgb24" if name.endswith("8") else "rgb48le"]
    if source.is_rgb or source.has_palette or name.startswith("xyz"):
        if suffix in ("", "16le"):
            return LAYOUTS[(("rgb24", "rgba"), ("rgb48le", "rgba64le"))[depth > 8][bool(alpha)]]
        return LAYOUTS[f"gbr{alpha}p{suffix}"]
    if len(source.components) <= 2:
        return LAYOUTS[("ya16le" if suffix else "ya8") if alpha else f"gray{suffix}"]
    sampling = {(32, 32): "420", (32, 64): "422", (16, 64): "411"}
    chroma = sampling.get((source.chroma_width(), source.chroma_height()), "444")
    return LAYOUTS[f"yuv{alpha}{chroma}p{suffix}"]


def tag_codes(picture: Any) -> TagCodes:
    """Of a PyAV frame."""
    code_range = 2 if picture.format.name.startswith("yuvj") else int(picture.color_range)
    matrix = 0 if picture.format.is_rgb or picture.format.has_palette else int(picture.colorspace)
    return TagCodes(matrix, int(picture.color_trc), int(picture.color_primaries), code_range)


def set_tag_codes(target: Any, codes: TagCodes) -> None:
    """On a PyAV frame or codec context."""
    target.colorspace, target.color_range = codes.matrix, codes.range
    target.color_trc, target.color_primaries = codes.transfer, codes.primaries


def from_av(picture: av.VideoFrame, reformatter: VideoReformatter | None = None) -> Frame:
    """A frame that shares the decoder's planes, unless their format is a rare one.

    That is converted, which is quicker with one `reformatter` for all of a stream's frames.
    """
    codes, name = tag_codes(picture), picture.format.name
    layout = nearest_layout(name)
    if picture.format.has_palette and min(bytes(picture.planes[1])[3::4]) < 255:
        layout = LAYOUTS["rgba"]
    if name.replace("yuvj", "yuv") != layout.name:
        reformatter = reformatter or VideoReformatter()
        picture = reformatter.reformat(picture, format=layout.name, interpolation=_ACCURATE_FLAGS)
    if name.startswith("xyz"):  # swscale has made it sRGB
        codes = TagCodes(0, 13, 1, 2)
    tags = read_tags(codes, layout, picture.width, picture.height)
    return Frame(tuple(plane_views(picture, layout)), layout, tags)


def plane_views(picture: av.VideoFrame, layout: Layout) -> list[Array]:
    views = []
    size = layout.dtype.itemsize
    for plane, shape in zip(
        picture.planes, layout.shapes(picture.width, picture.height), strict=True
    ):
        strides = (abs(plane.line_size), *((shape[2] * size, size) if len(shape) > 2 else (size,)))
        view: Array = np.ndarray(shape, layout.dtype, memoryview(plane), strides=strides)  # type: ignore[arg-type]
        views.append(view if plane.line_size > 0 else view[::-1])
    return views


def with_transfer(frame: Frame, transfer: str) -> Frame:
    """The same light under another curve: as floats if it is linear, and otherwise in 16 bits."""
    light = TRANSFERS[frame.tags.transfer].decode(frame.to_rgb().astype(np.float64))
    coded = TRANSFERS[transfer].encode(light)
    if transfer != "linear":
        coded = np.rint(np.minimum(coded, 1) * 65535).astype(np.uint16)
    return replace(frame, tags=replace(frame.tags, transfer=transfer)).with_rgb(coded)


def for_display(frame: Frame) -> Frame:
    """Linear light, as from EXR or a robot's sensor, would be shown dark and banded."""
    layout = frame.layout
    if frame.tags.transfer != "linear" or not (
        layout.depth == 32 or SENSOR_DATA in frame.properties
    ):
        return frame
    if layout.depth == 32 or layout.planes not in (("rgb",), ("bgr",)):
        return with_transfer(frame, "srgb")
    planes = (_srgb_codes(layout).take(frame.planes[0]),)
    return replace(frame, planes=planes, tags=replace(frame.tags, transfer="srgb"))


@cache
def _srgb_codes(layout: Layout) -> Array:
    coded = TRANSFERS["srgb"].encode(np.linspace(0, 1, layout.peak + 1))
    return np.rint(layout.peak * coded).astype(layout.dtype)


def is_translucent(frame: Frame) -> bool:
    return frame.layout.has_alpha and bool(frame.channel("a").min() < frame.layout.peak)


def copy_into(picture: av.VideoFrame, frame: Frame) -> None:
    for target, source in zip(plane_views(picture, frame.layout), frame.planes, strict=True):
        np.copyto(target, source)


class Recoder:
    """Gives frames another layout, and keeps its converter while that stays the same."""

    def __init__(self) -> None:
        self._wanted: object = None

    def __call__(self, frame: Frame, layout: Layout, like: ColourTags | None = None) -> Frame:
        """`like` has the matrix and the range; else they are the frame's own, or the usual."""
        if like is None:
            usual = guess_tags(layout, frame.width, frame.height)
            like = frame.tags if frame.layout.family == layout.family else usual
        tags = replace(frame.tags, matrix=like.matrix, full_range=like.full_range)
        if (frame.layout, frame.tags) == (layout, tags):
            return frame
        if (layout, tags) != self._wanted:
            self._wanted, self._convert = (layout, tags), Converter(layout.name, tags)
        planes = tuple(plane_views(self._convert(frame), layout))
        return replace(frame, planes=planes, layout=layout, tags=tags)


class Converter:
    """Makes PyAV frames of one pixel format and coding from frames of any."""

    def __init__(
        self,
        format_name: str,
        tags: ColourTags,
        size: tuple[int, int] | None = None,
        finish: tuple[tuple[str, str], ...] = (),
        *,
        quick: bool = False,
        stretch: bool = False,
    ) -> None:
        """Frames of another `size` are fitted into it, or with `stretch` made to fill it.

        `finish` is more filters to run. `quick` gives up a code or two of accuracy for speed.
        """
        self._quick, self._stretch = quick, stretch
        self._format, self._tags, self._size, self._finish = format_name, tags, size, finish
        self._kind: object = None
        self._buffer: Any = None
        self._filters: Filters | None = None

    def __call__(self, frame: Frame, carrier: av.VideoFrame | None = None) -> av.VideoFrame:
        """The result is valid until the next call. It takes the side data of `carrier`."""
        if frame.layout.planes == ("bgr",) and frame.layout.depth == 32:  # unknown to FFmpeg
            frame = replace(frame, planes=(frame.planes[0][..., ::-1],), layout=LAYOUTS["rgbf32le"])
        kind = (frame.layout, frame.tags, frame.width, frame.height, frame.interlaced)
        if kind != self._kind:
            self._kind = kind
            self._buffer = av.VideoFrame(frame.width, frame.height, frame.layout.name)
            self._describe(self._buffer, frame)
            steps = [*self._steps(frame), *self._finish]
            self._filters = Filters(self._buffer, steps) if steps else None
        picture = self._buffer
        if carrier and (carrier.width, carrier.height) == (frame.width, frame.height):
            # PyAV cannot attach side data, but a copy of the frame that has it can be refilled.
            picture = Filters(carrier, [("format", frame.layout.name), ("copy", "")])(carrier)
        picture.make_writable()  # a new buffer, if the encoder still holds the last
        self._describe(picture, frame)
        picture.pts = 0
        copy_into(picture, frame)
        return self._filters(picture) if self._filters else picture

    def _describe(self, picture: av.VideoFrame, frame: Frame) -> None:
        # Transfer and primaries stay unspecified here, or swscale would convert them too.
        matrix = matrix_code(frame.tags.matrix)
        set_tag_codes(picture, TagCodes(matrix=matrix, range=1 + frame.tags.full_range))

    def _steps(self, frame: Frame) -> list[tuple[str, str]]:
        width, height = self._size or (frame.width, frame.height)
        same_size = (width, height) == (frame.width, frame.height)
        same_coding = (frame.tags.matrix, frame.tags.full_range) == (
            self._tags.matrix,
            self._tags.full_range,
        )
        if same_size and same_coding and frame.layout.name == self._format:
            return []
        flags = "bilinear" if self._quick else _ACCURATE
        if self._quick and frame.tags.matrix not in ("rgb", self._tags.matrix):
            flags += "+full_chroma_int"  # without it, a change of matrix darkens by three codes
        scale = f"flags={flags}:interl={frame.interlaced:d}"
        scale += ":threads=1" * self._quick  # more only add their own cost
        if self._tags.matrix != "rgb":
            scale += f":out_range={'pc' if self._tags.full_range else 'tv'}"
        if nearest_layout(self._format).family == "yuv":
            scale += f":out_color_matrix={matrix_code(self._tags.matrix)}"
        if same_size or self._stretch:
            return [("scale", f"w={width}:h={height}:{scale}"), ("format", self._format)]
        fit = f"w={width}:h={height}:force_original_aspect_ratio=decrease"
        pad = f"w={width}:h={height}:x=-1:y=-1"
        return [
            ("scale", f"{fit}:{scale}"),
            ("format", self._format),
            ("pad", pad),
            ("setsar", "0"),
        ]
