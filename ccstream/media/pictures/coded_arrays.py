"""Arrays in OpenCV's order to and from the JPEG, PNG and TIFF inside other people's messages."""

import io

import cv2
import numpy as np
from PIL import Image

from ccstream.core.frame import Array
from ccstream.core.layout import size_problem

QUALITY = 95
_SIGNATURES = {b"\xff\xd8\xff": "jpeg", b"\x89PN": "png", b"II*": "tiff", b"MM\0": "tiff"}


def format_of(data: bytes | memoryview | Array) -> str | None:
    return _SIGNATURES.get(bytes(data[:3]))


def decode_array(data: bytes | memoryview | Array, size: tuple[int, int] | None = None) -> Array:
    """Raises ValueError if it is damaged, past the size limit, or not of the `size` given."""
    kind = format_of(data)
    if kind is None:
        raise ValueError("it is no JPEG, PNG or TIFF")
    try:  # only the header is read, so that a small message cannot ask for a huge picture
        found = Image.open(io.BytesIO(bytes(data)), formats=[kind.upper()]).size
    except Exception as error:  # Pillow has many kinds
        raise ValueError(f"its {kind} header is damaged or too large") from error
    if problem := size_problem(*found):
        raise ValueError(problem.partition(";")[0])
    if size and found != size:
        raise ValueError(f"its {kind} has another size than it says")
    pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    if pixels is None or pixels.dtype not in (np.uint8, np.uint16):
        raise ValueError(f"its {kind} cannot be decoded")
    return pixels


def encode_array(pixels: Array, kind: str, quality: int | None = None) -> Array:
    options = [cv2.IMWRITE_JPEG_QUALITY, quality or QUALITY] if kind == "jpeg" else []
    return cv2.imencode(f".{kind}", pixels, options)[1]
