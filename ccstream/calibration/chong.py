"""Fit the two matrices of Chong, Gortler and Zickler, "A Perception-based Color Space for
Illumination-invariant Image Processing" (section 3.1)."""

import numpy as np
import scipy.optimize

from ccstream.calibration.sharpening import data_based, tidied
from ccstream.colour.transfer import Floats
from ccstream.errors import UsageError

_ROUNDS, _SETTLED = 2000, 1e-9


def fit_b(colours: Floats) -> tuple[Floats, Floats]:
    """B, and the tensor of rank three that is nearest to the lights × surfaces × 3 `colours`.

    By alternating least squares. Dark surfaces count for more, as they do to the eye; the paper
    minimises CIEDE2000 itself.
    """
    brightness = colours.mean(2)
    weights = 1 / (brightness.mean(1)[:, None, None] * brightness.mean(0)[:, None] ** (2 / 3))
    tensor, b = colours * weights, data_based(colours)
    sharp = tensor @ b.T
    factors, error = [sharp.mean(1) / sharp.mean((0, 1)), sharp.mean(0), np.linalg.inv(b)], np.inf
    for _ in range(_ROUNDS):
        for axis in range(3):
            u, v = (factors[i] for i in range(3) if i != axis)
            unfolded = np.moveaxis(tensor, axis, 0).reshape(len(factors[axis]), -1)
            products = unfolded @ (u[:, None] * v).reshape(-1, 3)
            factors[axis] = products @ np.linalg.pinv((u.T @ u) * (v.T @ v))
        fitted = (factors[0][:, None] * factors[1]) @ factors[2].T
        before, error = error, float(np.square(fitted - tensor).sum())
        if before - error <= _SETTLED * error:
            break
    return tidied(np.linalg.pinv(factors[2])), fitted / weights


def fit_a(steps: Floats, distances: Floats) -> Floats:
    """From the n×3 differences of ln(Bx) within pairs of colours, and their perceived sizes."""
    rows, columns = np.triu_indices(3)
    terms = steps[:, rows] * steps[:, columns] * np.where(rows == columns, 1, 2)
    metric = np.zeros((3, 3))
    metric[rows, columns] = metric[columns, rows] = np.linalg.lstsq(terms, distances**2)[0]
    if np.linalg.eigvalsh(metric)[0] <= 0:  # the paper's was positive by luck, so fit A itself
        start = np.eye(3).ravel() * distances.mean() / np.linalg.norm(steps, axis=1).mean()
        a = scipy.optimize.least_squares(
            lambda a: np.linalg.norm(steps @ a.reshape(3, 3).T, axis=1) - distances, start
        ).x.reshape(3, 3)
        metric = a.T @ a
    sizes, axes = np.linalg.eigh(metric)
    if sizes[0] <= 1e-7 * sizes[2] or np.linalg.matrix_rank(steps) < 3:
        raise UsageError("those colour differences fit no distance; give pairs in more directions")
    return (np.sqrt(sizes) * axes).T[::-1]
