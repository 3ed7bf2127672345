"""Between one topic's messages and frames. A result goes back into the encoding that it came in."""

import re
import time
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ccstream.core.errors import UsageError
from ccstream.core.frame import Array, ColourTags, Frame, stamped
from ccstream.core.layout import Layout, packed_layout
from ccstream.media.items import CAMERA, FRAME_ID, MESSAGE, ORIGIN, SENSOR_DATA, STAMP, Origin
from ccstream.media.orientation import upright
from ccstream.media.pictures.coded_arrays import decode_array, encode_array, format_of
from ccstream.media.pixels import Recoder, for_display
from ccstream.media.tags import explicit_codes
from ccstream.ros import encodings, log
from ccstream.ros.encodings import BAYER, COLOUR, GREY, LAYOUT_OF, UNNAMED
from ccstream.ros.messages import SECOND, CompressedImage, Header, Image, Picture
from ccstream.ros.sensor import Levels, SensorControls, bits_in_use

TIME_BASE = Fraction(1, 90000)  # seconds, in a video made from a topic
_BY_CHANNELS = {(): "mono", (3,): "bgr", (4,): "bgra"}


class NoColourError(ValueError):
    """A message that is sound, but holds depth, grey or something else than a colour picture."""


@dataclass(frozen=True, eq=False)
class Received:
    picture: Picture
    pixels: Image  # the same, unless that is compressed
    levels: Levels | None  # None if the frame has the samples as they were
    layout: Layout
    tags: ColourTags
    decoded: Array  # the frame's first plane, by which an untouched one is recognised
    position: int | None = None  # among the messages of its bag


class Decoder:
    def __init__(self, topic: str, sensor: SensorControls, insisted: bool) -> None:
        """If the user `insisted` on this topic, OpenCV's bare types count as colour."""
        self._topic, self._sensor, self._insisted = topic, sensor, insisted
        self._bits = sensor.bits or 0

    def __call__(self, picture: Picture, rate: Fraction, position: int | None = None) -> Frame:
        """The caller gives it a time. Raises ValueError; for a wrong flag, UsageError."""
        image = uncompressed(picture, self._insisted)
        layout, planes = LAYOUT_OF[image.encoding], encodings.stored_planes(image, image.data)
        planes = [np.require(plane, layout.dtype, "A") for plane in planes]
        raw = image.encoding in BAYER or layout.depth == 16
        transfer = self._sensor.transfer or ("linear" if raw else "srgb")
        tags = (
            ColourTags("bt601", False, transfer)
            if layout.family == "yuv"
            else ColourTags(transfer=transfer)
        )
        if levels := self._levels(planes[0], layout):
            self._check(levels)
            layout = packed_layout(layout.planes[0], np.dtype(np.uint16))
            planes = [_with_alpha_of(planes[0], levels.expand(planes[0]))]
        if order := BAYER.get(image.encoding):
            planes = [encodings.demosaic(planes[0], order)]
        frame = Frame(tuple(planes), layout, tags, duration=1 / rate, captured=time.monotonic())
        properties = {
            SENSOR_DATA: True,
            MESSAGE: Received(picture, image, levels, layout, tags, frame.planes[0], position),
            ORIGIN: Origin(
                None, LAYOUT_OF[image.encoding].name, TIME_BASE, rate, explicit_codes(tags)
            ),
            CAMERA: self._topic,
            STAMP: picture.header.stamp,
            FRAME_ID: picture.header.frame_id,
        }
        return stamped(frame, properties)

    def _levels(self, samples: Array, layout: Layout) -> Levels | None:
        black = self._sensor.black_level or 0
        if layout.family != "rgb" or (layout.depth == 8 and not black):
            return None
        if layout.depth == 8:
            return Levels(black, 255)
        if self._bits < 16:
            largest = int((samples[..., :3] if layout.has_alpha else samples).max())
            if largest >> self._bits or not self._bits:
                self._grow(max(largest, 2 * black))
        return Levels(black, 2**self._bits - 1) if black or self._bits < 16 else None

    def _check(self, levels: Levels) -> None:
        if 2 * levels.black > levels.white + 1:
            raise UsageError(
                f"a black level of {levels.black} is too high for {self._topic}, whose values go "
                f"up to {levels.white}; check it, or choose the raw topics with --topic"
            )

    def _grow(self, largest: int) -> None:
        if self._sensor.bits:
            raise UsageError(
                f"{self._topic} holds the value {largest}, which is past {self._bits} bits; "
                "raise --bits, or leave it out"
            )
        before, self._bits = self._bits, bits_in_use(largest)
        if before:
            log.warning(
                f"{self._topic} turns out to have {self._bits} bits, and its earlier frames were "
                f"limited to {before}; give --bits {self._bits} to treat all alike"
            )
        elif self._bits < 16:
            log.info(f"{self._topic} is taken to have {self._bits} bits (--bits says otherwise)")


