"""Blending one picture into another."""

from itertools import permutations

import cv2
import numpy as np
import pytest
from blending_scenes import MASKS, SOURCE, TARGET, X, Y
from hypothesis import given
from hypothesis import strategies as st
from reference import random_frame

import ccstream
from ccstream.colour.transfer import TRANSFERS
from ccstream.compositing.compositor import Compositor, Layer
from ccstream.compositing.controls import BlendControls
from ccstream.compositing.placing import Placement
from ccstream.media.scene import Room
from tools.bench.compositing import HOLE_MARGINS, SETTINGS, disc, seamless
from tools.scenes import relit

DISC = MASKS["disc"]


def test_the_space_is_the_papers_and_has_an_inverse():
    import colour

    a = [
        [27.07439, -22.80783, -1.806681],
        [-5.646736, -7.722125, 12.86503],
        [-4.163133, -4.579428, -4.576049],
    ]
    b = [
        [0.9465229, 0.2946927, -0.1313419],
        [-0.1179179, 0.992996, 0.007371554],
        [0.09230461, -0.04645794, 0.9946464],
    ]
    image = np.random.default_rng(0).integers(0, 256, (20, 20, 3), np.uint8)
    xyz = colour.sRGB_to_XYZ(image / 255) + 0.002 * colour.sRGB_to_XYZ(np.ones(3))
    values = ccstream.to_chong(image)
    np.testing.assert_allclose(values, np.log(xyz @ np.transpose(b)) @ np.transpose(a), atol=0.03)
    assert np.abs(255 * ccstream.from_chong(values) - image).max() < 0.05
    with ccstream.Harness("chong") as there, ccstream.Harness("chong", inverse=True) as back:
        (middle,) = there.push(ccstream.Frame.from_array(image))
        assert np.array_equal(middle.planes[0], values)
        assert np.abs(255 * back.push(middle)[0].to_rgb() - image).max() < 0.05


def test_black_is_neither_tinted_nor_made_noisy():
    source = np.full((120, 150, 3), (190, 150, 110), np.uint8)
    source[40:80, 55:95] = np.random.default_rng(0).integers(0, 3, (40, 40, 1))
    black = ccstream.composite(source, np.full_like(source, (140, 160, 190)), DISC)[45:75, 60:90]
    assert np.ptp(black.mean((0, 1))) < 3 and black.max() < 10


def test_a_hole_is_filled_from_another_light_better_than_by_opencv(shared_data):
    scene, hole = relit.Scene(relit.load_surfaces(shared_data), 0), np.pad(disc(218), HOLE_MARGINS)
    errors = []
    for settings in permutations(SETTINGS, 2):
        source, truth = (scene.under(relit.LIGHTS[x], e, i) for i, (x, e) in enumerate(settings))
        fills = (fill(source, truth, hole) for fill in (ccstream.composite, seamless))
        errors.append([relit.difference(x[hole], truth[hole]).mean() for x in fills])
    ours, theirs = np.mean(errors, 0)
    assert ours < theirs / 2


@given(
    x=st.integers(-160, 160),
    y=st.integers(-130, 130),
    name=st.sampled_from(sorted(MASKS)),
    keep=st.sampled_from([0, 0.5]),
)
def test_only_masked_pixels_change_wherever_it_lands(x, y, name, keep):
    inputs = SOURCE.copy(), TARGET.copy(), MASKS[name] * np.uint8(255)
    result = ccstream.composite(*inputs, at=(x, y), keep=keep)
    landed = cv2.warpAffine(inputs[2], np.float32([[1, 0, x], [0, 1, y]]), (150, 120)) > 0
    assert np.array_equal(result[~landed], TARGET[~landed]) and not np.shares_memory(
        result, inputs[1]
    )
    assert all(map(np.array_equal, inputs, (SOURCE, TARGET, MASKS[name] * 255)))


