from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np
import pytest
from live_support import collector
from ros_support import image, pixels_of, read_bag, write_bag
from support import correct

import ccstream
from ccstream.colour.transfer import TRANSFERS

SRGB = TRANSFERS["srgb"]


def world(seed=0):
    """Patches that are reddish on the left and greenish on the right."""
    patches = np.random.default_rng(seed).uniform(0.05, 0.5, (24, 48, 3))
    patches *= np.linspace((1.3, 0.7, 1), (0.7, 1.3, 1), 48)
    return cv2.GaussianBlur(
        cv2.resize(patches, (480, 240), interpolation=cv2.INTER_NEAREST), (3, 3), 0
    )


def shot(light, gains=(1, 1, 1)):
    return np.uint8(255 * SRGB.encode(light * gains) + 0.5)


def corrected_pair(left, right, **values):
    messages = [
        (t, image(1, i, x, "rgb8")) for i in range(4) for t, x in (("/l", left), ("/r", right))
    ]
    source = write_bag(Path("in.bag"), messages)
    correct(source, "out.bag", method="grey-world", basis="identity", overwrite=True, **values)
    source.unlink()
    results = [pixels_of(x[3]).astype(float) for x in read_bag(Path("out.bag"))[1]]
    return results[::2], results[1::2]


def disagreement(lefts, rights):
    """In codes, over the part that both see."""
    return max(np.abs(a[:, 160:] - b[:, :160]).mean() for a, b in zip(lefts, rights, strict=True))


def test_cameras_that_share_an_estimate_agree_from_the_first_frame():
    views = shot(world()[:, :320], (1, 0.8, 0.5)), shot(world()[:, 160:], (1, 0.8, 0.5))
    assert disagreement(*corrected_pair(*views)) > 5
    lefts, rights = corrected_pair(*views, share=True)
    assert disagreement(lefts, rights) == 0
    assert np.ptp(np.mean([lefts[0], rights[0]], (0, 1, 2))) < 4


def test_an_unlike_camera_is_matched_by_what_both_see(warned):
    gains = np.array([0.7, 0.8, 1.2])
    gains *= (np.array([1, 0.8, 0.5]) @ (0.2126, 0.7152, 0.0722)) / (
        gains @ (0.2126, 0.7152, 0.0722)
    )
    views = shot(world()[:, :320], (1, 0.8, 0.5)), shot(world()[:, 160:], gains)
    alone, matched = corrected_pair(*views), corrected_pair(*views, match="/l")
    assert disagreement(*alone) > 5 and disagreement(*matched) < 1.5
    assert np.abs(matched[0][0] - alone[0][0]).max() <= 1 and not warned()


def test_a_camera_that_sees_something_else_is_left_to_itself(warned):
    views = shot(world(0)[:, :320]), shot(world(1)[:, :320], (0.6, 0.8, 1))
    assert np.array_equal(corrected_pair(*views, match="/l")[1], corrected_pair(*views)[1])
    assert "/r shows nothing that /l shows" in warned()


def test_inputs_are_paired_by_time_and_one_estimate_can_serve_all():
    seen = {"a": [], "b": []}
    graph = ccstream.Graph().add("lead", "scene", frames=60, rate=10, width=64, height=48)
    graph.add("other", "scene", frames=120, rate=20, width=32, height=32)
    graph.add("estimate", method="grey-world").add("rig", reference="a")
    graph.connect("lead", "estimate", "rig.a").connect("other", "rig.b")
    for port, frames in seen.items():
        graph.add(port, collector(frames)).connect(f"rig.{port}", port)
    graph.run()
    lights = {x.time: x.properties["illuminant"].rgb for x in seen["a"]}
    assert len(seen["b"]) == 120 and np.ptp([*lights.values()], axis=0).max() > 0.2
    for frame in seen["b"]:
        assert np.array_equal(
            frame.properties["illuminant"].rgb, lights[Fraction(frame.sequence // 2, 10)]
        )


def test_match_needs_a_reference():
    with pytest.raises(ccstream.GraphError, match="needs a reference"):
        ccstream.Graph().add("scene").add("rig", mode="match").connect("scene", "rig").check()
