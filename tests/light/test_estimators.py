import numpy as np
import pytest
from scenes import COOL, SRGB, WARM, WHITE, degrees, shoot, surfaces

import ccstream
from ccstream.colour.bases import TYPICAL_CAMERA
from ccstream.media.scene import LAMPS, Room
from tools.score import subjects
from tools.score.casts import score_casts
from tools.score.photos import score_pairs, score_photos
from tools.score.sensor import score_mixed, score_raw
from tools.score.steady import score_steady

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


@pytest.mark.parametrize("white", [(0.45, 1, 0.6), (0.9, 1, 0.3), (1, 1, 1)])
def test_auto_finds_an_unknown_sensors_light_and_removes_it_by_plain_gains(white):
    room = SRGB.decode(Room(320, 180).picture(0, WHITE * 0.9) / 255)
    raw = (room @ np.linalg.inv(TYPICAL_CAMERA).T * white * 0.7).astype(np.float32)
    light = ccstream.estimate(raw, transfer="linear")
    assert degrees(light.rgb, np.array(white)) < 3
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


# Each limit is a little above the figure in docs/accuracy.md. They guard against a slip.
PHOTO_LIMITS = {
    **{"people harm": 0.5, "people spoiled": 0.06, "people left": 3.9},
    **{"things harm": 1.3, "things spoiled": 0.16, "things left": 4.9},
    **{"rooms harm": 0.35, "rooms left": 4.75},
}


@pytest.mark.parametrize(
    ("suite", "method", "limits"),
    [
        (score_photos, "auto", PHOTO_LIMITS),
        (score_pairs, "auto", {"pairs": 4.2}),
        (score_casts, "auto", {"wrong": 4.8, "worst quarter": 8.5, "right": 1.2}),
        (score_raw, "auto", {"raw": 2.4}),
        (score_steady, "auto", {"flicker": 0.02, "intruder": 0.5, "switch": 0.5}),
        (score_mixed, "mixed", {"lab": 2.6, "realworld": 5}),
    ],
    ids=["photos", "pairs", "casts", "raw", "steady", "mixed"],
)
@pytest.mark.timeout(400)
def test_accuracy_on_real_data_has_not_slipped(shared_data, suite, method, limits):
    scores = suite(subjects.method(method), shared_data)
    assert {name: scores[name] for name, most in limits.items() if scores[name] > most} == {}


def test_a_real_webcam_loses_its_cyan_from_the_first_frame_to_the_last(shared_data):
    def cyan_of_wall(frame):
        red, green, blue = frame.to_array()[20:60, 200:260].mean((0, 1))
        return (green + blue) / 2 - red

    clip = shared_data / "video" / "book.mkv"
    before, after = (
        list(map(cyan_of_wall, ccstream.frames(clip, method=x))) for x in ("none", "auto")
    )
    assert min(before) > 10 and max(map(abs, after)) < 0.4 * min(before)
