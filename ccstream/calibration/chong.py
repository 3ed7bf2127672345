"""Fit the two matrices of Chong, Gortler and Zickler, "A Perception-based Color Space for
Illumination-invariant Image Processing" (section 3.1)."""

import numpy as np
import scipy.optimize

from ccstream.calibration.sharpening import data_based, tidied
from ccstream.colour.transfer import Floats
from ccstream.core.errors import UsageError


def fit_b(colours: Floats, visible: Floats | None = None) -> tuple[Floats, Floats]:
    """B, and a tensor of rank three that is near the lights × surfaces × 3 `colours`.

    Given B, the tensor's other two factors have a closed form, so only its six free numbers are
    searched for; alternating least squares, as in the paper, can stall far from the answer. Dark
    surfaces count for more, as they do to the eye. B keeps the n×3 `visible` colours positive.
    """
    brightness = colours.mean(2)
    weights = 1 / (brightness.mean(1)[:, None, None] * brightness.mean(0)[:, None] ** (2 / 3))
    tensor, start = colours * weights, data_based(colours)

    def misfit(free: Floats) -> Floats:
        return (_nearest(tensor, _matrix(free)) - tensor).ravel()

    free = (start / np.diag(start)[:, None])[~np.eye(3, dtype=bool)]
    free = scipy.optimize.least_squares(misfit, free, xtol=1e-12, gtol=1e-14, max_nfev=100).x
    if visible is not None:
        rays = visible / np.linalg.norm(visible, axis=1, keepdims=True)
        positive = {"type": "ineq", "fun": lambda free: (rays @ _matrix(free).T).ravel()}
        free = scipy.optimize.minimize(
            lambda free: np.log(np.square(misfit(free)).sum()), 0 * free, constraints=positive
        ).x
    return tidied(_matrix(free)), _nearest(tensor, _matrix(free)) / weights


def _matrix(free: Floats) -> Floats:
    return np.insert(free, (0, 3, 6), 1).reshape(3, 3)


def _nearest(tensor: Floats, b: Floats) -> Floats:
    """In which each of B's channels is a light's number times a surface's."""
    left, sizes, right = np.linalg.svd(np.moveaxis(tensor @ b.T, 2, 0), full_matrices=False)
    sharp = sizes[:, :1, None] * left[:, :, :1] * right[:, :1]
    return np.moveaxis(sharp, 0, 2) @ np.linalg.inv(b).T


def fit_a(steps: Floats, distances: Floats, squares: bool = False) -> Floats:
    """From the n×3 differences of ln(Bx) within pairs of colours, and their perceived sizes.

    With `squares`, squared distances are fitted, as in the paper. A few large steps can rule that.
    """
    rows, columns = np.triu_indices(3)
    terms = steps[:, rows] * steps[:, columns] * np.where(rows == columns, 1, 2)
    metric = np.zeros((3, 3))
    metric[rows, columns] = metric[columns, rows] = np.linalg.lstsq(terms, distances**2)[0]
    if not squares or np.linalg.eigvalsh(metric)[0] <= 0:  # the paper's was positive by luck
        start = np.eye(3).ravel() * distances.mean() / np.linalg.norm(steps, axis=1).mean()
        a = scipy.optimize.least_squares(
            lambda a: np.linalg.norm(steps @ a.reshape(3, 3).T, axis=1) - distances, start
        ).x.reshape(3, 3)
        metric = a.T @ a
    sizes, axes = np.linalg.eigh(metric)
    if np.linalg.matrix_rank(steps) < 3:
        raise UsageError("those colour differences fit no distance; give pairs in more directions")
    sizes = np.maximum(sizes, 1e-3 * sizes[2])  # or some colours would be no distance apart
    return (np.sqrt(sizes) * axes).T[::-1]
