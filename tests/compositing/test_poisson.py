"""The solver and the blend, against SciPy's direct solve of the whole equation."""

import cv2
import numpy as np
import pytest
from blending_scenes import MASKS, SOURCE, TARGET
from hypothesis import given
from hypothesis import strategies as st

import ccstream
from ccstream.kernels.poisson import Grid
from tools.bench.poisson_reference import blend, solve_directly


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
