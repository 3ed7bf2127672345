"""Rectangles that users give, as masks on the thumbnail."""

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.errors import UsageError

# Left, top, width and height: shares of the picture if none is over 1, and otherwise pixels.
Box = tuple[float, float, float, float]
# FFmpeg's matrix for showing a picture turned. Boxes are on the picture as it is shown.
Turn = tuple[int, ...] | None


def check_box(name: str, box: Box) -> None:
    left, top, width, height = box
    shares = max(box) <= 1
    inside = not shares or max(left + width, top + height) <= 1 + 1e-6
    if not (np.isfinite(box).all() and min(left, top) >= 0 and min(width, height) > 0 and inside):
        raise UsageError(
            f"{name} must be left, top, width and height inside the picture, "
            f"in pixels or as shares from 0 to 1, not {_text(box)}"
        )


def box_mask(
    name: str, box: Box, size: tuple[int, int], cells: tuple[int, ...], turn: Turn
) -> Floats:
    """The share of each cell that lies in the box, for a picture stored at `size`."""
    a, b, _, c, d = turn[:5] if turn else (1, 0, 0, 0, 1)
    sideways = abs(b) > abs(a)
    shown = size[::-1] if sideways else size
    scale = (1, 1) if max(box) <= 1 else shown
    spans = [(box[i] / scale[i], (box[i] + box[i + 2]) / scale[i]) for i in range(2)]
    if max(end for _, end in spans) > 1 + 1e-6:
        raise UsageError(f"{name} {_text(box)} reaches outside the {shown[0]}x{shown[1]} picture")
    for i, sign in enumerate((c, b) if sideways else (a, d)):
        if sign < 0:
            spans[i] = (1 - spans[i][1], 1 - spans[i][0])
    across, down = spans[::-1] if sideways else spans
    return np.outer(_coverage(down, cells[0]), _coverage(across, cells[1])).astype(np.float32)


def _coverage(span: tuple[float, float], cells: int) -> Floats:
    return np.diff(np.clip(np.arange(cells + 1), span[0] * cells, span[1] * cells))


def _text(box: Box) -> str:
    return ",".join(f"{number:g}" for number in box)
