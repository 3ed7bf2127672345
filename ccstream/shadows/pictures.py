"""Show a plane of floats as a frame."""

from dataclasses import replace

import cv2
import numpy as np

from ccstream.colour.primaries import luminance, rgb_to_rgb
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.colour.ycbcr import coding
from ccstream.core.frame import Array, ColourTags, Frame
from ccstream.core.layout import LAYOUTS
from ccstream.shadows.plane import TO_PLANE, invariant_axis, light_axis

_ENTRIES = 4096
GREYS: Floats = np.linspace(0, 1, _ENTRIES)[:, None].repeat(3, 1)
CHROMA_RANGE = (-3.0, 3.0)  # of the invariant; only pure primaries lie beyond
_LUMINANCE = 0.35  # of the chromaticity picture, which leaves room for bold colours


def chroma_palette(theta: float, offset: float, primaries: str) -> Floats:
    """Coded sRGB for each invariant in CHROMA_RANGE, put back at `offset` along the light."""
    places = np.outer(np.linspace(*CHROMA_RANGE, _ENTRIES), invariant_axis(theta))
    light = np.exp((places + offset * light_axis(theta)) @ TO_PLANE.T)
    light = light @ rgb_to_rgb(primaries, "bt709").T
    light = np.maximum(light, 0)
    light /= np.maximum(luminance(light, "bt709") / _LUMINANCE, light.max(1))[:, None]
    return TRANSFERS["srgb"].encode(light)


def paint(values: Array, span: tuple[float, float], palette: Floats, like: Frame) -> Frame:
    """`values` has the size of `like`. The result is video if that is, but never HDR."""
    from ccstream.kernels.palette import look_up  # numba is slow to import

    deep, video = like.layout.depth > 8, like.layout.family == "yuv"
    name = ("yuv420p10le" if deep else "yuv420p") if video else "gbrp16le" if deep else "gbrp"
    layout = LAYOUTS[name]
    tags = like.tags if video else ColourTags()
    if tags.transfer not in ("srgb", "bt1886") or tags.primaries != "bt709":
        tags = ColourTags("bt709", False, "bt1886")
    to_rgb, zero = coding(tags.matrix, tags.full_range, layout.depth)
    tables = np.rint(palette @ np.linalg.inv(to_rgb).T + zero).astype(layout.dtype)
    planes = []
    for channel, shape in zip(layout.planes, layout.shapes(like.width, like.height), strict=True):
        table = tables[:, layout.family.index(channel)]
        if table.min() == table.max():
            planes.append(np.full(shape, table[0]))
        elif planes and palette is GREYS:
            planes.append(planes[0])
        else:
            fitted = values
            if values.shape != shape:
                fitted = cv2.resize(values, shape[::-1], interpolation=cv2.INTER_AREA)
            planes.append(look_up(fitted, *span, table))
    return replace(like, planes=tuple(planes), layout=layout, tags=tags)


def as_frame(plane: Array, like: Frame) -> Frame:
    """A float plane as it is, or a mask of 0 and 255."""
    floats = plane.dtype == np.float32
    tags = ColourTags("rgb", True, "linear" if floats else "srgb")
    return replace(
        like, planes=(plane,), layout=LAYOUTS["grayf32le" if floats else "gray"], tags=tags
    )
