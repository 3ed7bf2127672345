"""Helpers for going between coded RGB and stored codes."""

from typing import Any

import numpy as np

from ccstream.kernels.curves import clamp
from ccstream.kernels.jit import Array, inlined
from ccstream.kernels.lanes import Lanes
from ccstream.kernels.pixel import Rgb


@inlined
def rounded(code: Lanes, peak: float) -> Lanes:
    return clamp(code + 0.5, peak)


@inlined
def unrounded(code: Lanes, peak: float) -> Lanes:
    return code


@inlined
def row_of(matrix: Array, i: int) -> tuple[np.float32, np.float32, np.float32]:
    return np.float32(matrix[i, 0]), np.float32(matrix[i, 1]), np.float32(matrix[i, 2])


@inlined
def add_dot(start: Lanes, weights: tuple[Any, Any, Any], values: Rgb) -> Lanes:
    return start + weights[0] * values[0] + weights[1] * values[1] + weights[2] * values[2]
