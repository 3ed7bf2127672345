"""Where a foreground lands on a background, and the part of each that is there."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from ccstream.core.frame import Array, Frame
from ccstream.core.layout import LAYOUTS


class Box(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int

    @property
    def size(self) -> tuple[int, int]:
        return self.right - self.left, self.bottom - self.top

    @property
    def empty(self) -> bool:
        return min(self.size) <= 0

    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def grown(self, margin: int, limit: "Box", step: int = 1) -> "Box":
        """Its top and left are multiples of `step`, as are the others short of the limit."""
        near = ((side - margin) // step * step for side in self[:2])
        far = (-(-(side + margin) // step) * step for side in self[2:])
        return Box(*map(max, near, limit[:2]), *map(min, far, limit[2:]))


def box_of(mask: Array) -> Box:
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8) if mask.dtype == bool else mask)
    return Box(left, top, left + width, top + height)


@dataclass(frozen=True)
class Placement:
    x: float = 0.0  # of the foreground's top left corner, in the background's pixels
    y: float = 0.0
    scale: float = 1.0

    def landed(self, box: Box) -> Box:
        """Where a box of the foreground's lands."""
        near = (
            math.floor(at + self.scale * x) for at, x in zip((self.x, self.y), box[:2], strict=True)
        )
        far = (
            math.ceil(at + self.scale * x) for at, x in zip((self.x, self.y), box[2:], strict=True)
        )
        return Box(*near, *far)

    def sample(
        self, plane: Array, box: Box, shift: tuple[int, int] = (0, 0), pad: bool = True
    ) -> Array:
        """What a foreground's plane shows in `box`. Beyond it lies its edge if `pad`, else zero."""
        border = cv2.BORDER_REPLICATE if pad else cv2.BORDER_CONSTANT
        steps = [self.scale * (1 << bits) for bits in shift]  # background pixels to a sample
        starts = [(box.left - self.x) / steps[0], (box.top - self.y) / steps[1]]
        if steps == [1, 1] and not (starts[0] % 1 or starts[1] % 1):
            left, top = map(int, starts)
            if (
                min(left, top) >= 0
                and (part := plane[top:, left:][: box.size[1], : box.size[0]]).shape[1::-1]
                == box.size
            ):
                return part
        elif max(steps) < 0.7:  # or fine detail would alias
            height, width = plane.shape[:2]
            smaller = max(round(width * steps[0]), 1), max(round(height * steps[1]), 1)
            plane = cv2.resize(plane, smaller, interpolation=cv2.INTER_AREA)
            shrunk = (smaller[0] / width, smaller[1] / height)
            starts = [start * share for start, share in zip(starts, shrunk, strict=True)]
            steps = [step / share for step, share in zip(steps, shrunk, strict=True)]
        offsets = [start + 0.5 / step - 0.5 for start, step in zip(starts, steps, strict=True)]
        matrix = np.column_stack([np.diag(np.reciprocal(steps, dtype=float)), offsets])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(plane, matrix, box.size, flags=flags, borderMode=border)


def foreground_in(frame: Frame, placement: Placement, box: Box) -> Frame:
    """As it lands there, with a colour for every pixel."""
    frame = in_colour(frame)
    layout = frame.layout
    if layout.family == "rgb":
        return replace(frame, planes=tuple(placement.sample(x, box) for x in frame.planes))
    shifts = ((0, 0), layout.chroma_shift, layout.chroma_shift)
    pairs = zip(map(frame.channel, "yuv"), shifts, strict=True)
    return _as_444(frame, [placement.sample(np.ascontiguousarray(x), box, s) for x, s in pairs])


def background_in(frame: Frame, box: Box) -> Frame:
    """`box` must start on a whole block of chroma."""
    if frame.layout.family == "rgb":
        return replace(frame, planes=tuple(plane[box.slices()] for plane in frame.planes))
    (across, down), (width, height) = frame.layout.chroma_shift, box.size
    planes = [frame.channel("y")[box.slices()]]
    for name in "uv":
        blocks = frame.channel(name)[chroma_slices(frame, box)]
        planes.append(blocks.repeat(1 << down, 0).repeat(1 << across, 1)[:height, :width])
    return _as_444(frame, planes)


def chroma_slices(frame: Frame, box: Box) -> tuple[slice, slice]:
    across, down = frame.layout.chroma_shift
    return Box(
        box.left >> across, box.top >> down, -(-box.right >> across), -(-box.bottom >> down)
    ).slices()


def _as_444(frame: Frame, planes: list[Array]) -> Frame:
    depth = frame.layout.depth
    layout = LAYOUTS["yuv444p" + f"{depth}le" * (depth > 8)]
    return replace(frame, planes=tuple(planes), layout=layout)


def in_colour(frame: Frame) -> Frame:
    """A monochrome frame as RGB; any other as it is."""
    if frame.layout.family != "grey":
        return frame
    whole = np.uint8 if frame.layout.depth == 8 else np.uint16
    return frame.with_rgb(np.rint(frame.to_rgb() * np.iinfo(whole).max).astype(whole))
