import json
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from reference import random_frame
from support import clip, frames, rgb, run, streams, video

import ccstream
from ccstream.colour.gaussian import FROM_XYZ, rgb_to_gaussian
from ccstream.colour.transfer import TRANSFERS
from ccstream.kernels.palette import look_up
from ccstream.pipeline.shadows import shadows_graph
from ccstream.shadows.edges import find_edges
from ccstream.shadows.projection import project
from tools.scenes import spectral
from tools.score.shadows import score_shadows

LAYOUTS = ["yuv420p", "nv21", "yuv422p10le", "yuv410p", "bgr24", "argb", "gbrp", "rgbf32le"]
SIZES = [(131, 37), (64, 2), (1, 1), (3, 5)]
YARD = spectral.yard()


def shadows(source, *sinks, **values):
    return shadows_graph(str(source), sinks, values).run()


def block_colours(frame):
    """Coded RGB at the chroma's resolution, with the last row and column repeated."""
    across, down = (1 << shift for shift in frame.layout.chroma_shift)
    full = reference.coded_rgb(frame)
    full = np.pad(full, [(0, -frame.height % down), (0, -frame.width % across), (0, 0)], "edge")
    return full.reshape(len(full) // down, down, -1, across, 3).mean((1, 3)).clip(0, 1)


def plain_invariant(light, theta):
    r, g, b = np.moveaxis(np.log(light + 0.001), -1, 0)
    first, second = (2 * r - g - b) / 6**0.5, (b - g) / 2**0.5
    return first * np.cos(np.radians(theta)) + second * np.sin(np.radians(theta))


@pytest.mark.parametrize(
    ("layout", "transfer"),
    [*((x, "srgb") for x in LAYOUTS), ("yuv420p10le", "hlg"), ("rgb48le", "pq")],
)
def test_the_projection_kernel(layout, transfer):
    curve = TRANSFERS[transfer]
    for size in SIZES:
        frame = random_frame(layout, *size, transfer=transfer)
        coded, seen = block_colours(frame), []
        light, top = curve.decode(coded) + 0.001, coded.max(-1)
        project(frame, 50, 1, lambda *arguments, seen=seen: seen.extend(arguments) or (0, 0))
        around = reference.stretch(seen[2], ccstream.Frame.from_array(coded))
        gap = plain_invariant(light - 0.001, 50) - around
        noise = 0.0135 / np.sqrt(light.min(-1)) + 0.0008 / light.max(-1)
        inside = np.minimum(top - curve.black, curve.clipped - top)
        kept = np.maximum(1 - (noise / (np.abs(gap) + 1e-9)) ** 2, 0) * (inside / 0.02).clip(0, 1)
        result = project(frame, 50, 1)
        np.testing.assert_allclose(result.values, around + kept * gap, atol=0.01)
        valid = (inside > 0) & (frame.channel("a") > 0 if frame.layout.has_alpha else True)
        assert np.array_equal(
            (result.valid > 0)[np.abs(inside) > 1e-5], valid[np.abs(inside) > 1e-5]
        )


@given(seed=st.integers(0, 10**6), theta=st.floats(-180, 180))
def test_without_denoising_it_is_the_papers_formula(seed, theta):
    image = np.random.default_rng(seed).integers(15, 240, (9, 40, 3), np.uint8)
    before, expected = image.copy(), plain_invariant(TRANSFERS["srgb"].decode(image / 255), theta)
    result = ccstream.invariant(image, theta, denoise=0)
    np.testing.assert_allclose(result, expected, atol=0.01)
    assert (
        result.dtype == np.float32 and result.flags.c_contiguous and np.array_equal(image, before)
    )
    flipped = ccstream.invariant(image[..., ::-1], theta, order="bgr", denoise=0)
    np.testing.assert_allclose(flipped, result, atol=1e-5)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_edge_kernel(layout):
    for size, scale in zip(SIZES, (2, 5, 1, 20), strict=True):
        frame = random_frame(layout, *size, transfer="srgb")
        colour = TRANSFERS["srgb"].decode(block_colours(frame)) @ rgb_to_gaussian("bt709").T
        filters = []
        for spacing in (1 << shift for shift in frame.layout.chroma_shift):
            sigma = max(scale / spacing, 0.4)
            x = np.arange(-np.ceil(3 * sigma), np.ceil(3 * sigma) + 1)
            bell = np.exp(-(x**2) / (2 * sigma**2))
            filters.append((bell / bell.sum(), x * bell / (x * x @ bell) / spacing))
        (e, el, ell), *slopes = (
            np.moveaxis(
                cv2.sepFilter2D(
                    colour, -1, filters[0][i], filters[1][j], borderType=cv2.BORDER_REPLICATE
                ),
                2,
                0,
            )
            for i, j in ((0, 0), (1, 0), (0, 1))
        )
        first = [el_x / e - el * e_x / e**2 for e_x, el_x, _ in slopes]
        second = [
            (ell_x * e**2 - ell * e_x * e - 2 * el_x * el * e + 2 * el**2 * e_x) / e**3
            for e_x, el_x, ell_x in slopes
        ]
        expected = np.stack([*first, *second, np.linalg.norm([*first, *second], axis=0)])
        expected *= e**2 / (e**2 + 0.01**2)
        np.testing.assert_allclose(
            find_edges(frame, scale, 1)._planes, expected, rtol=5e-3, atol=2e-3
        )


def test_the_palette_kernel():
    values, table = (
        np.random.default_rng(0).normal(0, 1, (5, 7)).astype("f4"),
        np.arange(100, dtype="u2") * 9,
    )
    expected = table[np.rint((values + 1) * 99 / 3).clip(0, 99).astype(int)]
    assert np.array_equal(look_up(values, -1, 2, table), expected)


def test_the_gaussian_colour_matrix_is_the_fit_to_the_observer():
    import colour

    wavelengths = np.arange(380, 781, 5.0)
    z = (wavelengths - 520) / 55
    probes = np.exp(-z * z / 2)[:, None] * np.column_stack([z**0, z, z * z - 1])
    observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"][wavelengths]
    np.testing.assert_allclose(FROM_XYZ, np.linalg.lstsq(observer, probes)[0].T, atol=1e-4)


@pytest.mark.parametrize("peaks", [(610, 540, 450), (640, 520, 470), (590, 560, 430)])
def test_a_narrow_band_cameras_angle_is_found(peaks):
    analytic, charts = spectral.analytic_angle(peaks), spectral.charts(peaks)
    assert ccstream.invariant_angle(charts, "chart", "linear") == pytest.approx(analytic, abs=1)
    together = np.vstack([np.hstack(charts[:4]), np.hstack(charts[4:])])
    for method in ("entropy", "auto"):
        found = ccstream.invariant_angle(together, method, "linear")
        assert (found - analytic + 90) % 180 - 90 == pytest.approx(0, abs=3)


def test_shadows_go_and_materials_stay():
    picture, shaded, material = YARD
    values, grey = ccstream.invariant(picture), cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)

    def step_and_contrast(plane):
        lit, dark = (
            np.array([np.median(plane[(material == m) & x]) for m in range(3)])
            for x in (~shaded, shaded)
        )
        return np.abs(lit - dark).max() / np.ptp(lit)

    assert step_and_contrast(values) < 0.05 and step_and_contrast(grey) > 0.5


