"""Read the patches of a chart from a picture."""

from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.core.errors import UsageError
from ccstream.core.frame import Array, Frame
from ccstream.shadows.plane import floor_for, to_plane

COLORCHECKER = (6, 4)  # patches across and down
_MIDDLE = np.linspace(0.3, 0.7, 12)  # of a patch, clear of its border
_UNEVEN = 0.03  # of the coded range: the spread within a patch, well above any noise
_DARKEST = 10  # times the floor, below which that would bend a patch's path


def corners_for(corners: Any, count: int) -> list[Sequence[float] | None]:
    """For each of `count` pictures, from None, one set of corners, or a set for each."""
    if corners is None:
        return [None] * count
    numbers = [float(x) for item in corners for x in np.ravel(item)]
    if len(numbers) not in (8, 8 * count):
        raise UsageError("corners must be x,y of four points: once, or once for each picture")
    return np.broadcast_to(np.reshape(numbers, (-1, 8)), (count, 8)).tolist()


def read_patches(
    frame: Frame, corners: Sequence[float] | None, grid: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Each patch's place in the plane, and whether it is usable."""
    light, clipped = sample_patches(frame, corners, grid)
    floor = floor_for(frame.tags.transfer)
    usable = ~clipped & (light.min(1) > _DARKEST * floor)
    return to_plane(light - floor, frame.tags.transfer), usable  # a patch's mean needs no floor


def sample_patches(
    frame: Frame, corners: Sequence[float] | None, grid: tuple[int, int]
) -> tuple[Floats, Array]:
    """Each patch's linear RGB, and whether it is clipped.

    `corners` is x and y of the chart's four, going round; None is the whole picture. They are
    pixels, or shares of the picture if none is over 1.
    """
    size = np.array([frame.width, frame.height])
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], np.float32)
    given = square if corners is None else _checked(corners, size)
    warp = cv2.getPerspectiveTransform(square, (given * size).astype(np.float32))
    across, down = ((np.arange(n)[:, None] + _MIDDLE) / n for n in grid)
    places = np.stack(np.broadcast_arrays(across[None, :, None], down[:, None, :, None]), -1)
    x, y = cv2.perspectiveTransform(places.reshape(1, -1, 2), warp)[0].T.astype(int)
    coded = frame.to_rgb()[y.clip(0, size[1] - 1), x.clip(0, size[0] - 1)]
    coded, transfer = coded.reshape(grid[0] * grid[1], -1, 3), TRANSFERS[frame.tags.transfer]
    if np.median(coded.std(1).max(1)) > _UNEVEN:
        raise UsageError(
            "the chart's patches are not of one colour each; check its corners and its grid"
        )
    return transfer.decode(coded).mean(1), (coded.max(2) >= transfer.clipped).mean(1) >= 0.05


def _checked(corners: Sequence[float], size: Floats) -> Floats:
    points: Floats = np.array(corners, np.float32).reshape(-1)
    if points.size == 8 and np.isfinite(points).all():
        points = points.reshape(4, 2) / (size if points.max() > 1 else 1)
        convex = cv2.isContourConvex((points * 1000).astype(np.float32))
        if convex and points.min() >= 0 and points.max() <= 1:
            return points
    raise UsageError(
        f"corners must be x,y of four points inside the {size[0]}x{size[1]} picture, going round "
        "the chart from its top left"
    )
