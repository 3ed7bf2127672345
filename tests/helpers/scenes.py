"""Generated footage whose light is known."""

import cv2
import numpy as np

import ccstream
from ccstream.colour.transfer import TRANSFERS

SRGB = TRANSFERS["srgb"]
WARM, COOL, WHITE = np.array([1, 0.72, 0.42]), np.array([0.62, 0.8, 1]), np.ones(3)


def degrees(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, -1)))


def surfaces(seed, width=160, height=96):
    """Shaded patches of muted paint, grey on average over each 160 columns."""
    random = np.random.default_rng(seed)
    cells = (height // 16, width // 16)
    paint = random.uniform(0.08, 0.6, (*cells, 1)) * np.exp(random.normal(0, 0.15, (*cells, 3)))
    shading = cv2.resize(random.uniform(0.7, 1, (height // 4, width // 4)), (width, height))
    scene = (paint.repeat(16, 0).repeat(16, 1) * shading[..., None]).reshape(height, -1, 160, 3)
    means = scene.mean((0, 2), keepdims=True)
    return (scene * means.mean(-1, keepdims=True) / means).reshape(height, width, 3)


def shoot(scene, light, seed=None):
    coded = 255 * SRGB.encode(np.clip(scene * light, 0, 1))
    if seed is not None:
        coded = coded + np.random.default_rng(seed).normal(0, 1.5, coded.shape)
    return np.rint(coded.clip(0, 255)).astype(np.uint8)


def track(pictures, rate=25, lookahead=0.0, method="grey-world", **controls):
    """Each frame's light, and the numbers of the frames that begin a new shot."""
    with ccstream.Harness("estimate", method=method, lookahead=lookahead, **controls) as harness:
        for number, picture in enumerate(pictures):
            harness.push(ccstream.Frame.from_array(picture, time=number / rate, sequence=number))
        harness.flush()
    frames = harness.outputs["out"]
    assert [frame.sequence for frame in frames] == list(range(len(frames)))
    lights = np.array([frame.properties["illuminant"].rgb for frame in frames])
    return lights, [frame.sequence for frame in frames if frame.properties["cut"]]
