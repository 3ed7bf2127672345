"""The learned estimator's layers, and the examples that it is trained on."""

from importlib import resources

import numpy as np
import pytest
from scipy import ndimage

from ccstream.colour.bases import basis_matrices
from ccstream.light import network
from ccstream.light.features import COUNT
from tools.training import sources
from tools.training.cameras import load_cameras, typical_basis
from tools.training.examples import SENSOR_GROUP, draw_examples
from tools.training.rendering import ToneCurve
from tools.training.studio import Studio


def test_the_weights_are_small_plain_arrays():
    path = resources.files("ccstream.light.estimators") / "learned.npz"
    assert len(path.read_bytes()) < 6 * 10**6
    with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        assert len(arrays["shapes.embed.weight"]) == COUNT


@pytest.mark.parametrize(
    ("name", "stride"), [("stem.conv1", 2), ("stem.layer1.conv2", 1), ("shapes.layer2.shortcut", 2)]
)
def test_convolution_is_scipys(name, stride):
    kernel, bias = (network._weights()[f"{name}.{part}"] for part in ("weight", "bias"))
    maps = np.random.default_rng(0).random((8, 8, kernel.shape[2]), np.float32)
    expected = bias[5] + sum(
        ndimage.correlate(maps[..., i], kernel[..., i, 5], mode="constant")
        for i in range(kernel.shape[2])
    )
    found = network._convolve(name, maps, stride)[..., 5]
    np.testing.assert_allclose(found, expected[::stride, ::stride], atol=1e-4)


def test_pooling_is_scipys():
    maps = np.random.default_rng(0).random((8, 8, 2), np.float32)
    expected = ndimage.maximum_filter(maps, (3, 3, 1), mode="constant")[::2, ::2]
    assert np.array_equal(network._max_pool(maps), expected)


@pytest.mark.parametrize("seed", range(8))
def test_a_drawn_tone_curve_can_be_undone(seed):
    random = np.random.default_rng(seed)
    picture, curve = random.integers(60, 220, (20, 20, 3), np.uint8), ToneCurve.drawn(random)
    assert np.abs(curve.apply(curve.undo(picture)).astype(int) - picture).mean() < 0.5


def test_the_sharp_basis_is_that_of_the_open_cameras(shared_data):
    derived = typical_basis(load_cameras(shared_data / "spectra"))
    np.testing.assert_allclose(basis_matrices("sharp", "bt709")[0], derived, atol=0.001)


def test_examples_are_seeded_and_use_only_the_training_sets(shared_data, tmp_path):
    (tmp_path / "finished").mkdir()
    (tmp_path / "illuminants").mkdir()
    allowed = ["finished/train", "illuminants/cube-plus.npz"]
    allowed += [path.relative_to(shared_data) for path in shared_data.glob("illuminants/intel-*")]
    for name in allowed:
        (tmp_path / name).symlink_to(shared_data / name)
    pictures, cameras = sources.load_sources(tmp_path, True), load_cameras(shared_data / "spectra")
    first, second = (draw_examples(Studio(pictures, cameras, 7), 200)[0] for _ in "ab")
    assert first.tobytes() == second.tobytes() and np.isfinite(first["features"]).all()
    finished = first[first["group"] != SENSOR_GROUP]
    differs = (finished["seen"] != finished["truth"]).any((1, 2))
    assert np.array_equal(differs, finished["wrong"])
