"""How samples are arranged in a frame's planes. Names follow FFmpeg's pixel formats."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Any, Literal

import numpy as np

MAX_SIDE = 16384
MAX_PIXELS = 2**27  # 134 megapixels: four times 8K, and beyond any common still camera


@dataclass(frozen=True)
class Layout:
    """One pixel format. A plane with one channel is H×W; one with several is H×W×C."""

    keeps_identity = True  # see graph/processes/pickling.py
    name: str
    family: Literal["yuv", "rgb", "grey"]
    # The channels of each plane: y, u, v, r, g, b, a for alpha and x for padding.
    planes: tuple[str, ...]
    # Significant bits, in the low end of the sample; 32 means float in 0..1.
    depth: int = 8
    # log2 of the luma columns and rows that share one chroma sample.
    chroma_shift: tuple[int, int] = (0, 0)

    def __hash__(self) -> int:
        return hash(self.name)

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype({8: np.uint8, 32: np.float32}.get(self.depth, np.uint16))

    @property
    def has_alpha(self) -> bool:
        return any("a" in channels for channels in self.planes)

    @property
    def peak(self) -> int:
        """The largest code."""
        return 1 if self.depth == 32 else 2**self.depth - 1

    @cache  # noqa: B019 (layouts are few, and live for ever)
    def locate(self, channel: str) -> tuple[int, int]:
        """The plane that holds `channel`, and the channel's place among that plane's."""
        plane = next(i for i, channels in enumerate(self.planes) if channel in channels)
        return plane, self.planes[plane].index(channel)

    @lru_cache(maxsize=32)  # noqa: B019
    def shapes(self, width: int, height: int) -> list[tuple[int, ...]]:
        across, down = self.chroma_shift
        chroma = (-(-height >> down), -(-width >> across))
        return [
            (chroma if channels[0] in "uv" else (height, width))
            + ((len(channels),) if len(channels) > 1 else ())
            for channels in self.planes
        ]


def _layouts() -> list[Layout]:
    shifts = {"420": (1, 1), "422": (1, 0), "444": (0, 0), "440": (0, 1)}
    planar = [
        Layout(f"yuv{name}p", "yuv", ("y", "u", "v"), 8, shift) for name, shift in shifts.items()
    ]
    planar += [
        replace(plain, name=plain.name.replace("yuv", "yuva"), planes=("y", "u", "v", "a"))
        for plain in planar[:3]
    ]
    planar += [
        Layout("gbrp", "rgb", ("g", "b", "r")),
        Layout("gbrap", "rgb", ("g", "b", "r", "a")),
        Layout("gray", "grey", ("y",)),
    ]
    deep = [
        replace(plain, name=f"{plain.name}{depth}le", depth=depth)
        for plain in planar
        for depth in (9, 10, 12, 14, 16)
    ]
    packed = [
        Layout(name, "rgb", (name.replace("24", "").replace("0", "x"),))
        for name in ("rgb24", "bgr24", "rgba", "bgra", "argb", "abgr", "rgb0", "bgr0")
    ]
    packed += [
        Layout(f"{order}{bits}le", "rgb", (order,), 16)
        for order, bits in (("rgb", 48), ("bgr", 48), ("rgba", 64), ("bgra", 64))
    ]
    packed += [
        Layout(f"{order}f32le", "rgb", (order,), 32) for order in ("rgb", "bgr", "rgba", "bgra")
    ]
    return [
        *planar,
        *deep,
        *packed,
        Layout("yuv411p", "yuv", ("y", "u", "v"), 8, (2, 0)),
        Layout("yuv410p", "yuv", ("y", "u", "v"), 8, (2, 2)),
        Layout("nv12", "yuv", ("y", "uv"), 8, (1, 1)),
        Layout("nv21", "yuv", ("y", "vu"), 8, (1, 1)),
        Layout("gbrpf32le", "rgb", ("g", "b", "r"), 32),
        Layout("gbrapf32le", "rgb", ("g", "b", "r", "a"), 32),
        Layout("grayf32le", "grey", ("y",), 32),
        Layout("ya8", "grey", ("ya",)),
        Layout("ya16le", "grey", ("ya",), 16),
    ]


LAYOUTS = {layout.name: layout for layout in _layouts()}


def packed_layout(channels: str, dtype: np.dtype[Any]) -> Layout:
    """The one-plane layout with these channels, such as "bgr" or "y", in full-width samples."""
    depth = 8 * dtype.itemsize
    return next(x for x in LAYOUTS.values() if x.planes == (channels,) and x.depth == depth)


def size_problem(width: int, height: int) -> str | None:
    """Why a picture of this size is refused, if it is."""
    if max(width, height) <= MAX_SIDE and width * height <= MAX_PIXELS:
        return None
    return (
        f"{width}x{height} is past the size limit of {MAX_SIDE} pixels a side and "
        f"{MAX_PIXELS // 10**6} megapixels; scale it down first"
    )