def test_edges_are_those_of_materials_and_point_the_right_way():
    light = np.full((60, 90, 3), (0.2, 0.3, 0.6))
    light[:, 45:] = (0.6, 0.5, 0.1)
    light[30:] = 0.3 * light[:30]  # a shadow across both
    found = ccstream.edges(light, transfer="linear")
    assert found.strength[15, 45] > 100 * found.strength[30, 20]
    assert found.strength[45, 45] == pytest.approx(found.strength[15, 45], rel=0.02)
    assert found.lambda_x[15, 45] > 0.1 and np.abs(found.lambda_y[15]).max() < 1e-5
    turned = ccstream.edges(light.swapaxes(0, 1), transfer="linear")
    np.testing.assert_allclose(turned.lambda_lambda_y, found.lambda_lambda_x.T, atol=1e-4)


@pytest.mark.parametrize(("level", "valid"), [(2, False), (12, True), (253, False)])
def test_dark_and_clipped_noise_does_not_become_speckle(level, valid):
    noisy = np.random.default_rng(0).normal(level, 1.5, (240, 320, 3)).clip(0, 255).astype(np.uint8)
    values, mask = ccstream.invariant(noisy, 60, mask=True)
    assert values.std() < 0.02 and abs(mask.mean() - valid) < 0.03
    assert level > 200 or plain_invariant(TRANSFERS["srgb"].decode(noisy / 255), 60).std() > 0.08