def uncompressed(picture: Picture, insisted: bool) -> Image:
    """Raises ValueError, which is a NoColourError if nothing is wrong with the message."""
    if isinstance(picture, CompressedImage):
        if "compressedDepth" in picture.format:
            raise NoColourError("it is compressed depth")
        if format_of(picture.data) is None and not re.search("jpe?g|png|tif", picture.format):
            raise NoColourError(f"it is compressed as {picture.format!r}")
        pixels, declared = decode_array(picture.data), picture.format.partition(";")[0].strip()
        encoding = f"{_BY_CHANNELS.get(pixels.shape[2:])}{8 * pixels.itemsize}"
        if declared in BAYER and pixels.ndim == 2:
            encoding = f"bayer_{BAYER[declared]}{8 * pixels.itemsize}"
        elif re.search(r"compressed rgba?\d", picture.format):  # stored without turning it to BGR
            encoding = encoding.replace("bgr", "rgb")
        data = pixels.reshape(-1).view(np.uint8)
        height, width = pixels.shape[:2]
        picture = Image(picture.header, height, width, encoding, 0, pixels.strides[0], data)
    if picture.encoding not in COLOUR and not (insisted and picture.encoding in UNNAMED):
        raise NoColourError(f"its encoding is {picture.encoding!r}")
    return picture


class Encoder:
    def __init__(self, quality: int | None) -> None:
        self._quality, self._recode = quality, Recoder()
        self._zero: int | None = None

    def __call__(self, frame: Frame, compressed: bool | None = None) -> Picture:
        """Unless told, it is compressed if it came so."""
        received: Received | None = frame.properties.get(MESSAGE)
        was = received.picture if received else None
        compressed = isinstance(was, CompressedImage) if compressed is None else compressed
        same_kind = was is not None and compressed == isinstance(was, CompressedImage)
        if received and same_kind and received.decoded is frame.planes[0]:
            return received.picture  # coding a JPEG again would change it
        if not same_kind and compressed:
            grey = frame.layout.family == "grey"
            image = self._fresh(for_display(frame), "mono8" if grey else "bgr8")
            return self._compress(
                image, f"{image.encoding}; jpeg compressed {image.encoding}", "jpeg"
            )
        if not received or frame.layout.family == "grey" or not _fits(received.pixels, frame):
            image = self._fresh(frame, _own_encoding(frame))
            if not compressed:
                return image
            return self._compress(image, f"{image.encoding}; png compressed ", "png")
        image = self._as_received(frame, received)
        if compressed and isinstance(was, CompressedImage):
            return self._compress(image, was.format, format_of(was.data) or "png")
        return image

    def header_of(self, frame: Frame) -> Header:
        if received := frame.properties.get(MESSAGE):
            return received.picture.header
        stamp, offset = frame.properties.get(STAMP), round(frame.time * SECOND)
        if type(stamp) is not int or not 0 <= stamp < 2**31 * SECOND:
            self._zero = time.time_ns() - offset if self._zero is None else self._zero
            stamp = self._zero + offset
        return Header(stamp, str(frame.properties.get(FRAME_ID, "camera")), frame.sequence % 2**32)

    def _as_received(self, frame: Frame, received: Received) -> Image:
        was, frame = received.pixels, self._recode(frame, received.layout, received.tags)
        same_size = received.decoded.shape == frame.planes[0].shape
        image = replace(was, data=was.data.copy())  # with its padding
        if not same_size:
            image = _blank(was.header, was.encoding, frame)
        views, planes = encodings.stored_planes(image, image.data), list(frame.planes)
        if order := BAYER.get(was.encoding):
            planes = [encodings.remosaic(planes[0], order)]
        if received.levels:
            restored = received.levels.restore(planes[0], views[0] if same_size else None)
            planes = [_with_alpha_of(views[0] if same_size else planes[0], restored)]
        for view, plane in zip(views, planes, strict=True):
            view[...] = plane
        return image

    def _fresh(self, frame: Frame, encoding: str) -> Image:
        frame = self._recode(upright(frame), LAYOUT_OF[encoding], ColourTags())
        image = _blank(self.header_of(frame), encoding, frame)
        encodings.stored_planes(image, image.data)[0][...] = frame.planes[0]
        return image

    def _compress(self, image: Image, description: str, kind: str) -> CompressedImage:
        pixels = encodings.stored_planes(image, image.data)[0]
        return CompressedImage(image.header, description, encode_array(pixels, kind, self._quality))


def _fits(image: Image, frame: Frame) -> bool:
    return encodings.fits(image.encoding, frame.width, frame.height)


def _own_encoding(frame: Frame) -> str:
    if frame.layout.family == "grey":
        return next((name for name in GREY if GREY[name].dtype == frame.layout.dtype), "mono8")
    return f"bgr{'a' * frame.layout.has_alpha}{8 if frame.layout.depth == 8 else 16}"


def _blank(header: Header, encoding: str, like: Frame) -> Image:
    step, planes = encodings.row_bytes(encoding, like.width), len(LAYOUT_OF[encoding].planes)
    data = np.zeros(step * (like.height * 3 // 2 if planes == 2 else like.height), np.uint8)
    return Image(header, like.height, like.width, encoding, 0, step, data)


def _with_alpha_of(source: Array, samples: Array) -> Array:
    """Levels are for light, so alpha passes them by."""
    if samples.shape[2:] == (4,):
        ratio = np.iinfo(samples.dtype).max / np.iinfo(source.dtype).max
        samples[..., 3] = np.rint(source[..., 3] * ratio)
    return samples
