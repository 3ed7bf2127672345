"""A frame's own planes to the shaders and back, with every conversion done in them."""

from dataclasses import replace
from typing import Any

import numpy as np

from ccstream.colour.transfer import TRANSFERS
from ccstream.colour.ycbcr import coding
from ccstream.core.frame import Frame
from ccstream.gl.renderer import Renderer

RESULT = "result"  # the texture that `store_frame` reads: coded RGB at full size


def curve_of(name: str) -> dict[str, object]:
    """The #defines that curves.glsl needs."""
    power = TRANSFERS[name].power
    return {"POWER": float(power)} if power else {name.upper(): 1}


def load_frame(renderer: Renderer, frame: Frame) -> dict[str, Any]:
    """Returns the inputs of source.glsl."""
    layout = frame.layout
    to_rgb, zero = coding(frame.tags.matrix, frame.tags.full_range, layout.depth)
    channels = "yyy" if layout.family == "grey" else layout.family
    if layout.family == "grey":
        to_rgb, zero = np.eye(3) * to_rgb[0, 0], np.full(3, zero[0])
    planes, places = zip(*map(layout.locate, channels), strict=True)
    for index in set(planes):
        renderer.upload(f"plane{index}", frame.planes[index])
    down = layout.chroma_shift[1]
    return {
        **{f"plane{i}": f"plane{index}" for i, index in enumerate(planes)},
        "places": places,
        "size": (frame.width, frame.height),
        "chromaShift": layout.chroma_shift,
        "fields": 2 if frame.interlaced and down and frame.height % (2 << down) == 0 else 1,
        "toRgb": to_rgb * _full_scale(frame),
        "zero": tuple(zero / _full_scale(frame)),
    }


def store_frame(renderer: Renderer, frame: Frame, source: dict[str, Any]) -> Frame:
    """`frame` with the colours in RESULT. Its alpha is kept."""
    layout, planes = frame.layout, list(frame.planes)
    to_codes = np.linalg.inv(source["toRgb"])
    if layout.family == "grey":
        to_codes = to_codes[0, 0] * np.tile((0.2126, 0.7152, 0.0722), (3, 1))
    family = "y" if layout.family == "grey" else layout.family
    for index, channels in enumerate(layout.planes):
        if channels == "a":
            continue
        # Three channels need not be drawable, but four are.
        shape = (*planes[index].shape[:2], 4 if len(channels) == 3 else len(channels))
        renderer.texture(f"new{index}", shape, layout.dtype.name)
        inputs = {
            "result": RESULT,
            "old": f"plane{index}",
            "picks": tuple(family.find(channel) for channel in channels.ljust(4, "x")),
            "subsampled": channels[0] in "uv",
            "toCodes": to_codes,
            "peak": layout.peak / _full_scale(frame),
        }
        renderer.draw(renderer.own_program("source", "store"), (f"new{index}",), source | inputs)
        planes[index] = renderer.download(f"new{index}", len(channels))
    return replace(frame, planes=tuple(planes))


def _full_scale(frame: Frame) -> float:
    """The code that a texture reads as 1."""
    return 1 if frame.layout.depth == 32 else np.iinfo(frame.layout.dtype).max
