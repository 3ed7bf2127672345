"""Poisson blending in plain float64, with SciPy's direct solver, to test and measure against."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ccstream.colour.chong import FLOOR
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.compositing.spaces import SPACES
from ccstream.core.frame import Array

_SRGB, _KNEE = TRANSFERS["srgb"], 6 / 29
_CURVES = {
    "log": (lambda x: np.log(x + FLOOR), lambda x: np.exp(x) - FLOOR),
    "gamma": (_SRGB.encode, lambda x: np.where(x < 0, x / 12.92, _SRGB.decode(np.abs(x)))),
    "linear": (lambda x: x, lambda x: x),
    "lab": (
        lambda x: np.where(x < _KNEE**3, x / (3 * _KNEE**2) + 4 / 29, np.cbrt(x)),
        lambda x: np.where(x < _KNEE, (x - 4 / 29) * 3 * _KNEE**2, x**3),
    ),
    "ratio": (lambda x: x + FLOOR, lambda x: x - FLOOR),
}


def _links(shape: tuple[int, ...]) -> sparse.csr_array:
    """A row for each pair of neighbours, that takes their difference."""
    down, across = (sparse.diags_array([-1.0, 1], offsets=[0, 1], shape=(n - 1, n)) for n in shape)
    rows, columns = map(sparse.eye_array, shape)
    return sparse.vstack([sparse.kron(down, columns), sparse.kron(rows, across)]).tocsr()


def solve_directly(inside: Array, fixed: Floats, pull: Floats) -> Floats:
    """h×w×c: `fixed` outside, and inside that whose negative Laplacian is `pull`."""
    links, free = _links(inside.shape), inside.ravel()
    rows = (links.T @ links).tocsr()[free]
    values = fixed.reshape(inside.size, -1).astype(float)
    right_side = pull.reshape(inside.size, -1)[free] - rows[:, ~free] @ values[~free]
    values[free] = splu(rows[:, free].tocsc()).solve(right_side)
    return values.reshape(fixed.shape)


def blend(
    source: Array, target: Array, mask: Array, space: str = "chong", gradients: str = "plain"
) -> Floats:
    """Coded sRGB in 0..1, from two 8-bit pictures of one size."""
    matrix, (bend, unbend) = SPACES[space].from_rgb("bt709"), _CURVES[SPACES[space].curve]
    ours, theirs = (bend(_SRGB.decode(x / 255) @ matrix.T) for x in (source, target))
    if space == "ratio":
        result = ours * solve_directly(mask, theirs / ours, np.zeros_like(ours))
    else:
        links = _links(mask.shape)
        guide, other = (links @ x.reshape(-1, 3) for x in (ours, theirs))
        if gradients == "mixed":
            sizes = [np.linalg.norm(x @ SPACES[space].metric.T, axis=1) for x in (guide, other)]
            guide = np.where((sizes[1] > sizes[0])[:, None], other, guide)
        result = solve_directly(mask, theirs, links.T @ guide)
    light = unbend(result)
    if SPACES[space].curve == "log":  # in black, the floor takes the gains' mean
        gains = np.exp(result - ours)
        darkness = np.interp(ours.mean(2), np.log([1.5 * FLOOR, 4 * FLOOR]), (1, 0))[..., None]
        light -= FLOOR * darkness * np.clip(gains - gains.mean(2, keepdims=True), -3, 3)
    return _SRGB.encode(np.clip(light @ np.linalg.inv(matrix).T, 0, 1))
