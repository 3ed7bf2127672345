"""Masks and textures to blend."""

import cv2
import numpy as np

Y, X = np.mgrid[:120, :150]
DISC = np.hypot(X - 75, Y - 60)
MASKS = {
    "disc": DISC < 50,
    "thin ring": np.abs(DISC - 50) < 0.8,
    "one pixel": (X == 9) & (Y == 9),
    "line": Y == X // 2,
    "holes": (DISC < 55) & (np.random.default_rng(0).random(X.shape) > 0.002),
    "islands": cv2.GaussianBlur(np.random.default_rng(0).normal(size=X.shape), (0, 0), 4) > 0,
    "comb": (X % 8 < 7) & (Y > 5) | (Y > 110),
    "checks": (X + Y) % 2 == 0,
    "corner": (X < 100) & (Y < 90),
    "all but a pixel": (X > 0) | (Y > 0),
}


def texture(seed, tint):
    random = np.random.default_rng(seed)
    levels = sum(
        s * cv2.GaussianBlur(random.normal(size=(120, 150, 3)), (0, 0), s) for s in (2, 12)
    )
    return np.rint(np.clip(np.multiply(tint, 1 + 0.35 * levels), 25, 250)).astype(np.uint8)


SOURCE, TARGET = texture(1, (170, 130, 90)), texture(2, (100, 130, 160))
