import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from reference import random_frame, random_light

from ccstream.colour.transfer import TRANSFERS
from ccstream.core.frame import Frame
from ccstream.kernels.i420 import to_i420
from ccstream.light.illuminant import Illuminant
from ccstream.light.removal import remove_light
from ccstream.light.thumbnail import make_thumbnail, sample_positions

WARM = Illuminant.from_colours(np.array([1.0, 0.7, 0.35]), 1, "bt709")


def assert_matches_reference(frame, light):
    result = remove_light(frame, light)
    assert reference.worst_error(result, reference.remove_light(frame, light)) <= 1
    if frame.layout.has_alpha:
        assert np.array_equal(result.channel("a"), frame.channel("a"))


@pytest.mark.parametrize(
    "layout",
    [
        *("yuv420p", "yuv422p", "yuv444p", "yuv440p", "yuv411p", "yuv410p", "nv12", "nv21"),
        *("yuv420p10le", "yuv422p12le", "yuva444p16le", "yuva420p", "gbrp", "gbrap10le"),
        *("rgb24", "bgr24", "rgba", "abgr", "bgr0", "rgb48le", "bgra64le", "rgbf32le"),
    ],
)
def test_every_layout(layout):
    for width, height in [(131, 37), (64, 2), (1, 1), (3, 5)]:
        assert_matches_reference(random_frame(layout, width, height), replace(WARM, basis="sharp"))


@pytest.mark.parametrize("layout", ["bgr24", "rgba", "abgr"])
def test_large_rgb_is_looked_up_whatever_was_known(layout):
    frame, warm = random_frame(layout, 651, 410), replace(WARM, basis="sharp")
    first = remove_light(frame, warm)
    assert_matches_reference(frame, random_light(1, basis="sharp"))
    assert_matches_reference(random_frame(layout, 651, 410, 1, 0.03), warm)
    assert np.array_equal(remove_light(frame, warm).planes[0], first.planes[0])


@pytest.mark.parametrize("transfer", TRANSFERS)
@pytest.mark.parametrize("layout", ["yuv420p", "yuv420p10le", "rgb48le"])
def test_every_curve_matrix_and_range(layout, transfer):
    for seed, matrix in enumerate(["bt601", "bt709", "bt2020"] * 4):
        tags = {"matrix": matrix, "full_range": seed % 2 == 0, "transfer": transfer}
        # Smooth rows take the 4:2:0 shortcut, and rough ones the exact way round it.
        roughness = (1, 0.1, 0.03, 0.01)[seed % 4]
        assert_matches_reference(
            random_frame(layout, 128, 400, seed, roughness, **tags), random_light(seed)
        )


@pytest.mark.parametrize("removal", ["balance", "divide", "subtract", "shift"])
@pytest.mark.parametrize(
    ("layout", "transfer"), [("yuv420p", "bt1886"), ("yuv422p", "srgb"), ("bgr24", "srgb")]
)
@given(
    seed=st.integers(0, 10**6),
    width=st.integers(1, 200),
    height=st.integers(1, 40),
    grid=st.tuples(st.integers(1, 5), st.integers(2, 5)),
    roughness=st.sampled_from([1, 0.05, 0.01]),
)
def test_any_local_light_at_any_size(
    layout, transfer, removal, seed, width, height, grid, roughness
):
    frame = random_frame(layout, width, height, seed, roughness, transfer=transfer)
    assert_matches_reference(frame, random_light(seed, grid, removal))


@pytest.mark.parametrize("layout", ["yuv420p", "bgr24", "gbrp"])
@pytest.mark.parametrize("basis", ["sharp", "cat16"])
def test_a_local_light_in_another_basis(layout, basis):
    for seed, roughness in enumerate([1, 0.05, 0.01] * 3):
        frame = random_frame(layout, 130, 100, seed, roughness)
        assert_matches_reference(frame, random_light(seed, (3, 4), basis=basis))


@pytest.mark.parametrize("transfer", TRANSFERS)
@pytest.mark.parametrize("layout", ["yuv420p", "yuv420p10le"])
def test_the_shortcuts_on_footage_like_blocks(layout, transfer):
    for seed in range(20):
        frame = reference.footage_like(layout, seed, transfer=transfer, full_range=seed % 3 == 0)
        assert_matches_reference(
            frame, random_light(seed, basis="sharp" if seed % 4 else "identity")
        )