def test_an_empty_mask_changes_nothing_and_a_full_one_pastes():
    assert np.array_equal(ccstream.composite(SOURCE, TARGET, DISC & False), TARGET)
    assert np.abs(ccstream.composite(SOURCE, TARGET, DISC | True) - SOURCE.astype(int)).max() <= 1
    for size in ((1, 1), (1, 40), (40, 1)):
        tiny = SOURCE[: size[0], : size[1]]
        assert ccstream.composite(tiny, TARGET, at=(5, 5)).shape == TARGET.shape
        assert ccstream.composite(SOURCE, tiny, DISC, at=(-70, -60)).shape == tiny.shape


@pytest.mark.parametrize("at", [(-30, -20), (60, 45), (0, 0)])
def test_a_picture_put_back_in_its_own_place_is_unchanged(at):
    whole = cv2.resize(TARGET, (300, 240))
    source, target = whole[60 + at[1] :, 70 + at[0] :][:120, :150], whole[60:180, 70:220]
    result = ccstream.composite(source // 2, target, DISC, at, "log", transfer="gamma22")
    assert np.percentile(np.abs(result - target.astype(int)), 99) <= 3


def test_every_kind_of_array_gives_the_same_picture():
    expected = ccstream.composite(SOURCE, TARGET, DISC).astype(int)
    for mask in (
        DISC * 1.0,
        DISC * np.uint8(1),
        DISC * 255,
        np.dstack([DISC * np.uint16(65535)] * 3),
    ):
        assert np.array_equal(ccstream.composite(SOURCE, TARGET, mask), expected)
    flipped = ccstream.composite(SOURCE[..., ::-1], TARGET[..., ::-1], DISC, order="bgr")
    deep = ccstream.composite(SOURCE / 255, TARGET * np.uint16(257), DISC) / 257
    floats = ccstream.composite(SOURCE, TARGET / 255, DISC)
    alpha = ccstream.composite(SOURCE, np.dstack([TARGET, X]).astype("u1"), DISC)
    for result in (flipped[..., ::-1], deep, 255 * floats, alpha[..., :3]):
        assert np.abs(result - expected).max() < 1.5
    assert np.array_equal(floats[~DISC], (TARGET / 255)[~DISC])
    assert np.array_equal(alpha[..., 3], np.where(DISC, 255, X))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mask": DISC[1:]}, "the source's shape"),
        ({"mask": DISC * np.nan}, "must lie from 0 to 1"),
        ({"mask": np.zeros(5)}, "height × width"),
        ({"at": (np.inf, 0)}, "at must be"),
        ({"at": (1, 2, 3)}, "at must be 2 numbers"),
        ({"space": "chnog"}, "did you mean 'chong'"),
        ({"space": "ratio", "gradients": "mixed"}, "no mixed gradients"),
    ],
)
def test_a_wrong_call(arguments, message):
    with pytest.raises(ccstream.UsageError, match=message):
        ccstream.composite(SOURCE, TARGET, **{"mask": DISC} | arguments)


def test_keep_stops_the_boundary_from_draining_an_object():
    red, wall = (
        np.full((120, 150, 3), (200, 60, 50), np.uint8),
        np.full((120, 150, 3), 128, np.uint8),
    )
    drained, half, kept = (
        ccstream.composite(red, wall, DISC, keep=x).astype(int) for x in (0, 0.5, 1)
    )
    assert np.ptp(drained[60, 75]) <= 1 and 40 < np.ptp(half[60, 75]) < 110
    assert np.abs(kept[60, 75] - red[60, 75]).max() < 8
    assert 128 < kept[60, 26, 0] < kept[60, 28, 0] < kept[60, 35, 0]  # the soft matte


def test_keeping_all_still_relights():
    room = Room(320, 180)
    source, target = (room.picture(0, lamp) for lamp in ((1, 0.66, 0.34), (0.58, 0.76, 1)))
    mask = np.zeros((180, 320), bool)
    mask[20:110, 20:130] = True
    result = ccstream.composite(source, target, mask, keep=1)
    before, after = (relit.difference(x, target)[30:100, 30:120].mean() for x in (source, result))
    assert after < before / 3


