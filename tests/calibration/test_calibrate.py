"""The command, and what its profiles do."""

import json
import re
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from camera_support import (
    CORNERS,
    calibrated,
    chart_photo,
    colours_of,
    curves,
    curves_text,
    mosaic,
    saved,
    white_of,
)
from scenes import degrees
from support import correct, ffmpeg, leftovers, run

import ccstream
from ccstream.calibration import world as spectra
from ccstream.calibration.colour_matrix import differences
from ccstream.calibration.curves_file import sensors_from
from ccstream.calibration.from_pictures import angles, from_pictures
from ccstream.calibration.from_spectra import from_spectra
from ccstream.calibration.known_lights import from_npz
from ccstream.calibration.sheets import read_rows
from ccstream.cli import sampling
from ccstream.cli.calibrate import BASES, calibration
from ccstream.core.profile import generic, read_profile
from tools import generic_profile

PLAIN = curves_text()
LINES = PLAIN.splitlines()


@pytest.fixture(autouse=True)
def without_signal_handlers(monkeypatch):
    monkeypatch.setattr(sampling, "execute", lambda graph: graph.run() and 0)


@pytest.fixture
def profile():
    Path("camera.json").write_bytes(calibrated().profile.to_bytes())
    return "camera.json"


def figures(line):
    return map(float, re.findall(r"([\d.]+)°? (?:before|after)", line))