@pytest.mark.parametrize("transfer", ["srgb", "bt1886", "linear", "hlg"])
@pytest.mark.parametrize("layout", ["yuv420p", "yuv420p10le"])
def test_a_tone_curve_is_undone_in_finished_video_only(layout, transfer):
    for seed in range(12):
        frame = reference.footage_like(layout, seed, transfer=transfer, full_range=seed % 3 == 0)
        light = random_light(seed, basis="sharp" if seed % 4 else "identity")
        assert_matches_reference(frame, replace(light, tone_curve=(seed % 5 + 1) / 5))


@pytest.mark.parametrize("layout", ["yuv420p", "yuv422p", "yuv444p", "bgr24", "rgb48le"])
def test_a_tone_curve_with_any_colour_and_with_a_local_light(layout):
    for seed, grid in enumerate([(1, 1), (1, 1), (1, 1), (3, 4)]):
        light = replace(random_light(seed, grid, basis="sharp"), tone_curve=(seed + 1) / 4)
        assert_matches_reference(random_frame(layout, 651, 410, seed), light)


@pytest.mark.parametrize("layout", ["yuv420p", "yuv422p", "nv12"])
def test_remembered_colours_never_change_a_result(layout):
    frame, light = random_frame(layout, 200, 60, 1, 0.03), random_light(1, basis="sharp")
    with ThreadPoolExecutor(1) as fresh_thread:  # each has a table of its own
        expected = fresh_thread.submit(remove_light, frame, light).result()
    for other, other_light in [
        (random_frame(layout, 200, 60, 2, 0.03), light),
        (random_frame(layout, 200, 60, 3), WARM),
        (replace(frame, tags=replace(frame.tags, full_range=not frame.tags.full_range)), light),
    ]:
        assert_matches_reference(other, other_light)
        assert all(map(np.array_equal, remove_light(frame, light).planes, expected.planes))


def test_every_chroma_pair_at_once_fits_the_table():
    frame = random_frame("yuv420p", 512, 512)
    u, v = np.indices((256, 256), np.uint8)
    for _ in range(2):
        assert_matches_reference(replace(frame, planes=(frame.planes[0], u, v)), WARM)


def test_interlaced_chroma_stays_with_its_field():
    frame = replace(random_frame("yuv420p", 96, 48), interlaced=True)
    assert_matches_reference(frame, WARM)
    progressive = remove_light(replace(frame, interlaced=False), WARM)
    assert not np.array_equal(progressive.planes[0], remove_light(frame, WARM).planes[0])


@pytest.mark.parametrize("layout", ["yuv420p", "yuv422p"])
@pytest.mark.parametrize("full_range", [False, True])
def test_i420(layout, full_range):
    y, *chroma = (p.astype(float) for p in random_frame(layout, 70, 6).planes)
    u, v = (p.reshape(3, -1, 35).mean(1) for p in chroma)
    if full_range:
        y, u, v = 16 + y * 219 / 255, *(128 + (p - 128) * 224 / 255 for p in (u, v))
    result = to_i420(random_frame(layout, 70, 6).planes, full_range)
    assert np.abs(result - np.concatenate([y, u, v], axis=None)).max() < 0.501


def test_deep_formats_keep_their_precision():
    for transfer in ("srgb", "hlg", "pq"):
        frame = random_frame("rgb48le", 128, 64, transfer=transfer)
        error = reference.worst_error(
            remove_light(frame, WARM), reference.remove_light(frame, WARM)
        )
        assert error * 65535 / 255 <= 3


@given(
    seed=st.integers(0, 10**6),
    removal=st.sampled_from(["balance", "divide", "subtract", "shift"]),
    tone_curve=st.sampled_from([0, 0.4, 1]),
)
def test_clipped_highlights_stay_neutral(seed, removal, tone_curve):
    light = random_light(seed, (2, 2), removal, "sharp" if removal == "balance" else "identity")
    light = replace(light, tone_curve=tone_curve)
    white = Frame.from_array(np.full((4, 64, 3), 255, np.uint8))
    assert np.ptp(remove_light(white, light).planes[0], axis=2).max() == 0
    video = random_frame("yuv420p", 64, 4)
    for luma in (235, 250):
        planes = [np.full_like(p, v) for p, v in zip(video.planes, (luma, 128, 128), strict=True)]
        result = remove_light(replace(video, planes=tuple(planes)), light)
        assert (result.planes[1] == 128).all() and (result.planes[2] == 128).all()