def test_what_lies_under_transparent_pixels_does_not_matter():
    results = [
        ccstream.composite(
            np.dstack([np.where(DISC[..., None], SOURCE, x), DISC * 255]).astype("u1"), TARGET
        )
        for x in (0, 255)
    ]
    assert np.array_equal(*results) and np.array_equal(results[0][~DISC], TARGET[~DISC])


def jittering(period):
    stripes = np.where(X % period < period / 2, 70, 190).astype(np.uint8)[..., None].repeat(3, 2)
    return stripes, [(np.abs(X - 75 - n % 3) < 41) & (np.abs(Y - 60) < 35) for n in range(9)]


@pytest.mark.parametrize("period", [2, 4, 6, 8])
def test_single_pictures_do_not_flicker_over_fine_stripes(period):
    stripes, masks = jittering(period)
    grey = np.full_like(stripes, 128)
    ours, theirs = (
        np.ptp(
            [fill(grey, stripes, mask)[40:80, 50:100].astype(int) for mask in masks[:3]], axis=0
        ).max()
        for fill in (ccstream.composite, seamless)
    )
    assert ours <= 3 and (theirs > 15 or period > 2)


@pytest.mark.parametrize("period", [2, 10, 34, 70])
def test_video_does_not_flicker_over_any_stripes(period):
    stripes, masks = jittering(period)
    compositor, back = Compositor(slack=2), ccstream.Frame.from_array(stripes)
    layers = (
        Layer(ccstream.Frame.from_array(SOURCE), mask * np.uint8(255), Placement())
        for mask in masks
    )
    results = [compositor(layer, back, BlendControls()).planes[0].astype(int) for layer in layers]
    assert np.ptp(results, axis=0)[np.all(masks, 0)].max() <= 2
    assert all(
        np.array_equal(x[~mask], stripes[~mask]) for x, mask in zip(results, masks, strict=True)
    )
    assert compositor.cycles <= 4  # about one for each channel, from the last frame's solution


@pytest.mark.parametrize(
    ("layout", "tags"),
    [
        ("yuv420p", {"matrix": "bt709"}),
        ("nv12", {"full_range": True}),
        ("yuv422p10le", {"transfer": "hlg"}),
        ("gbrp", {}),
        ("argb", {}),
    ],
)
def test_any_background_keeps_its_form_and_its_other_samples(layout, tags):
    back = random_frame(layout, 151, 121, roughness=0.02, **tags)
    front = random_frame("yuv420p", 150, 120, 1, roughness=0.02, matrix="bt601")
    result = Compositor()(
        Layer(front, DISC * np.uint8(255), Placement(1, 1)), back, BlendControls()
    )
    outside = ~np.pad(DISC, (1, 0))
    assert (result.layout, result.tags) == (back.layout, back.tags)
    assert np.array_equal(result.to_rgb()[outside], back.to_rgb()[outside])
    assert not np.array_equal(result.to_rgb(), back.to_rgb())


def test_colour_tags_are_converted():
    light = np.full((120, 150, 3), (0.3, 0.12, 0.05))
    front = ccstream.Frame.from_array(TRANSFERS["srgb"].encode(light))
    back = ccstream.Frame.from_array(np.zeros((120, 150, 3)), transfer="pq")
    result = Compositor()(
        Layer(front, np.full((120, 150), 255, "u1"), Placement()), back, BlendControls()
    )
    to_wide = [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.088, 0.8956]]
    np.testing.assert_allclose(
        TRANSFERS["pq"].decode(result.to_rgb()[60, 75]), to_wide @ light[0, 0], rtol=0.01
    )


def test_hdr_highlights_keep_their_steps_on_a_standard_background():
    greys = np.tile(np.array([0.18, 1, 2, 4])[:, None], (1, 1, 3))
    front = ccstream.Frame.from_array(TRANSFERS["pq"].encode(greys), transfer="pq")
    layer = Layer(front, np.full((1, 4), 255, "u1"), Placement())
    result = Compositor()(
        layer, ccstream.Frame.from_array(np.zeros((1, 4, 3), "u1")), BlendControls()
    )
    assert result.planes[0][0, :, 1] == pytest.approx([118, 211, 231, 243], abs=1)