def test_chroma_blocks_are_smoothed():
    coded = cv2.imencode(".jpg", YARD[0], [cv2.IMWRITE_JPEG_QUALITY, 40])[1]
    inside = cv2.erode((YARD[1] & (YARD[2] == 0)).astype("u1"), np.ones((31, 31))) > 0
    plain, denoised = (
        np.abs(np.diff(ccstream.invariant(cv2.imdecode(coded, 1), 51, denoise=x), append=0))[
            inside
        ].max()
        for x in (0, 1)
    )
    assert denoised < plain / 2


def test_transparent_pixels_are_not_valid_and_grey_has_no_angle():
    picture = np.dstack([YARD[0], (YARD[2] == 0) * 255]).astype("u1")
    assert np.array_equal(ccstream.invariant(picture, 60, mask=True)[1], YARD[2] == 0)
    with pytest.raises(ccstream.UsageError, match="colourless"):
        ccstream.invariant_angle([YARD[0][..., [1, 1, 1]]])


def test_awkward_arrays():
    for image in (np.zeros((1, 1, 3)), np.ones((40, 1, 4)), np.full((50, 50, 3), 9000, np.uint16)):
        assert np.abs(ccstream.invariant(image)).max() < 1e-3 > ccstream.edges(image).strength.max()
        assert (
            ccstream.invariant(image).shape
            == ccstream.edges(image).lambda_x.shape
            == image.shape[:2]
        )
    for function in (ccstream.invariant, ccstream.edges):
        for image in (np.zeros((4, 4)), np.zeros((0, 4, 3)), np.full((4, 4, 3), np.nan)):
            with pytest.raises(ccstream.UsageError):
                function(image)
        with pytest.raises(ccstream.UsageError, match="must be a number"):
            function(np.zeros((4, 4, 3)), np.nan)


def shown(pictures, **params):
    with ccstream.Harness("invariant", **params) as harness:
        for n, picture in enumerate(pictures):
            harness.push(ccstream.Frame.from_array(picture, time=Fraction(n, 10), sequence=n))
    return harness.outputs


def noisy(picture, n):
    return (
        (picture + np.random.default_rng(n).normal(0, 2, picture.shape)).clip(0, 255).astype("u1")
    )


def test_neither_the_angle_nor_the_range_flickers():
    small = cv2.resize(YARD[0], (160, 90), interpolation=cv2.INTER_AREA)
    pictures = [noisy(small, n) for n in range(80)]
    for picture in pictures[20:60:7]:
        picture[:30, :50] = (200, 20, 220)  # something bold comes and goes
    pictures[40] = pictures[40] * 0
    outputs = shown(pictures)
    del outputs["out"][40]
    thetas = [frame.properties["theta"] for frame in outputs["out"]]
    ground = [frame.channel("g")[75:, 100:].mean() for frame in outputs["out"]]
    assert np.abs(np.diff(thetas)).max() <= 0.16 and np.ptp(thetas) < 2
    assert np.abs(np.diff(ground)).max() < 4