def test_a_lamp_clipped_in_two_channels_turns_white_not_cyan():
    lamp = Frame.from_array(np.full((1, 1, 3), (255, 255, 200), np.uint8))
    assert remove_light(lamp, WARM).planes[0].tolist() == [[[255, 255, 255]]]


def test_a_pale_sky_clipped_in_blue_does_not_turn_pink():
    sky = Frame.from_array(np.full((1, 1, 3), (235, 240, 255), np.uint8))
    blue_cast = Illuminant.from_colours(np.array([0.7, 0.97, 2.1]), 1, "bt709")
    assert np.ptp(remove_light(sky, replace(blue_cast, basis="sharp")).planes[0]) <= 2


def test_a_faint_correction_keeps_super_whites_and_odd_colours():
    frame = random_frame("yuv420p", 128, 64)
    result = remove_light(frame, Illuminant.from_colours(np.array([1, 1, 1.0001]), 1, "bt709"))
    for before, after in zip(frame.planes, result.planes, strict=True):
        assert np.array_equal(before, after)


@pytest.mark.parametrize(
    ("layout", "transfer"),
    [
        ("yuv420p", "bt1886"),
        ("nv21", "srgb"),
        ("yuv422p10le", "hlg"),
        ("bgr48le", "pq"),
        ("rgbf32le", "linear"),
    ],
)
@pytest.mark.parametrize("size", [(401, 227), (40, 64), (1, 1)])
def test_thumbnail(layout, transfer, size):
    frame, curve = random_frame(layout, *size, transfer=transfer), TRANSFERS[transfer]
    rows, columns = sample_positions(*size)
    coded = np.clip(reference.coded_rgb(frame), 0, 1)[rows[:, :, None, None], columns[None]]
    valid = (coded.max(-1) >= curve.black) & (coded.max(-1) < curve.clipped)
    weights = np.where(valid, 1, 1e-6)[..., None]
    thumbnail = make_thumbnail(frame)
    for got, samples in ((thumbnail.rgb, curve.decode(coded)), (thumbnail.coded, coded)):
        expected = (samples * weights).sum((1, 2)) / weights.sum((1, 2))
        np.testing.assert_allclose(got, expected, rtol=1e-3, atol=1e-5)
    np.testing.assert_allclose(thumbnail.valid, valid.mean((1, 2)), atol=1e-5)
    assert max(thumbnail.valid.shape) == min(max(size), 64)


CORRECT_ONE = """
import numpy, ccstream
print(ccstream.correct(numpy.full((8, 8, 3), (150, 120, 90), "uint8"), "grey-world")[0, 0])
"""


def run_python(code, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(
        command, env=os.environ | environment, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_kernels_are_cached_and_survive_a_damaged_cache(tmp_path):
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"}
    assert "data saved" in run_python(CORRECT_ONE, **settings)
    second = run_python(CORRECT_ONE, **settings)
    assert "data loaded" in second and "data saved" not in second
    for file in tmp_path.rglob("*.nb[ci]"):
        file.write_bytes(b"damaged")
    assert "[125 125 125]" in run_python(CORRECT_ONE, **settings)


def test_kernels_work_where_no_folder_is_writable():
    # Root may write anywhere, so the refusal comes from numba's own probe of each folder.
    refuse = """
import tempfile
def refuse(*arguments, **options): raise PermissionError(13, "read-only")
tempfile.TemporaryFile = refuse
"""
    assert run_python(refuse + CORRECT_ONE, NUMBA_DEBUG_CACHE="1") == "[125 125 125]\n"


def test_kernels_work_on_a_processor_without_wide_vectors(tmp_path):
    settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert run_python(CORRECT_ONE, **settings) == "[125 125 125]\n"


def test_kernels_load_after_a_library_has_mocked_scipy():
    mock = "import sys, unittest.mock; sys.modules['scipy'] = unittest.mock.MagicMock()"
    assert run_python(mock + CORRECT_ONE) == "[125 125 125]\n"
