"""The frame: read-only planes, how they are stored, what they mean, and when they were taken."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from types import MappingProxyType
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ccstream.colour.primaries import PRIMARIES
from ccstream.colour.transfer import TRANSFERS
from ccstream.colour.ycbcr import coding
from ccstream.core.errors import UsageError, unknown
from ccstream.core.layout import Layout, packed_layout, size_problem
from ccstream.core.params import param

TransferName: TypeAlias = Annotated[  # type: ignore[valid-type]
    Literal[tuple(TRANSFERS)] | None,  # type: ignore[valid-type]
    param("The source's curve, where it has no tag or a wrong one: linear for raw data."),
]

Array = NDArray[Any]
CAPTIONED = "captioned"  # a property: the decoder's own frame, if it has closed captions


@dataclass(frozen=True)
class ColourTags:
    # How the codes are stored.
    matrix: str = "rgb"
    full_range: bool = True
    # What they mean.
    transfer: str = "srgb"
    primaries: str = "bt709"

    def __post_init__(self) -> None:
        if self.transfer not in TRANSFERS:
            raise UsageError(unknown("transfer", self.transfer, TRANSFERS))
        if self.primaries not in PRIMARIES:
            raise UsageError(unknown("primaries", self.primaries, PRIMARIES))


def guess_tags(
    layout: Layout,
    width: int,
    height: int,
    matrix: str | None = None,
    full_range: bool | None = None,
    transfer: str | None = None,
    primaries: str | None = None,
) -> ColourTags:
    """Fill in the tags that a source left out, as players do. Nothing else guesses."""
    if layout.family == "rgb":
        matrix, full_range = "rgb", True
    elif full_range is None:
        full_range = layout.family == "grey"
    if matrix is None:
        # Untagged full range comes from JPEG, which is BT.601 at every size.
        high_definition = (width >= 1280 or height > 576) and not full_range
        matrix = "bt2020" if primaries == "bt2020" else "bt709" if high_definition else "bt601"
    if transfer is None:
        transfer = "linear" if layout.depth == 32 else "srgb" if full_range else "bt1886"
    if primaries is None:
        primaries = "bt2020" if matrix == "bt2020" or transfer in ("hlg", "pq") else "bt709"
    return ColourTags(matrix, full_range, transfer, primaries)


@dataclass(frozen=True, eq=False)
class Frame:
    """One picture. Frames are shared between threads, so nodes make new ones and never write."""

    planes: tuple[Array, ...] = field(repr=False)
    layout: Layout
    tags: ColourTags = ColourTags()
    time: Fraction = Fraction(0)  # seconds on the source's clock
    duration: Fraction = Fraction(1, 25)  # seconds
    sequence: int = 0  # counts from 0 at the source
    captured: float = 0.0  # time.monotonic() when the source read it
    interlaced: bool = False
    properties: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if problem := size_problem(self.width, self.height):
            raise UsageError(problem)
        expected = self.layout.shapes(self.width, self.height)
        # The kernels trust these shapes and check no bounds.
        if [(p.shape, p.dtype) for p in self.planes] != [(s, self.layout.dtype) for s in expected]:
            raise UsageError(
                f"a {self.width}x{self.height} {self.layout.name} frame needs "
                f"{self.layout.dtype} planes of shapes {expected}"
            )
        object.__setattr__(self, "planes", tuple(_read_only_rows(p) for p in self.planes))
        object.__setattr__(self, "properties", MappingProxyType(dict(self.properties)))

    @property
    def width(self) -> int:
        return self.planes[0].shape[1]

    @property
    def height(self) -> int:
        return self.planes[0].shape[0]

    @classmethod
    def from_array(
        cls,
        image: Array,
        *,
        order: str = "rgb",
        transfer: str = "srgb",
        primaries: str | None = None,
        time: Fraction | float = 0,
        sequence: int = 0,
        copy: bool = True,
    ) -> "Frame":
        """Make a frame from an H×W×3 or H×W×4 array of uint8, uint16, or floats in 0..1.

        Args:
            order: "rgb", or "bgr" for OpenCV's arrays. A fourth channel is alpha.
            transfer: the curve that the values are coded with, such as "srgb" or "linear".
            primaries: by default "bt709", or "bt2020" for HLG and PQ.
            time: seconds on the source's clock.
            sequence: the frame's number, from 0.
            copy: False saves a copy of the pixels, but then the array must never change.

        >>> Frame.from_array(np.zeros((4, 6, 3), np.uint8), order="bgr").width
        6
        """
        _check_order(order)
        if image.ndim != 3 or image.shape[2] not in (3, 4) or image.size == 0:
            raise UsageError(
                f"expected a height × width × 3 array (× 4 with alpha), not shape {image.shape}"
            )
        if image.dtype.kind == "f":
            image = image.astype(np.float32, "C" if copy else "K", copy=copy)
        elif image.dtype.kind == "u" and image.dtype.itemsize <= 2:
            image = image.astype(image.dtype.newbyteorder("="), "C" if copy else "K", copy=copy)
        else:
            raise UsageError(f"expected uint8, uint16 or float pixels, not {image.dtype}")
        height, width, channels = image.shape
        layout = packed_layout(order + "a" * (channels - 3), image.dtype)
        tags = guess_tags(layout, width, height, transfer=transfer, primaries=primaries)
        seconds = Fraction(time).limit_denominator(10**9)
        return cls((image,), layout, tags, time=seconds, sequence=sequence)

    def channel(self, name: str) -> Array:
        """A 2-D view of the stored codes of y, u, v, r, g, b or a."""
        if len(name) != 1 or name not in "".join(self.layout.planes):
            raise UsageError(unknown("channel", name, "".join(self.layout.planes)))
        index, place = self.layout.locate(name)
        plane = self.planes[index]
        return plane if plane.ndim == 2 else plane[..., place]

    def to_rgb(self) -> NDArray[np.float32]:
        """A new H×W×3 array of coded RGB in 0..1: convenient, and far slower than the kernels."""
        to_rgb, zero = coding(self.tags.matrix, self.tags.full_range, self.layout.depth)
        codes = np.empty((self.height, self.width, 3), np.float32)
        codes[:] = zero
        for i, name in enumerate("y" if self.layout.family == "grey" else self.layout.family):
            codes[..., i] = self._full_size(name)
        if self.layout.family == "grey" and self.tags.matrix == "rgb":
            codes[..., 1:] = codes[..., :1]
        codes -= zero.astype(np.float32)
        return np.clip(codes @ to_rgb.T.astype(np.float32), 0, 1)

    def to_array(self, order: str = "rgb", dtype: DTypeLike = np.uint8) -> Array:
        """Return the picture as a new H×W×3 array, without alpha, in the frame's own curve.

        Args:
            order: "rgb", or "bgr" for OpenCV.
            dtype: uint8, uint16, or a float type for values in 0..1.

        >>> Frame.from_array(np.full((1, 1, 3), (1.0, 0.2, 0.0))).to_array("bgr").tolist()
        [[[0, 51, 255]]]
        """
        import cv2

        _check_order(order)
        dtype = np.dtype(dtype)
        if dtype not in (np.uint8, np.uint16) and dtype.kind != "f":
            raise UsageError(f"a frame converts to uint8, uint16 or a float type, not {dtype}")
        if not (dtype == self.layout.dtype == np.uint8 and self.layout.family != "grey"):
            coded = self.to_rgb()[..., :: 1 if order == "rgb" else -1]
            scaled = coded if dtype.kind == "f" else np.rint(coded * (256**dtype.itemsize - 1))
            return scaled.astype(dtype, "C")
        # Bytes to bytes is the usual case, and OpenCV does it much faster.
        to_rgb, zero = coding(self.tags.matrix, self.tags.full_range, 8)
        matrix = 255 * np.column_stack([to_rgb, -to_rgb @ zero])
        codes = cv2.merge([self._full_size(name) for name in self.layout.family])
        return cv2.transform(codes, matrix if order == "rgb" else matrix[::-1].copy())

    def _full_size(self, name: str) -> Array:
        """One channel, with each chroma sample repeated for the pixels that share it."""
        samples, (across, down) = self.channel(name), self.layout.chroma_shift
        if name in "uv":
            samples = samples.repeat(1 << across, 1).repeat(1 << down, 0)
        return samples[: self.height, : self.width]

    def with_rgb(self, image: Array) -> "Frame":
        """This frame with other pixels, in any form that `from_array` takes. Alpha is kept."""
        if self.layout.has_alpha and image.shape == (self.height, self.width, 3):
            alpha = self.channel("a") / self.layout.peak
            if image.dtype.kind == "u":
                alpha = np.rint(alpha * np.iinfo(image.dtype).max)
            image = np.dstack([image, alpha.astype(image.dtype)])
        new = Frame.from_array(image, transfer=self.tags.transfer, primaries=self.tags.primaries)
        return replace(self, planes=new.planes, layout=new.layout, tags=new.tags)

    def with_properties(self, **properties: Any) -> "Frame":
        """This frame, with the same pixels, carrying more results."""
        return stamped(self, properties)

    def __reduce__(self) -> tuple[Any, ...]:
        """Closed captions are left out of a pickle, since they are held by a handle of FFmpeg's."""
        make, (*fields, properties) = self.reduce_within_run()
        properties.pop(CAPTIONED, None)
        return make, (*fields, properties)

    def reduce_within_run(self) -> tuple[Any, ...]:
        timing = (self.time, self.duration, self.sequence, self.captured, self.interlaced)
        return Frame, (self.planes, self.layout, self.tags, *timing, dict(self.properties))


def _check_order(order: str) -> None:
    if order not in ("rgb", "bgr"):
        raise UsageError(unknown("channel order", order, ("rgb", "bgr")))


def stamped(frame: Frame, properties: Mapping[str, Any], **timing: Any) -> Frame:
    """With more properties and other timing. `replace` would check the planes all over again."""
    new = object.__new__(Frame)
    vars(new).update(vars(frame), **timing)
    vars(new)["properties"] = MappingProxyType({**frame.properties, **properties})
    return new


def with_transfer_tag(frame: Frame, transfer: str | None) -> Frame:
    """The same codes, said to follow another curve; the same frame if none is given."""
    return stamped(frame, {}, tags=replace(frame.tags, transfer=transfer)) if transfer else frame


def _read_only_rows(plane: Array) -> Array:
    """A read-only view whose rows are contiguous and run forwards; padding between them is fine."""
    if not (plane[:1].flags.c_contiguous and plane.flags.aligned and plane.strides[0] >= 0):
        plane = plane.copy(order="C")
    if plane.flags.writeable:
        plane = plane.view()
        plane.flags.writeable = False
    return plane