def test_the_range_starts_again_at_a_cut_and_the_angle_carries_on():
    muted = cv2.resize(YARD[0], (160, 90)) // 4 + 90
    bold = (
        np.random.default_rng(0).integers(30, 230, (9, 16, 3), np.uint8).repeat(10, 0).repeat(10, 1)
    )
    before, after = shown([muted] * 10 + [bold])["out"][-2:]
    assert np.isin(after.channel("g"), (0, 255)).mean() < 0.03
    assert after.properties["theta"] == pytest.approx(before.properties["theta"], abs=0.16)


def test_evidence_over_time_mends_a_poor_first_guess():
    charts = spectral.charts((640, 520, 470))
    telling = np.rint(
        255 * TRANSFERS["srgb"].encode(np.vstack([np.hstack(charts[:4]), np.hstack(charts[4:])]))
    )
    outputs = shown([np.full_like(telling, 120, "u1"), *[telling.astype("u1")] * 200])
    first, last = (outputs["out"][i].properties["theta"] for i in (0, -1))
    assert first == pytest.approx(60, abs=0.1) and last == pytest.approx(
        spectral.analytic_angle((640, 520, 470)), abs=3
    )


def test_the_chromaticity_picture_keeps_the_invariant_and_follows_the_offset():
    warm, cool = (
        shown([YARD[0]], theta=51, mode="chroma", offset=x)["out"][0] for x in (0.5, -0.5)
    )
    again = ccstream.invariant(warm.to_rgb(), 51, denoise=0)
    assert np.median(np.abs(again - warm.properties["invariant"])) < 0.01
    assert (warm.channel("r") > cool.channel("r")).all() and (
        warm.channel("b") < cool.channel("b")
    ).all()


def test_the_command_writes_the_picture_the_floats_and_the_mask():
    picture = YARD[0].copy()
    picture[:9, :9] = 255
    cv2.imwrite("in.png", picture[..., ::-1])
    flags = ["--theta", "51", "--span=-1,1", "--raw", "raw.exr", "--mask", "mask.png"]
    assert run("shadows", "in.png", "out.png", *flags).stderr == ""
    values, mask = ccstream.invariant(picture, 51, mask=True)
    with av.open("raw.exr") as container:
        assert values.min() < 0 and np.array_equal(
            next(container.decode()).to_ndarray()[..., 0], values
        )
    assert np.array_equal(cv2.imread("mask.png", 0) > 0, mask) and not mask[:9, :9].any()
    assert np.abs(cv2.imread("out.png", 0) - ((values + 1) * 127.5).clip(0, 255)).max() < 0.6


@pytest.mark.parametrize("mode", ["grey", "chroma", "edges"])
def test_video_keeps_its_sound_and_hdr_becomes_ordinary(mode, needs_ffmpeg):
    tags = "-color_trc arib-std-b67 -color_primaries bt2020 -colorspace bt2020nc"
    clip("in.mkv", f"-c:v ffv1 -pix_fmt yuv420p10le {tags}", size="162x122", audio=True)
    shadows("in.mkv", "out.mkv", mode=mode, codec="ffv1")
    stream = video("out.mkv")
    assert (stream["pix_fmt"], stream["color_transfer"], stream["width"]) == (
        "yuv420p10le",
        "bt709",
        162,
    )
    assert (
        len(frames("out.mkv")) == 25 and streams("out.mkv", "audio") and rgb("out.mkv").std() > 10
    )


