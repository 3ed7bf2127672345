"""Cutting an object out, and following it."""

import cv2
import numpy as np
import pytest
from blending_scenes import X, Y
from support import run

import ccstream
from ccstream.pipeline.segment import segment_graph
from tools.bench.compositing import BOX
from tools.scenes import relit

SURFACES = relit.made_up_surfaces()


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


def masks_of(pictures, **params):
    with ccstream.Harness("segment", **params) as harness:
        return [harness.push(ccstream.Frame.from_array(x))[0].planes[0] > 0 for x in pictures]


@pytest.mark.parametrize("seed", range(3))
def test_one_set_of_parameters_serves_two_lights(seed, shared_data):
    scene = relit.Scene(relit.load_surfaces(shared_data), seed)
    warm, dim = (
        masks_of([scene.under(relit.LIGHTS[x], e)], box=BOX)[0]
        for x, e in (("A", 0.9), ("D75", 0.25))
    )
    assert overlap(warm, dim) >= 0.95 and overlap(warm, scene.object) > 0.9


@pytest.mark.parametrize("seed", [1, 3])
def test_an_object_is_followed_as_it_moves_and_the_lamp_changes(seed, shared_data):
    surfaces = relit.load_surfaces(shared_data)
    scenes = [relit.Scene(surfaces, seed, shift=9 * n) for n in range(12)]
    pictures = [
        x.under(relit.LIGHTS["A" if n < 6 else "D75"], 0.9 if n < 6 else 0.4, n)
        for n, x in enumerate(scenes)
    ]
    cv2.imwrite("start.png", cv2.circle(np.zeros((150, 200), np.uint8), (97, 77), 36, 255, -1))
    for start in ({"box": BOX}, {"start": "start.png"}):
        masks = masks_of(pictures, **start)
        assert (
            min(overlap(mask, scene.object) for mask, scene in zip(masks, scenes, strict=True))
            > 0.9
        )


def test_the_outline_does_not_creep_along_a_shaded_wall():
    random, ramp = np.random.default_rng(0), (140 + 0.3 * X + 0.4 * Y)[..., None] * (0.9, 1, 1)
    ball = np.hypot(X - 75, Y - 70) < 25
    scene = np.where(ball[..., None], (220, 140, 20), ramp)
    pictures = [np.clip(random.normal(scene, 1), 0, 255).astype("u1") for _ in range(20)]
    assert all(overlap(x, ball) > 0.95 for x in masks_of(pictures, box=(0.2, 0.2, 0.6, 0.8)))


def test_an_object_is_found_again_after_black_frames():
    scene = relit.Scene(SURFACES, 1)
    picture = scene.under(relit.LIGHTS["D65"])
    assert (
        overlap(masks_of([picture, picture * 0, picture * 0, picture], box=BOX)[-1], scene.object)
        > 0.9
    )


def test_the_segment_command():
    scene = relit.Scene(SURFACES, 1)
    cv2.imwrite("in.png", scene.under(relit.LIGHTS["A"])[..., ::-1])
    assert run("segment", "in.png", "mask.png", "--box", "100,50,200,200").stderr == ""
    segment_graph("in.png", ["cut.png"], {"box": (100, 50, 200, 200), "cutout": True}).run()
    mask, cut = cv2.imread("mask.png", 0), cv2.imread("cut.png", cv2.IMREAD_UNCHANGED)
    assert overlap(mask > 0, scene.object) > 0.9 and np.array_equal(cut[..., 3], mask)
    assert np.array_equal(cut[..., :3], cv2.imread("in.png") * (mask[..., None] > 0))
    for flags, message in (
        ([], "either a box"),
        (["--box", "0,0,1,1"], "not all"),
        (["--box", "0,0,900,9"], "outside"),
    ):
        done = run("segment", "in.png", "other.png", *flags)
        assert done.returncode == 2 and message in done.stderr
