"""The angle of a camera, from any number of its pictures."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.core.errors import UsageError, unknown
from ccstream.core.frame import Frame
from ccstream.light.thumbnail import make_thumbnail
from ccstream.shadows.angle import (
    Calibration,
    best_angle,
    calibrate,
    entropies,
    has_colour,
    points_of,
)
from ccstream.shadows.chart import COLORCHECKER, corners_for, read_patches
from ccstream.shadows.projection import check_colour

METHODS = ("auto", "entropy", "chart")


class Survey:
    def __init__(self, method: str, grid: Sequence[float] | None = None) -> None:
        if method not in METHODS:
            raise UsageError(unknown("method", method, METHODS))
        if grid is not None and method != "chart":
            raise UsageError("a grid is for the method chart; choose that, or leave it out")
        counts = list(COLORCHECKER if grid is None else grid)
        if len(counts) != 2 or not all(count in range(1, 65) for count in counts):
            raise UsageError("grid must be the patches across and down, each from 1 to 64")
        self._method, self._grid = method, (int(counts[0]), int(counts[1]))
        self._curves: list[Floats] = []
        self._patches: list[tuple[Floats, Floats]] = []
        self.primaries = "bt709"

    def corners_for(self, corners: Any, count: int) -> list[Sequence[float] | None]:
        if corners is not None and self._method != "chart":
            raise UsageError("corners are for the method chart; choose that, or leave them out")
        return corners_for(corners, count)

    def add(self, frame: Frame, corners: Sequence[float] | None = None) -> None:
        check_colour(frame)
        self.primaries = frame.tags.primaries
        if self._method == "chart":
            self._patches.append(read_patches(frame, corners, self._grid))
            return
        points = points_of(make_thumbnail(frame))
        if (
            has_colour(points)
            and (curve := entropies(points, depth=frame.layout.depth)) is not None
        ):
            self._curves.append(curve)

    def calibration(self) -> Calibration | None:
        if self._method != "chart":
            return None
        return calibrate(*(np.array([x[i] for x in self._patches]) for i in range(2)))

    def entropy(self) -> Floats:
        calibration = self.calibration()
        curves = [entropies(calibration.points, 1)] if calibration else self._curves
        if not curves:
            raise UsageError("the pictures are colourless, black, clipped or tiny; give others")
        return np.mean(np.array(curves), 0)

    def theta(self) -> float:
        if calibration := self.calibration():
            return calibration.theta
        return best_angle(self.entropy(), self.primaries, self._method == "auto")
