"""The solver and the blend, against SciPy's direct solve of the whole equation."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccstream
from ccstream.kernels.poisson import Grid
from tools.poisson_reference import blend, solve_directly

Y, X = np.mgrid[:120, :150]
DISC = np.hypot(X - 75, Y - 60)
MASKS = {
    "disc": DISC < 50,
    "thin ring": np.abs(DISC - 50) < 0.8,
    "one pixel": (X == 9) & (Y == 9),
    "line": Y == X // 2,
    "holes": (DISC < 55) & (np.random.default_rng(0).random(X.shape) > 0.002),
    "islands": cv2.GaussianBlur(np.random.default_rng(0).normal(size=X.shape), (0, 0), 4) > 0,
    "comb": (X % 8 < 7) & (Y > 5) | (Y > 110),
    "checks": (X + Y) % 2 == 0,
    "corner": (X < 100) & (Y < 90),
    "all but a pixel": (X > 0) | (Y > 0),
}


def texture(seed, tint):
    random = np.random.default_rng(seed)
    levels = sum(
        s * cv2.GaussianBlur(random.normal(size=(120, 150, 3)), (0, 0), s) for s in (2, 12)
    )
    return np.rint(np.clip(np.multiply(tint, 1 + 0.35 * levels), 25, 250)).astype(np.uint8)


SOURCE, TARGET = texture(1, (170, 130, 90)), texture(2, (100, 130, 160))


def assert_within_a_code(mask, **controls):
    result = ccstream.composite(SOURCE, TARGET, mask, **controls)
    error = np.abs(result - np.rint(255 * blend(SOURCE, TARGET, mask, **controls)))[mask]
    assert np.percentile(error, 99) <= 1 and np.array_equal(result[~mask], TARGET[~mask])


@pytest.mark.parametrize("name", MASKS)
@pytest.mark.parametrize("gradients", ["plain", "mixed"])
def test_every_kind_of_mask(name, gradients):
    assert_within_a_code(MASKS[name], gradients=gradients)


@pytest.mark.parametrize("space", ["gamma", "linear", "log", "lab", "ratio"])
def test_every_space(space):
    assert_within_a_code(MASKS["disc"], space=space)


@given(
    seed=st.integers(0, 10**6),
    width=st.integers(2, 140),
    height=st.integers(1, 70),
    share=st.sampled_from([0.1, 0.6, 0.99]),
)
def test_the_solver_on_any_mask(seed, width, height, share):
    random = np.random.default_rng(seed)
    inside = random.random((height, width)) < share
    inside[0, :2] = True, False
    anchors = (
        4
        - cv2.filter2D(
            np.pad(inside, 1, constant_values=True) * 1.0,
            -1,
            np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0.0]]),
        )[1:-1, 1:-1]
    )
    cells = np.repeat(np.argwhere(inside), anchors[inside].astype(int), 0).T
    grid, pull = Grid(inside, tuple(cells), 1), random.normal(0, 0.1, inside.shape) * inside
    grid.right_side()[:] = pull
    assert grid.solve(0, 1e-4) < 60
    expected = solve_directly(inside, np.zeros((*inside.shape, 1)), pull[..., None])[..., 0]
    np.testing.assert_allclose(grid.values[0, :, :width], expected, atol=3e-3, rtol=1e-3)
