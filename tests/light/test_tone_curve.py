"""Removing a light through the camera's tone curve, and files from before there was one."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scenes import COOL, SRGB, WARM, degrees, shoot, surfaces
from support import correct

import ccstream
from ccstream.colour.bases import TYPICAL_CAMERA
from ccstream.colour.kelvin import light_of
from ccstream.colour.tone import SCurve
from ccstream.core.profile import read_profile
from ccstream.media.scene import Room

TUNGSTEN = np.array([1.3, 0.95, 0.55])  # in the camera's own RGB


def camera(scene, gains=1.0, contrast=0.7):
    """Gains on the sensor's channels, a colour matrix, and then a smoothstep as the tone curve."""
    light = (scene @ np.linalg.inv(TYPICAL_CAMERA).T * gains) @ TYPICAL_CAMERA.T
    coded = SRGB.encode(light.clip(0, 1))
    return np.rint(255 * (coded + contrast * (coded**2 * (3 - 2 * coded) - coded))).astype(np.uint8)


def grey_ramp():
    return np.geomspace(0.05, 0.6, 64)[None, :, None] * np.ones((16, 1, 3))


@given(strength=st.floats(0, 1))
def test_the_curve_rises_from_black_to_white_and_has_an_inverse(strength):
    coded, curve = np.linspace(0, 1, 256), SCurve.of(strength)
    assert np.allclose(curve(coded)[[0, -1]], (0, 1)) and np.diff(curve(coded)).min() > 0.2 / 255
    assert np.allclose(curve.inverse()(curve(coded)), coded)


def test_undoing_the_curve_makes_greys_of_every_brightness_more_neutral():
    picture = camera(grey_ramp(), TUNGSTEN)

    def colour_left(tone_curve):
        result = ccstream.correct(picture, grey=(30, 0, 4, 16), tone_curve=tone_curve)
        return np.ptp(result, axis=2).mean()

    assert colour_left(0.3) < 0.6 * colour_left(0)


@pytest.mark.parametrize("left", [4, 30, 56])
@pytest.mark.parametrize("tone_curve", [None, 0, 1])
def test_a_grey_area_turns_neutral_however_bright_it_is(left, tone_curve):
    picture = camera(grey_ramp(), TUNGSTEN**0.6)
    result = ccstream.correct(picture, grey=(left, 0, 1, 16), tone_curve=tone_curve)
    assert np.ptp(result[8, left]) <= 1


@pytest.mark.parametrize("controls", [{}, {"strength": 0.6}, {"warmth": 5000}])
def test_mid_grey_goes_to_the_same_colour_with_any_curve(controls):
    grey = SRGB.encode(np.tile(0.18 * light_of(3300, 0, "bt709"), (2, 2, 1)))
    plain, curved = (
        ccstream.correct(grey, kelvin=3300, tint=0, tone_curve=x, **controls) for x in (0, 0.8)
    )
    assert np.abs(plain - curved).max() < 1e-4


def test_only_finished_pictures_without_a_profile_get_an_estimated_curve():
    picture = Room(320, 180).picture(0)
    Path("camera.json").write_text('{"version": 3, "theta": 50, "basis": "sharp"}')
    Path("angle.json").write_text('{"version": 1, "theta": 50}')
    assert ccstream.estimate(picture, profile="angle.json").tone_curve > 0
    for arguments in [
        {"transfer": "linear"},
        {"transfer": "hlg"},
        {"profile": "camera.json"},
        {"method": "grey-world"},
        {"kelvin": 3000},
        {"grey": (0, 0, 0.1, 0.1)},
    ]:
        assert ccstream.estimate(picture, **arguments).tone_curve == 0, arguments


def test_a_curve_given_for_linear_data_is_named_and_not_used(warned):
    raw = (surfaces(0) * WARM).astype(np.float32)
    result = ccstream.correct(raw, "grey-world", "linear", tone_curve=0.5)
    assert np.array_equal(result, ccstream.correct(raw, "grey-world", "linear"))
    assert "tone-curve is not used" in warned()


@pytest.mark.parametrize("level", [0.4, 1.4])
def test_a_change_of_lamp_leaves_a_dark_or_bright_picture_its_colour(level):
    scene, corrector = surfaces(0) * level, ccstream.Corrector("grey-world", tone_curve=0.5)
    pictures = [shoot(scene, COOL)] * 20 + [shoot(scene, WARM)] * 10
    means = [SRGB.decode(corrector(x, n / 25) / 255).mean((0, 1)) for n, x in enumerate(pictures)]
    assert degrees(means[19], means[-1]) < 0.04 * degrees(COOL, WARM)


def test_a_blue_cast_can_be_read_from_a_report_and_typed_back_in():
    picture = camera(SRGB.decode(Room(320, 180).picture(0, np.full(3, 0.6)) / 255), 1 / TUNGSTEN)
    light = ccstream.estimate(picture)
    assert light.kelvin == pytest.approx(15000) and light.mired < -120
    typed = {"mired": light.mired, "tint": light.tint, "tone_curve": light.tone_curve}
    difference = ccstream.correct(picture, **typed).astype(int) - ccstream.correct(picture)
    assert np.abs(difference).max() <= 1

    correct("test:", "out.y4m", frames=1, report="r.jsonl", **typed)
    line = json.loads(Path("r.jsonl").read_text())
    assert line["version"] == 2
    assert {key: line[key] for key in typed} == pytest.approx(typed, rel=0.002, abs=2e-5)


def test_a_saved_lock_keeps_its_curve():
    frame = ccstream.Frame.from_array(Room(320, 180).picture(0))
    with ccstream.Harness("estimate", lock=True, held=(1.3, 1, 0.6), held_tone_curve=0.4) as locked:
        assert locked.push(frame)[0].properties["illuminant"].tone_curve == 0.4


# The expected colours are what release 0.1 made of these files.
BOLD = np.uint8([[(230, 150, 90), (40, 80, 200), (200, 30, 40), (240, 225, 190), (30, 160, 60)]])


@pytest.mark.parametrize("basis", [',"basis":"sharp"', ""])
def test_a_version_1_report_replays_to_the_picture_that_it_gave(basis):
    Path("old.jsonl").write_text(f'{{"version":1,"time":0,"rgb":[1.9,0.8,0.25]{basis}}}\n')
    expected = [[[174, 166, 169], [1, 22, 250], [169, 47, 70], [214, 234, 244], [0, 175, 142]]]
    correct("test:", "out.y4m", frames=1, replay="old.jsonl", report="rewritten.jsonl")
    for path in ("old.jsonl", "rewritten.jsonl"):
        with (
            ccstream.Harness("replay", path=path) as replay,
            ccstream.Harness("balance") as balance,
        ):
            (frame,) = balance.push(*replay.push(ccstream.Frame.from_array(BOLD)))
        assert frame.planes[0].tolist() == expected


def test_a_version_2_profile_keeps_the_basis_that_it_was_made_in():
    Path("old.json").write_text('{"version":2,"theta":50,"basis":"sharp"}')
    Path("rewritten.json").write_bytes(read_profile("old.json").to_bytes())
    expected = [[[174, 160, 189], [0, 14, 250], [168, 43, 83], [201, 219, 229], [0, 172, 173]]]
    for path in ("old.json", "rewritten.json"):
        assert ccstream.correct(BOLD, kelvin=2600, profile=path).tolist() == expected
