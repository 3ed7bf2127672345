"""Operations between the cells of a thumbnail."""

from functools import lru_cache

import numpy as np

from ccstream.colour.transfer import Floats


def around(values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Each cell's neighbours up, down, left and right; at the border, itself."""
    rows, columns = (np.clip(np.arange(-1, n + 1), 0, n - 1) for n in values.shape[:2])
    tall, wide = values[rows], values[:, columns]
    return tall[:-2], tall[2:], wide[:, :-2], wide[:, 2:]


def least_around(values: Floats) -> Floats:
    return np.minimum.reduce([values, *around(values)])


def blur(values: Floats, weights: Floats, sigma: float, side: int) -> Floats:
    """A Gaussian weighted mean of …×h×w values, on a grid whose longer side has `side` cells.

    `sigma` is a share of the longer side. Dividing by the blurred weights keeps the border and
    invalid cells from pulling the result.
    """
    down, across = (_gaussian(n, max(weights.shape), sigma, side) for n in weights.shape)
    return down @ (values * weights) @ across.T / (down @ weights @ across.T)


@lru_cache(maxsize=32)
def _gaussian(cells: int, longer_side: int, sigma: float, side: int) -> Floats:
    """The matrix that blurs one axis of `cells` cells and resamples it to the output grid."""
    outputs = max(round(side * cells / longer_side), 1)
    centres = (np.arange(outputs) + 0.5) * cells / outputs
    distances = (centres[:, None] - (np.arange(cells) + 0.5)) / (sigma * longer_side)
    return np.exp(np.maximum(-0.5 * distances**2, -20)).astype(np.float32)
