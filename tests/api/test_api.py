import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import random_frame
from scenes import SRGB, degrees

import ccstream
from ccstream.colour.primaries import luminance
from ccstream.light.methods import METHODS

LAMP = np.array([1.0, 0.75, 0.45])
LOCAL = [method for method in METHODS if method.startswith("local")]


def tiles(light=LAMP, size=(192, 256)):
    """Coded floats of small tiles that are grey on average, under `light`."""
    reflectance = np.random.default_rng(0).uniform(0.15, 0.6, (size[0] // 4, size[1] // 4, 3))
    return SRGB.encode(reflectance.repeat(4, 0).repeat(4, 1) * light)


@pytest.mark.parametrize("method", ["grey-world", *LOCAL])
def test_the_light_is_found(method):
    light = ccstream.estimate(tiles(), method)
    assert degrees(light.rgb, LAMP) < 0.5
    assert light.kelvin == pytest.approx(4450, abs=150)
    assert light.field.ndim == 3 and light.confidence > 0.5


@pytest.mark.parametrize("method", ["grey-world", "local"])
def test_brightness_is_preserved(method):
    before, after = (
        SRGB.decode(x).mean((0, 1)) for x in (tiles(), ccstream.correct(tiles(), method))
    )
    assert luminance(after, "bt709") == pytest.approx(luminance(before, "bt709"), rel=0.005)
    assert degrees(after, np.ones(3)) < 0.3


def test_ebners_three_corrections():
    image = tiles()
    linear, average = SRGB.decode(image), image.mean((0, 1))
    expected = {
        "local-divide": SRGB.encode(linear / (2 * linear.mean((0, 1)))),
        "local-subtract": image - average - 0.233359 + 0.918031,
        "local-shift": image - average + average.mean(),
    }
    for method, result in expected.items():
        assert np.abs(ccstream.correct(image, method) - result).mean() < 1 / 255, method


def test_local_average_follows_a_light_that_varies():
    across = np.linspace(0, 1, 256)[None, :, None]
    image = tiles(LAMP * (1 - across) + LAMP[::-1] * across)

    def left_over(method):
        left = SRGB.decode(ccstream.correct(image, method)[:, 32:96]).mean((0, 1))
        return degrees(left, np.ones(3))

    assert left_over("local") < left_over("grey-world") / 3


@pytest.mark.parametrize("method", LOCAL)
@pytest.mark.parametrize("colour", [(220, 30, 30), (30, 60, 220), (10, 10, 10)])
def test_an_object_wears_no_halo(method, colour):
    image = np.full((360, 640, 3), (150, 140, 120), np.uint8)
    wall = np.hypot(*(np.indices((360, 640)) - np.array([180, 200])[:, None, None])) > 70
    image[~wall] = colour
    assert np.ptp(ccstream.correct(image, method)[wall], axis=0).max() <= 3


@pytest.mark.parametrize("method", LOCAL)
def test_the_local_correction_has_no_blocks(method):
    ramp = np.linspace(0, 1, 1280)[None, :, None] * np.linspace(0.5, 1, 720)[:, None, None]
    image = (0.3 + ramp * (0.4, 0.1, -0.1)).astype(np.float32)
    change = (ccstream.correct(image, method) - image) * 255
    for axis in (0, 1):
        assert np.abs(np.diff(change, 2, axis)).max() < 0.05  # codes; a step of one is just visible


def test_clipped_black_and_transparent_pixels_are_not_evidence():
    image = np.dstack([tiles(), np.ones((192, 256))])
    image[:40] = (0, 0, 0, 1)
    image[40:80] = (0.2, 0.3, 1, 1)
    image[80:120] = (0.1, 0.8, 0.1, 0)
    assert degrees(ccstream.estimate(image, "grey-world").rgb, LAMP) < 0.7


def test_fine_stripes_do_not_alias():
    image = np.empty((1024, 2048, 3), np.uint8)
    image[:, ::2], image[:, 1::2] = (200, 120, 40), (40, 120, 200)
    red, _, blue = ccstream.estimate(image, "grey-world").rgb
    assert red / blue == pytest.approx(1, abs=0.2)  # on one colour it would be 27


@pytest.mark.parametrize("dtype", ["uint8", "uint16", ">u2", "float16", "float32", "float64"])
def test_dtype_and_shape_are_kept_and_the_input_is_not_changed(dtype):
    peak = np.iinfo(dtype).max if np.dtype(dtype).kind == "u" else 1
    image = (tiles() * peak).astype(dtype)
    original = image.copy()
    result = ccstream.correct(image, "grey-world")
    assert (result.dtype, result.shape) == (image.dtype, image.shape)
    assert np.abs(result / peak - ccstream.correct(tiles(), "grey-world")).max() < 2.5 / 255
    result[:] = 0
    assert np.array_equal(image, original) and image.flags.writeable
    untouched = ccstream.correct(image, "none")
    assert np.array_equal(untouched, image) and not np.shares_memory(untouched, image)


@pytest.mark.parametrize(
    "view",
    [
        lambda x: x[::-1],
        lambda x: x[::2, ::3],
        lambda x: x[5:50, 7:99],
        lambda x: x.transpose(1, 0, 2),
        np.asfortranarray,
        lambda x: np.broadcast_to(x[:1], (20, 256, 3)),
        lambda x: x[:, :1],
    ],
)
def test_views(view):
    image = view((tiles() * 255).astype(np.uint8))
    assert np.array_equal(ccstream.correct(image), ccstream.correct(image.copy(order="C")))


def test_bgr():
    image = (tiles() * 255).astype(np.uint8)
    assert np.array_equal(
        ccstream.correct(image[..., ::-1], order="bgr")[..., ::-1], ccstream.correct(image)
    )
    assert np.allclose(
        ccstream.estimate(image[..., ::-1], order="bgr").rgb, ccstream.estimate(image).rgb
    )


@given(
    method=st.sampled_from(METHODS),
    colour=st.tuples(*[st.sampled_from([0.0, 1e-4, 0.5, 1.0])] * 3),
    size=st.tuples(st.integers(1, 70), st.integers(1, 70)),
)
def test_flat_pictures_give_finite_answers(method, colour, size):
    image = np.full((*size, 3), colour, np.float32)
    light, result = ccstream.estimate(image, method), ccstream.correct(image, method)
    assert np.isfinite([*light.field.ravel(), light.kelvin, light.tint]).all()
    assert 0 <= light.confidence <= 1 and result.min() >= 0 and result.max() <= 1


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.zeros((4, 4, 2), np.uint8), {}, "height × width × 3"),
        (np.zeros((3, 8, 8), np.uint8), {}, "height × width × 3"),
        (np.zeros((0, 4, 3), np.uint8), {}, "height × width × 3"),
        (None, {}, "height × width × 3"),
        (np.zeros((4, 4, 3), np.int64), {}, "not int64"),
        (np.full((4, 4, 3), np.nan), {}, "NaN"),
        (np.full((4, 4, 3), np.inf), {}, "infinity"),
        (np.full((4, 4, 3), 200.0), {}, "0..1"),
        (np.zeros((1, 20000, 3), np.uint8), {}, "size limit"),
        (np.zeros((4, 4, 3)), {"method": "gray-world"}, "did you mean 'grey-world'"),
        (np.zeros((4, 4, 3)), {"transfer": "sRGB"}, "did you mean 'srgb'"),
        (np.zeros((4, 4, 3)), {"order": "gbr"}, "unknown channel order"),
    ],
)
def test_bad_arguments(image, options, message):
    with pytest.raises(ValueError, match=message):
        ccstream.correct(image, **options)


def test_frames_are_read_only_and_refuse_planes_that_do_not_fit():
    frame = random_frame("yuv420p", 16, 16)
    with pytest.raises(ValueError, match="read-only"):
        frame.planes[0][0, 0] = 0
    with pytest.raises(ccstream.UsageError, match="needs uint8 planes"):
        ccstream.Frame((frame.planes[0], frame.planes[1][:4], frame.planes[2]), frame.layout)


def test_a_frame_goes_to_rgb_and_back_with_its_alpha():
    frame = random_frame("yuva420p", 16, 16).with_properties(note=1)
    result = frame.with_rgb(frame.to_rgb())
    assert np.allclose(result.to_rgb(), frame.to_rgb())
    assert np.allclose(result.channel("a") * 255, frame.channel("a"))
    assert result.properties["note"] == 1 and result.tags.transfer == "bt1886"