def test_a_profile_from_a_chart_seen_at_a_slant():
    corners = np.float32([(40, 30), (250, 50), (240, 190), (30, 170)])
    names = []
    for n, chart in enumerate(spectral.charts((610, 540, 450))[::2]):
        h, w = chart.shape[:2]
        warp = cv2.getPerspectiveTransform(np.float32([(0, 0), (w, 0), (w, h), (0, h)]), corners)
        photo = cv2.warpPerspective(TRANSFERS["srgb"].encode(chart), warp, (300, 220))
        cv2.imwrite(name := f"{n}.png", np.rint(255 * photo[..., ::-1]).astype("u1"))
        names.append(name)
    outputs = ["--profile", "camera.json", "--plot", "plot.png"]
    done = run(
        "angle",
        *names,
        "--method",
        "chart",
        "--corners",
        ",".join(map(str, corners.flat)),
        *outputs,
    )
    theta = float(done.stdout)
    assert done.stderr == "" and theta == pytest.approx(
        spectral.analytic_angle((610, 540, 450)), abs=1
    )
    assert json.loads(Path("camera.json").read_text()) == {"version": 1, "theta": theta}
    assert cv2.imread("plot.png").std() > 5
    assert shown([YARD[0]], profile="camera.json")["out"][0].properties["theta"] == theta
    assert "is an input" in run("angle", "0.png", "--plot", "0.png", "-y").stderr
    assert "is an input" in run("angle", "1.png", "0.png", "--plot", "0.png", "-y").stderr


@pytest.mark.parametrize(
    ("pick", "message"),
    [
        (lambda charts: np.random.default_rng(0).random((2, 64, 96, 3)), "not of one colour each"),
        (lambda charts: charts[:1], "two or more lights"),
        (lambda charts: [charts[0], charts[0] * 0.5], "hardly differ"),
        (lambda charts: [charts[0], charts[1] * 0 + 1], "clipped or black"),
    ],
)
def test_a_chart_that_cannot_calibrate(pick, message):
    with pytest.raises(ccstream.UsageError, match=message):
        ccstream.invariant_angle(pick(spectral.charts((610, 540, 450))), "chart", "linear")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("theta = 60", "is not JSON"),
        ('{"version": 4}', "upgrade ccstream"),
        ('{"version": 1, "theta": NaN}', "a number of degrees"),
        ('{"theta": 60}', '"version": 1'),
    ],
)
def test_a_bad_profile(content, message):
    Path("p.json").write_text(content)
    with pytest.raises(ccstream.UsageError, match=message):
        ccstream.invariant(YARD[0], profile="p.json")


def test_a_version_1_profile_opens():
    Path("p.json").write_text('{"version": 1, "theta": 47, "note": "é"}', "utf-8-sig")
    assert np.array_equal(
        ccstream.invariant(YARD[0], profile="p.json"), ccstream.invariant(YARD[0], 47)
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"mode": "edges", "theta": 60}, "--theta has no effect in the mode edges"),
        ({"mode": "edges", "mask": "m.png"}, "--mask has no effect"),
        ({"scale": 3}, "--scale has no effect in the mode grey"),
        ({"offset": 0.2}, "offset has no effect"),
        ({"theta": 60, "angle": "entropy"}, "both set the angle"),
        ({"span": (1, 1)}, "two different numbers"),
        ({"raw": "r.png"}, "only EXR"),
        ({}, "give a picture that has some"),
    ],
)
def test_a_wrong_call(values, message):
    cv2.imwrite("grey.png", np.zeros((8, 8), np.uint8))
    with pytest.raises(ccstream.Error, match=message):
        shadows("grey.png", "out.png", **values)
    assert not Path("out.png").exists()


def test_real_shadows(shared_data):
    assert score_shadows(ccstream.invariant, shared_data)["median step"] <= 0.16


def test_a_deep_picture_is_projected_at_the_angle_that_is_reported_for_it():
    picture = np.hstack(spectral.charts(spectral.PEAKS))
    theta = ccstream.invariant_angle([picture], "entropy", "linear")
    found = ccstream.invariant(picture, None, "linear", angle="entropy")
    assert np.array_equal(found, ccstream.invariant(picture, theta, "linear"))
