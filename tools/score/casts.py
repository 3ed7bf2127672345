"""Real raw scenes, developed with the right white balance and with another scene's."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from tools.score.measures import Array, angle, colour_differences, to_codes
from tools.score.subjects import Subject

LEAST_CAST = 5  # degrees between the scene's light and the setting


def score_casts(subject: Subject, data: Path) -> dict[str, float]:
    wrong, right = _pictures(data)
    left, harm = (colour_differences(list(map(subject.correct, x)), right) for x in (wrong, right))
    worst_quarter = np.sort(left)[3 * len(left) // 4 :]
    return {"wrong": left.mean(), "worst quarter": worst_quarter.mean(), "right": harm.mean()}


@cache
def _pictures(data: Path) -> tuple[list[Array], list[Array]]:
    wrong, right = zip(*_pairs(data), strict=True)
    return list(wrong), list(right)


def _pairs(data: Path) -> Iterator[tuple[Array, Array]]:
    random = np.random.default_rng(0)
    for path in sorted(data.glob("illuminants/nus-*.npz")):
        with np.load(path) as file:
            camera = dict(file)
        for image, light in zip(camera["images"], camera["light"], strict=True):
            setting = random.choice(camera["light"][angle(camera["light"], light) >= LEAST_CAST])
            contrast = random.uniform(0, 0.5)
            raw, matrix = image.astype(np.float32), camera["to_srgb"]
            yield _develop(raw / setting, matrix, contrast), _develop(raw / light, matrix, contrast)


def _develop(balanced: Array, matrix: Array, contrast: float) -> Array:
    """The colour matrix, exposure that puts the 97th percentile at 0.8, and an S-curve."""
    light = np.maximum(balanced @ matrix.T, 0)
    tone = np.minimum(light * (0.8 / np.percentile(light.max(2), 97)), 1) ** (1 / 2.2)
    return to_codes(((1 - contrast) * tone + contrast * tone**2 * (3 - 2 * tone)) ** 2.2)
