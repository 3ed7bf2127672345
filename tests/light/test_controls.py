"""Strength, fixed lights, regions and bases; reports, plots, comparisons and lookup tables."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scenes import COOL, SRGB, WARM, WHITE, degrees, shoot, surfaces
from support import cast, clip, correct, ffmpeg, frames, raw, rgb, run, video

import ccstream
from ccstream.colour.bases import BASES
from ccstream.colour.kelvin import light_of
from ccstream.colour.primaries import luminance
from ccstream.core.orientation import Turn
from ccstream.light.regions import box_mask
from ccstream.media.orientation import display_matrix

PICTURE = shoot(surfaces(0), WARM)


def light_in(picture):
    return ccstream.estimate(picture, "grey-world")


def report(path="r.jsonl"):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


@pytest.mark.parametrize(
    "method", ["grey-world", "local", "local-divide", "local-subtract", "local-shift"]
)
def test_strength(method):
    none, half, whole = (ccstream.correct(PICTURE, method, strength=s) for s in (0, 0.5, 1))
    assert np.array_equal(none, PICTURE)
    left = [degrees(light_in(x).rgb, WHITE) for x in (none, half, whole)]
    assert left[2] < 1 and 0.3 < left[1] / left[0] < 0.7


@pytest.mark.parametrize("basis", BASES)
@pytest.mark.parametrize(("kelvin", "tint"), [(3000, 0.0), (9000, -0.01)])
def test_a_fixed_light_turns_grey_at_the_same_brightness(basis, kelvin, tint):
    grey = SRGB.encode(np.tile(0.2 * light_of(kelvin, tint, "bt709"), (2, 2, 1)))
    light = ccstream.estimate(grey, kelvin=kelvin, tint=tint)
    assert (light.kelvin, light.tint) == (
        pytest.approx(kelvin, rel=0.002),
        pytest.approx(tint, abs=1e-4),
    )
    result = ccstream.correct(grey, kelvin=kelvin, tint=tint, basis=basis)
    assert np.allclose(SRGB.decode(result), 0.2, atol=1e-4)


def test_daylight_changes_nothing():
    assert np.abs(ccstream.correct(PICTURE, kelvin=6504).astype(int) - PICTURE).max() <= 1


@pytest.mark.parametrize("strength", [1, 0.5])
def test_warmth_keeps_brightness(strength):
    result = ccstream.correct(PICTURE, "grey-world", warmth=5000, strength=strength)
    before, after = (luminance(SRGB.decode(x / 255), "bt709").mean() for x in (PICTURE, result))
    assert after == pytest.approx(before, rel=0.01)
    assert light_in(result).kelvin == pytest.approx(5000 if strength == 1 else 4600, abs=120)


def test_gains_are_bounded():
    green = np.full((4, 4, 3), (0.02, 0.6, 0.02))
    for basis in BASES:
        gains = SRGB.decode(ccstream.correct(green, "grey-world", basis=basis)) / SRGB.decode(green)
        assert np.isfinite(gains).all() and gains[..., 1].min() > 1 / 16
    assert gains.max() <= 16


def test_regions():
    scene = surfaces(0, 320)
    picture = np.hstack([shoot(scene[:, :160], WARM), shoot(scene[:, 160:], COOL)])
    picture[20:40, 200:230] = shoot(np.full(3, 0.3), np.array([0.8, 1, 0.7]))
    for controls, expected in [
        ({"method": "grey-world", "region": (0, 0, 0.5, 1)}, WARM),
        ({"method": "grey-world", "ignore": (160, 0, 160, 96)}, WARM),
        ({"method": "grey-world", "region": (200, 20, 20, 20)}, np.array([0.8, 1, 0.7])),
        ({"grey": (200, 20, 30, 20)}, np.array([0.8, 1, 0.7])),
    ]:
        assert degrees(ccstream.estimate(picture, **controls).rgb, expected) < 0.4
        corrector = ccstream.Corrector(**controls)
        corrector(picture, 0)
        assert degrees(corrector.illuminant.rgb, expected) < 0.4


@pytest.mark.parametrize(
    "method", ["auto", "white-patch", "grey-edge", "grey-pixel", "mixed", "local"]
)
def test_what_is_ignored_has_no_say(method):
    other = PICTURE.copy()
    other[:, :40] = np.random.default_rng(0).integers(0, 250, (96, 40, 3))
    lights = [ccstream.estimate(x, method, ignore=(0, 0, 40, 96)).rgb for x in (PICTURE, other)]
    assert degrees(*lights) < 0.05


@pytest.mark.parametrize("orientation", range(2, 9))
def test_boxes_are_on_the_picture_as_it_is_shown(orientation):
    turn = Turn.of(display_matrix(orientation))
    shown = turn.shown(box_mask("grey", (1, 2, 3, 2), (8, 6), (6, 8), turn))
    expected = np.zeros_like(shown)
    expected[2:4, 1:4] = 1
    assert np.allclose(shown, expected)


def test_a_clipped_grey_area_is_pointed_out(warned):
    assert ccstream.estimate(np.full((9, 9, 3), 255, np.uint8), grey=(0, 0, 1, 1)).confidence == 0
    assert "clipped" in warned()


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ({"strength": 2}, "up to 1"),
        ({"strenght": 1}, "did you mean 'strength'"),
        ({"basis": "bradfort"}, "did you mean 'bradford'"),
        ({"grey": (0, 0, 1)}, "4 numbers"),
        ({"grey": (0.8, 0, 0.5, 0.5)}, "inside the picture"),
        ({"region": (0, 0, 0, 5)}, "inside the picture"),
        ({"region": (100, 0, 100, 50)}, "outside the 160x96"),
        ({"ignore": (0, 0, 1, 1)}, "nothing to measure"),
        ({"kelvin": 3000, "method": "local"}, "method has no effect together with kelvin"),
        ({"warmth": 5000, "method": "none"}, "together with method none"),
        ({"mired": 40, "kelvin": 5000}, "mired has no effect together with kelvin"),
        ({"mired": -700}, "from -600"),
        ({"caution": 0.2, "method": "grey-world"}, "caution has no effect together with method"),
        ({"caution": 0.2, "mired": 0}, "caution has no effect together with mired"),
        ({"tone_curve": 0.5, "method": "local-shift"}, "tone-curve has no effect"),
    ],
)
def test_bad_controls(controls, message):
    with pytest.raises(ValueError, match=message):
        ccstream.correct(PICTURE, **controls)


def test_live_controls_in_a_graph():
    with ccstream.Harness("estimate", method="grey-world", lock=True) as harness:
        for number in range(20):
            harness.push(ccstream.Frame.from_array(PICTURE, time=number / 25))
        harness.node.params = harness.node.Params(method="grey-world", lock=True, rebalance=1)
        (frame,) = harness.push(ccstream.Frame.from_array(shoot(surfaces(0), COOL), time=1))
    assert degrees(frame.properties["illuminant"].rgb, COOL) < 0.3


def test_report_plot_and_repeatability():
    for name in "ab":
        outputs = ["--report", f"{name}.jsonl", "--plot", f"{name}.png", "--frames", 60]
        assert run("correct", "test:", f"{name}.y4m", *outputs).stderr == ""
    assert Path("a.y4m").read_bytes() == Path("b.y4m").read_bytes()
    lines = report("a.jsonl")
    assert lines == report("b.jsonl")
    assert [(x["frame"], x["time"], x["cut"]) for x in lines] == [
        (n, n / 25, False) for n in range(60)
    ]
    assert lines[49]["kelvin"] < 5000 < 7500 < lines[55]["kelvin"] and lines[0]["confidence"] > 0.4
    assert len(Image.open("a.png").getcolors(10**5)) > 50
    assert "exists" in run("correct", "test:", "c.mp4", "--report", "a.jsonl").stderr


@pytest.mark.usefixtures("needs_ffmpeg")
@pytest.mark.parametrize(
    "controls",
    [{"warmth": 5500.0, "strength": 0.8}, {"method": "local-shift"}, {"method": "local"}],
)
def test_a_report_applies_the_same_correction_to_another_clip(controls, warned):
    correct("test:", "in.mkv", method="none", frames=60, codec="ffv1")
    correct("in.mkv", "first.mkv", report="r.jsonl", codec="ffv1", **controls)
    ffmpeg("-i in.mkv -c copy -output_ts_offset 7 later.mkv")
    correct("later.mkv", "second.mkv", replay="r.jsonl", codec="ffv1")
    first, second = (
        np.frombuffer(raw(f"{n}.mkv", "bgr0"), np.uint8).astype(int) for n in ("first", "second")
    )
    assert np.abs(first - second).max() <= 1 and np.abs(first - second).mean() < 0.01
    assert not warned()


# Version 1 as released. It must apply in every later release.
VERSION_1 = (
    '{"version":1,"frame":0,"time":0.0,"rgb":[1.3,0.96,0.55],"kelvin":4400.0,"tint":0.001,'
    '"confidence":0.8,"cut":false,"primaries":"bt709","basis":"identity","strength":1.0,'
    '"target":[1.0,1.0,1.0],"removal":"balance"}\n{"version":1,"time":0.08,"rgb":[1,1,1]}\n'
)


def replayed(content, times):
    Path("r.jsonl").write_bytes(content)
    with ccstream.Harness("replay", path="r.jsonl") as harness:
        for time in times:
            harness.push(ccstream.Frame.from_array(PICTURE, time=time))
    return np.array([frame.properties["illuminant"].rgb for frame in harness.outputs["out"]])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_reports_match_by_time(encoding, warned):
    lights = replayed(VERSION_1.replace("\n", "\r\n\r\n").encode(encoding), [5, 5.06, 5.08, 9])
    assert degrees(lights, np.array([(1.3, 0.96, 0.55)] * 2 + [WHITE] * 2)).max() < 1e-6
    assert "outlasts" in warned()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (VERSION_1, "", "is empty"),
        ("1,1,1]}", "1,1", "line 2"),
        ("[1,1,1]", "[0,0,0]", "brighter than black"),
        ("[1,1,1]", "[1,1,NaN]", "line 2"),
        ("0.08", "-1", "earlier"),
        ('"version":1,"time"', '"version":3,"time"', "version 3"),
        ('"rgb":[1,1,1]', '"rgb":[1,1,1],"field":[[[1,1,1]],[]]', "differ in length"),
        ('"identity"', '"xyz"', "basis"),
    ],
)
def test_bad_reports_are_refused_before_any_frame(old, new, message):
    with pytest.raises(ccstream.UsageError, match=message):
        replayed(VERSION_1.replace(old, new).encode(), [])


@pytest.mark.usefixtures("needs_ffmpeg")
def test_compare():
    ffmpeg(f"-i {clip('plain.mp4', audio=True)} -c copy -metadata:s:v rotate=90 in.mp4")
    assert (
        run("correct", "in.mp4", "a.mp4", "--compare", "b.mp4", "--method", "grey-world").returncode
        == 0
    )
    assert run("correct", "plain.mp4", "c.mp4", "--compare").returncode == 0
    sizes = [(video(f"{name}.mp4")["width"], video(f"{name}.mp4")["height"]) for name in "abc"]
    assert sizes == [(160, 120), (240, 160), (320, 120)] and len(frames("b.mp4")) == 25
    both, upright = rgb("b.mp4").reshape(25, 160, 240, 3), rgb("in.mp4").reshape(25, 160, 120, 3)
    assert np.abs(both[:, 16:, :120] - upright[:, 16:]).mean() < 3 and cast(both[:, :, 120:]) < 10


@pytest.mark.usefixtures("needs_ffmpeg")
@pytest.mark.parametrize(
    "controls",
    [
        {"kelvin": 2500.0},
        {"kelvin": 2900.0},
        {"kelvin": 12000.0, "tint": 0.02},
        {"kelvin": 4500.0, "basis": "identity"},
        {"method": "grey-world", "warmth": 5000.0},
        {"kelvin": 2900.0, "tone_curve": 0.5},
        {"mired": -130.0, "tone_curve": 0.5},
    ],
)
def test_ffmpeg_turns_the_lut_into_the_same_picture(controls):
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (500, 500, 3), np.uint8)).save(
        "in.png"
    )
    correct("in.png", "out.png", lut="l.cube", **controls)
    theirs = np.frombuffer(
        ffmpeg("-i in.png -vf lut3d=l.cube -f rawvideo -pix_fmt rgb24 -"), np.uint8
    )
    assert (
        np.abs(theirs.reshape(500, 500, 3).astype(int) - np.asarray(Image.open("out.png"))).max()
        <= 2
    )


def test_what_a_lut_cannot_hold_is_said(warned):
    correct("test:", "a.mp4", frames=70, lut="a.cube")
    assert "the light varies" in warned()
    with pytest.raises(ccstream.NodeError, match="varies in space"):
        correct("test:", "b.mp4", method="local", lut="b.cube")
    assert not Path("b.cube").exists()
