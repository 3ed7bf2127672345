"""Rectangles that users give, as masks on the thumbnail."""

from functools import lru_cache

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.core.errors import UsageError
from ccstream.core.orientation import Turn

# Left, top, width and height: shares of the picture if none is over 1, and otherwise pixels.
Box = tuple[float, float, float, float]


def check_box(name: str, box: Box) -> None:
    left, top, width, height = box
    shares = max(box) <= 1
    inside = not shares or max(left + width, top + height) <= 1 + 1e-6
    if not (np.isfinite(box).all() and min(left, top) >= 0 and min(width, height) > 0 and inside):
        raise UsageError(
            f"{name} must be left, top, width and height inside the picture, "
            f"in pixels or as shares from 0 to 1, not {_text(box)}"
        )


@lru_cache(maxsize=8)
def area_masks(
    grey: Box | None,
    region: Box | None,
    ignore: Box | None,
    size: tuple[int, int],
    cells: tuple[int, ...],
    turn: Turn,
) -> tuple[Floats, Floats | None]:
    """The cells that may be measured, and those of the grey area if there is one."""
    measured = np.ones(cells, np.float32)
    patch = _whole_cells(box_mask("grey", grey, size, cells, turn)) if grey else None
    if region:
        measured = _whole_cells(box_mask("region", region, size, cells, turn))
    if ignore:
        measured = measured * (box_mask("ignore", ignore, size, cells, turn) < 0.01)
    if not (measured if patch is None else measured * patch).any():
        raise UsageError("the ignored area leaves nothing to measure; make it smaller")
    return measured, patch


def _whole_cells(mask: Floats) -> Floats:
    """Cells on a box's edge also hold what lies outside it, so they count only if they must."""
    return (mask >= 0.99 * mask.max()).astype(np.float32)


def box_mask(
    name: str, box: Box, size: tuple[int, int], cells: tuple[int, ...], turn: Turn
) -> Floats:
    """The share of each cell that lies in the box, for a picture stored at `size`.

    The box is on the picture as it is shown.
    """
    shown = size[::-1] if turn.sideways else size
    scale = (1, 1) if max(box) <= 1 else shown
    spans = [(box[i] / scale[i], (box[i] + box[i + 2]) / scale[i]) for i in range(2)]
    if max(end for _, end in spans) > 1 + 1e-6:
        raise UsageError(f"{name} {_text(box)} reaches outside the {shown[0]}x{shown[1]} picture")
    for i, flipped in enumerate((turn.flip_across, turn.flip_down)):
        if flipped:
            spans[i] = (1 - spans[i][1], 1 - spans[i][0])
    across, down = spans[::-1] if turn.sideways else spans
    return np.outer(_coverage(down, cells[0]), _coverage(across, cells[1])).astype(np.float32)


def _coverage(span: tuple[float, float], cells: int) -> Floats:
    return np.diff(np.clip(np.arange(cells + 1), span[0] * cells, span[1] * cells))


def _text(box: Box) -> str:
    return ",".join(f"{number:g}" for number in box)
