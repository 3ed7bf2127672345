"""Where the samples lie in an Image's data, for each of ROS's colour encodings."""

from typing import Any

import cv2
import numpy as np

from ccstream.core.frame import Array
from ccstream.core.layout import LAYOUTS, Layout, packed_layout, size_problem
from ccstream.ros.messages import Image

_ORDERS = ("rggb", "bggr", "gbrg", "grbg")
_DEPTHS: dict[int, np.dtype[Any]] = {8: np.dtype(np.uint8), 16: np.dtype(np.uint16)}
_PACKED_422 = {"uyvy": "uyvy", "yuv422": "uyvy", "yuyv": "yuyv", "yuv422_yuy2": "yuyv"}
BAYER = {f"bayer_{order}{bits}": order for order in _ORDERS for bits in _DEPTHS}

# The layout of the frame that each becomes.
COLOUR = {
    **{
        f"{order}{bits}": packed_layout(order, dtype)
        for order in ("rgb", "bgr", "rgba", "bgra")
        for bits, dtype in _DEPTHS.items()
    },
    **{name: LAYOUTS["rgb24" if name.endswith("8") else "rgb48le"] for name in BAYER},
    **dict.fromkeys(_PACKED_422, LAYOUTS["yuv422p"]),
    **{name: LAYOUTS[name] for name in ("nv12", "nv21")},
}
# OpenCV's bare types, which may hold anything. Where the user says that it is colour, it is BGR.
UNNAMED = {"8UC3": "bgr8", "8UC4": "bgra8", "16UC3": "bgr16", "16UC4": "bgra16"}
GREY = {"mono8": LAYOUTS["gray"], "mono16": LAYOUTS["gray16le"], "32FC1": LAYOUTS["grayf32le"]}
LAYOUT_OF: dict[str, Layout] = COLOUR | GREY | {k: COLOUR[v] for k, v in UNNAMED.items()}


def row_bytes(encoding: str, width: int) -> int:
    layout = LAYOUT_OF[encoding]
    samples = 1 if encoding in BAYER else 2 if encoding in _PACKED_422 else len(layout.planes[0])
    return width * samples * layout.dtype.itemsize


def fits(encoding: str, width: int, height: int) -> bool:
    """Whether it can hold a picture of this size."""
    across, down = LAYOUT_OF[encoding].chroma_shift
    least = 2 if encoding in BAYER else 1
    return min(width, height) >= least and not (width & across or height & down)


def stored_planes(image: Image, data: Array) -> list[Array]:
    """Views of `data`, which is the image's or a copy. A mosaic is one. Raises ValueError."""
    encoding, width, height, step = image.encoding, image.width, image.height, image.step
    layout, rows = LAYOUT_OF[encoding], height
    if len(layout.planes) == 2:
        # Drivers that keep to size = step × height stretch one of those to cover the chroma.
        if len(data) == step * height and 2 * step == 3 * width:
            step = width
        elif len(data) == step * height and height % 3 == 0:
            height = height // 3 * 2
        rows = height * 3 // 2
    if problem := size_problem(width, height):
        raise ValueError(problem.partition(";")[0])
    if not fits(encoding, width, height):
        raise ValueError(f"{encoding} cannot be {width}x{height}")
    row, dtype = (
        row_bytes(encoding, width),
        layout.dtype.newbyteorder(">" if image.is_bigendian else "<"),
    )
    if step < row or len(data) < step * (rows - 1) + row:
        raise ValueError(f"its step or its data is too short for {width}x{height} {encoding}")
    table: Array = np.ndarray((rows, row // dtype.itemsize), dtype, data, 0, (step, dtype.itemsize))
    if order := _PACKED_422.get(encoding):
        return [table[:, order.index(name) :: 2 if name == "y" else 4] for name in "yuv"]
    if len(layout.planes) == 2:
        return [table[:height], table[height:].reshape(height // 2, width // 2, 2)]
    return [table if encoding in BAYER else table.reshape(layout.shapes(width, height)[0])]


def demosaic(mosaic: Array, order: str) -> Array:
    """Bilinear, so that each site keeps its own sample. OpenCV would not keep the border's."""
    padded = cv2.copyMakeBorder(mosaic, 2, 2, 2, 2, cv2.BORDER_REFLECT_101)
    return cv2.cvtColor(padded, getattr(cv2, f"COLOR_Bayer{order.upper()}2RGB"))[2:-2, 2:-2]


def remosaic(rgb: Array, order: str) -> Array:
    mosaic = np.empty(rgb.shape[:2], rgb.dtype)
    for site, colour in enumerate(order):
        rows, columns = slice(site // 2, None, 2), slice(site % 2, None, 2)
        mosaic[rows, columns] = rgb[rows, columns, "rgb".index(colour)]
    return mosaic
