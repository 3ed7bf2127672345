from importlib import resources

import numpy as np
import pytest
from scenes import COOL, SRGB, WARM, WHITE, degrees, shoot, surfaces

import ccstream
from ccstream.light.features import COUNT
from ccstream.scene import LAMPS, Room
from tools.score import subjects
from tools.score.casts import score_casts
from tools.score.sensor import score_mixed
from tools.score.steady import score_steady
from tools.training import examples

GLOBAL = ["auto", "grey-world", "white-patch", "shades-of-grey", "grey-edge", "grey-pixel"]


@pytest.mark.parametrize("method", GLOBAL)
@pytest.mark.parametrize("lamp", LAMPS)
def test_each_method_finds_the_lamp_in_the_room(method, lamp):
    light = ccstream.estimate(Room(320, 180).picture(0, lamp), method)
    assert light.field.shape == (1, 1, 3)
    assert degrees(light.rgb, np.array(lamp)) < 0.35 * degrees(np.array(lamp), WHITE)


def test_white_patch_and_grey_edge_see_past_a_large_flat_colour():
    scene = surfaces(0)
    scene[:, :100] = (0.05, 0.25, 0.05)
    scene[10:30, 120:140] = 0.9
    picture = shoot(scene, WARM)
    errors = {m: degrees(ccstream.estimate(picture, m).rgb, WARM) for m in GLOBAL}
    assert errors["grey-world"] > 10
    assert max(errors[m] for m in ("white-patch", "shades-of-grey", "grey-edge")) < 3
    assert errors["grey-pixel"] < 5


def test_auto_leaves_a_right_picture_untouched():
    picture = Room(320, 180).picture(0, WHITE * 0.9)
    assert np.array_equal(ccstream.correct(picture), picture)


def test_auto_gives_linear_data_to_an_unlearned_estimator_in_its_own_channels():
    raw = (surfaces(0) * (0.45, 1, 0.6)).astype(np.float32)
    light = ccstream.estimate(raw, transfer="linear")
    assert np.array_equal(light.rgb, ccstream.estimate(raw, "white-patch", "linear").rgb)
    assert np.allclose(ccstream.correct(raw, transfer="linear"), raw / light.rgb, atol=1e-5)


@pytest.mark.parametrize("method", [*GLOBAL, "mixed", "local"])
def test_confidence_falls_without_evidence(method):
    def confidence(picture):
        return ccstream.estimate(picture, method).confidence

    flat = np.full((90, 160, 3), (60, 150, 70), np.uint8)
    assert confidence(flat * 0) == 0
    assert confidence(flat) < 0.4 < confidence(Room(320, 180).picture(0))


def test_mixed_follows_a_window_and_a_lamp():
    across = np.clip(np.linspace(-1, 2, 320), 0, 1)[None, :, None]
    lights = np.broadcast_to(WARM * (1 - across) + COOL * across, (192, 320, 3))
    scene = surfaces(0, 320, 192)

    def error(method):
        result = SRGB.decode(ccstream.correct(shoot(scene, lights), method) / 255)
        return degrees(result, scene).mean()

    assert error("mixed") < 0.5 * min(error("auto"), error("none"))


@pytest.mark.parametrize(
    "paint", [(0.6, 0.05, 0.04), (0.04, 0.1, 0.6), (0.08, 0.4, 0.06), (0.6, 0.3, 0.08)]
)
def test_mixed_does_not_drain_a_large_coloured_object(paint):
    scene = surfaces(0, 320, 192)
    scene[30:170, 20:150] = paint * np.linspace(0.6, 1, 130)[:, None]
    picture = shoot(scene, WHITE)

    def drained(method):
        result = SRGB.decode(ccstream.correct(picture, method)[100, 85] / 255)
        return degrees(np.array(paint), WHITE) - degrees(result, WHITE)

    # Whatever the one light of `auto` takes, the variation of `mixed` must take no more.
    assert drained("mixed") - drained("auto") < 1 < drained("local") - drained("grey-world")


def test_the_weights_are_small_plain_arrays():
    path = resources.files("ccstream.light.estimators") / "learned.npz"
    assert len(path.read_bytes()) < 10**6
    with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        assert arrays["embed.weight"].shape[1] == COUNT


def test_training_examples_are_seeded_and_leave_out_the_test_set(shared_data):
    assert all(name.startswith(("cube", "intel")) for name in examples.SOURCES)
    scenes = examples.load_scenes(shared_data)[::50]
    first, second = (
        [s.example() for _ in range(40)]
        for s in (examples.Studio(scenes, shared_data, 7) for _ in "ab")
    )
    for a, b in zip(first, second, strict=True):
        assert np.array_equal(a.features, b.features) and np.isfinite(a.features).all()
        assert a.wrong == bool(a.cast.any())


def test_accuracy_on_real_data_has_not_slipped(shared_data):
    auto = subjects.method("auto")
    scores = score_casts(auto, shared_data) | score_steady(auto, shared_data)
    scores |= score_mixed(subjects.method("mixed"), shared_data)
    limits = {"wrong": 4.5, "worst quarter": 9, "right": 1.2, "lab": 2.6, "realworld": 5}
    limits |= {"flicker": 0.02, "intruder": 0.5, "switch": 0.5}
    assert {name: score for name, score in scores.items() if score > limits[name]} == {}