def sensors_in(content):
    Path("c.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return sensors_from(read_rows(Path("c.csv")))


def chart_error(profile, kelvin=3100, **controls):
    """Of a ColorChecker that is balanced on one of its greys."""
    picture = np.float32(0.5 * colours_of(spectra.colorchecker(), kelvin)).reshape(4, 6, 3)
    result = ccstream.correct(
        picture.repeat(16, 0).repeat(16, 1),
        transfer="linear",
        profile=profile,
        grey=(34, 50, 12, 12),
        **controls,
    )
    found, truth = result[8::16, 8::16].reshape(24, 3), spectra.true_colours(spectra.colorchecker())
    return differences(found * truth[20, 1] / found[20, 1], truth).mean()


def test_curves_make_a_profile_a_picture_and_a_report():
    Path("c.csv").write_text(PLAIN)
    done = run("calibrate", "c.csv")
    before, after = figures(done.stdout)
    assert done.stderr == "" and after < 0.4 * before
    assert cv2.imread("camera.png").std() > 20
    assert chart_error("camera.json") < 0.4 * chart_error("camera.json", keep_colours=True)
    assert max(map(len, Path("camera.json").read_text().splitlines()[:-4])) < 100
    assert "pass -y" in run("calibrate", "c.csv").stderr


@pytest.mark.parametrize(
    "content",
    [
        *(curves_text(step) for step in (1, 4, 5, 20)),
        *(
            curves_text(separator=x, head=f"nm{x}R{x}G{x}B\n")
            for x in ("\t", ";", " ", "  ", ", ", "|")
        ),
        curves_text(separator=";", head="sep=;\nλ;Rot;Grün;Blau\n").replace(".", ","),
        curves_text(head="", line="\r"),
        curves_text(
            head="# Camera 1, 2, 3\n\nSensitivities of 2024\nWavelength (nm),red,green,blue\n"
        ),
        *(PLAIN.encode(x) for x in ("utf-8-sig", "utf-16", "utf-16-le")),
        f"Länge,R,G,B\n{curves_text(head='', line=chr(13) + chr(10))}\r\n,,,\r\n".encode("cp1252"),
        "\n".join([LINES[0], *LINES[:0:-1]]),
        "\n".join(f",{line}," for line in LINES),
        "\n".join(f"{i or ''},{line}" for i, line in enumerate(LINES)),
        "\n".join(",".join(f'"{cell.replace(".", ",")}"' for cell in x.split(",")) for x in LINES),
        "\n".join(",".join(np.take(x.split(","), [0, 3, 2, 1])) for x in LINES),
        "\n".join(",".join(np.take(x.split(","), [0, 3, 2, 1])) for x in LINES[1:]),
        "\n".join(",".join(np.take(x.split(","), [0, 1, 2, 2, 3])) for x in LINES).replace(
            "G,G", "Gr,Gb"
        ),
        "\n".join(map(",".join, zip(*(x.split(",") for x in LINES), strict=True))),
        re.sub(r"^(\d+),", r"0.\1,", PLAIN, flags=re.M),
        re.sub(r"^(\d+),", r"\1 nm,", PLAIN, flags=re.M),
    ],
    ids=lambda content: "",
)
def test_curves_as_people_save_them(content):
    assert np.abs(sensors_in(content) - curves()).max() < 0.04


@pytest.mark.parametrize(
    "content, words",
    [
        ("", "no table"),
        ("\n".join(x.rpartition(",")[0] for x in LINES), "no table"),
        ("\n".join(LINES[:20]), "runs from 380 to 560"),
        (PLAIN + "\n" + LINES[9], "460 nm twice"),
        (curves_text(40), "a step of 40 nm"),
        (PLAIN.replace(LINES[9], "460,0.1,,0.8"), "line 10 has ''"),
        (PLAIN.replace(LINES[9], "460,0.1,#N/A,0.8"), "line 10 has '#N/A'"),
        (PLAIN.replace(LINES[9], "#DIV/0!,0.1,0.2,0.8"), "line 10 has '#DIV/0!'"),
        (PLAIN.replace("R,G,B", "B,G,R"), "do not peak in that order"),
        ("\n".join(",".join(np.take(x.split(","), [0, 1, 1, 3])) for x in LINES[1:]), "degenerate"),
        (re.sub(r",[^,\n]*$", ",0", PLAIN, flags=re.M), "curve is zero"),
    ],
    ids=lambda x: x[:12],
)
def test_curves_that_cannot_be_used(content, words):
    with pytest.raises(ccstream.UsageError, match=words):
        sensors_in(content)


@pytest.mark.parametrize("basis", BASES)
def test_every_basis_makes_a_profile_that_helps(basis):
    result = from_spectra(curves(), basis)
    before, after = figures(result.lines[0])
    assert basis in result.profile.made_from and after < 0.5 * before


def test_curves_that_are_each_scaled_to_one_need_a_white():
    white = spectra.daylight(6504) @ curves()
    rescaled = from_spectra(curves() / curves().max(0), None, white).profile
    assert np.allclose(rescaled.tables.lights, calibrated().profile.tables.lights, rtol=1e-3)


@pytest.mark.parametrize(
    "transfer, corners", [("linear", None), ("srgb", None), ("linear", CORNERS)]
)
def test_a_chart_is_found_or_given_whichever_way_up(transfer, corners):
    turns = (0, 2, 0) if corners is None else (1, 2, 3)
    names = [
        saved(f"{k}.png", chart_photo(k, turn, transfer=transfer))
        for k, turn in zip((2800, 4500, 8000), turns, strict=True)
    ]
    result = calibration(
        names, [], {"transfer": transfer, "corners": corners is not None and [corners.ravel()]}
    )
    before, after = figures(result.lines[0])
    assert "under 3 lights" in result.profile.made_from and after < 0.4 * before
    assert result.profile.theta == pytest.approx(calibrated().profile.theta, abs=4)
    Path("p.json").write_bytes(result.profile.to_bytes())
    assert chart_error("p.json") < 2.5
    light = ccstream.estimate(mosaic(3100), "perspective", "linear", profile="p.json")
    assert degrees(light.rgb, white_of(3100)) < 0.4 * degrees(np.ones(3), white_of(3100))


def test_a_clip_of_a_chart(needs_ffmpeg):
    pictures = [chart_photo(k, transfer="srgb") for k in (3000, 3000, 7000, 7000)]
    for number, picture in enumerate([*pictures, 0 * pictures[0]]):
        saved(f"{number}.png", picture)
    ffmpeg("-r 2 -i %d.png -crf 12 -pix_fmt yuv420p chart.mp4")
    done = run("calibrate", "chart.mp4", "-o", "p.json")
    assert "under 2 lights" in done.stdout and "1 of 5 frames are left out" in done.stderr


@pytest.mark.parametrize(
    "shots, words",
    [
        ([(3000, 0.9)], "one light only"),
        ([(3000, 0.9), (3050, 0.5)], "one light only"),
        ([(3000, 0.9), (7000, 4)], r"'1.png': \d+ of the chart's 24 patches are clipped"),
        ([(3000, 0.9), (7000, 0)], "'1.png': no ColorChecker is found"),
    ],
)
def test_charts_that_cannot_be_used(shots, words):
    names = [saved(f"{i}.png", chart_photo(k, exposure=e)) for i, (k, e) in enumerate(shots)]
    with pytest.raises(ccstream.UsageError, match=words):
        calibration(names, [], {"transfer": "linear"})


def test_pictures_with_known_lights():
    Path("shots").mkdir()
    kelvins = np.random.default_rng(0).choice([2800, 4000, 6500], 24)
    rows = ["file;r;g;b"]
    for i, kelvin in enumerate(kelvins):
        saved(f"shots/é {i}.png", np.uint16(65535 * mosaic(kelvin, i)))
        rows.append(";".join([f"é {i}.png", *map(str, white_of(kelvin))]))
    Path("shots/lights.csv").write_text("\n".join(rows), "utf-8")
    done = run("calibrate", "shots/lights.csv", "--transfer", "linear")
    before, after = figures(done.stdout)
    assert after < 0.6 * before and cv2.imread("camera.png").std() > 5
    light = ccstream.estimate(mosaic(2800, 99), transfer="linear", profile="camera.json")
    assert degrees(light.rgb, white_of(2800)) < before
    Path("shots/few.csv").write_text("\n".join(rows[:4]), "utf-8")
    assert "3 pictures are too few" in run("calibrate", "shots/few.csv", "-o", "few.json").stderr
    assert not leftovers() and not Path("few.json").exists()


def test_the_fitted_estimator_on_a_real_camera(shared_data):
    thumbnails, lights = from_npz(shared_data / "illuminants" / "nus-canon600d.npz", None)
    found = from_pictures(thumbnails, lights, None).lights.after
    assert angles(found, lights, "identity", "bt709").mean() < 2.3


def test_a_metric_is_fitted_to_real_differences(shared_data):
    inputs = [str(shared_data / "spectra/cameras/sony-dxc-930.csv")]
    result = calibration(
        inputs, [], {"differences": str(shared_data / "colour-difference/rit-dupont.json")}
    )
    before, after = figures(result.lines[1])
    assert after < before and np.shape(result.profile.metric) == (3, 3)


def test_a_profile_reaches_every_command_and_a_report_replays_it(profile):
    saved("raw.png", np.uint16(65535 * mosaic(3000)))
    correct("raw.png", "a.png", transfer="linear", profile=profile, report="r.jsonl")
    correct("raw.png", "b.png", transfer="linear", replay="r.jsonl")
    a, b = (
        cv2.imread(name, cv2.IMREAD_UNCHANGED)[..., ::-1] / 65535 for name in ("a.png", "b.png")
    )
    expected = ccstream.correct(mosaic(3000), transfer="linear", profile=profile)
    assert np.abs(a - b).max() < 1e-4 and np.abs(a - expected).max() < 0.01
    theta = read_profile(profile).theta
    assert np.array_equal(ccstream.invariant(a, profile=profile), ccstream.invariant(a, theta))

    warm, cool, hole = mosaic(2600), mosaic(9000), np.pad(np.ones((64, 96), bool), 16)
    plain, own = (
        np.abs(ccstream.composite(warm, cool, hole, transfer="linear", profile=x) - cool).mean()
        for x in (None, profile)
    )
    assert own < plain
    with ccstream.Harness("segment", box=(0.2, 0.2, 0.5, 0.5), profile=profile) as harness:
        assert harness.node._space.basis == read_profile(profile).gains_basis
    assert np.array_equal(ccstream.correct(warm, "none", profile=profile), warm)


def test_a_new_angle_keeps_the_rest_of_a_profile(profile):
    saved("raw.png", np.uint16(65535 * mosaic(3000)))
    theta = float(run("angle", "raw.png", "--profile", profile, "-y").stdout)
    assert json.loads(Path(profile).read_text()) == json.loads(calibrated().profile.to_bytes()) | {
        "theta": theta
    }


def test_using_a_profile_needs_neither_scipy_nor_colour_science(profile):
    script = """
import sys
sys.modules["scipy"] = sys.modules["colour"] = None
import numpy, ccstream
from ccstream.light.methods import METHODS
for method in METHODS:
    ccstream.estimate(numpy.random.rand(40, 40, 3), method, profile="camera.json")
import ccstream.calibration
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert "run 'pip install colour-science scipy'" in done.stderr


@pytest.mark.parametrize(
    "change, words",
    [
        ({"basis": [[1, 0, 0], [1, 0, 0], [0, 0, 1]]}, "`basis` cannot be inverted"),
        ({"basis": None}, "need a `basis`"),
        ({"matrix": [[1, 0], [0, 1]]}, r"\$.matrix"),
        ({"tables": {"votes": "AAAA"}}, "`votes`"),
    ],
)
def test_an_edited_profile_is_checked(profile, change, words):
    document = json.loads(Path(profile).read_text())
    change = {key: document[key] | x if isinstance(x, dict) else x for key, x in change.items()}
    Path(profile).write_text(json.dumps(document | change))
    with pytest.raises(ccstream.UsageError, match=words):
        ccstream.Corrector(profile=profile)


def test_the_shipped_profile_is_what_its_tool_makes():
    made, shipped = generic_profile.make().tables.arrays, generic().tables.arrays
    for name in ("surfaces", "lights", "candidates", "whites"):
        assert np.allclose(np.abs(made[name]), np.abs(shipped[name]), rtol=1e-3, atol=1e-5), name
    assert np.mean(made["votes"] != shipped["votes"]) < 0.001
