"""Published photographs, as they are and re-cast; and real renderings with a wrong balance."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from tools.score.measures import Array, colour_differences, to_lab
from tools.score.subjects import Subject

GROUPS = ("people", "things", "rooms")
SPOILED = 3  # CIEDE2000; a picture that was right and is moved further counts as spoiled
# The least individual typology angle of each class, in degrees.
SKIN_TONES = {"very light": 55, "light": 41, "intermediate": 28, "tan": 10, "brown or dark": -90}


def score_photos(subject: Subject, data: Path) -> dict[str, float]:
    scores = {}
    for group in GROUPS:
        for name, score in _summary(*_harm_and_left(subject, data, group)).items():
            scores[f"{group} {name}"] = score
    return scores


def score_pairs(subject: Subject, data: Path) -> dict[str, float]:
    truths = sorted(data.glob("finished/pairs/*.truth.png"))
    wrong = [_read(path.with_name(path.name.replace(".truth", ""))) for path in truths]
    return {"pairs": _errors(subject, wrong, map(_read, truths)).mean()}


def score_skin_tones(subject: Subject, data: Path) -> dict[str, dict[str, float]]:
    """The portraits' figures, by a skin tone that is measured from each picture."""
    harm, left = _harm_and_left(subject, data, "people")
    angles = np.array([typology_angle(portrait) for portrait in _photos(data, "people")[0]])
    rows, most = {}, np.inf
    for name, least in SKIN_TONES.items():
        chosen, most = (least <= angles) & (angles < most), least
        if chosen.any():
            rows[name] = {"portraits": chosen.sum(), **_summary(harm[chosen], left[chosen])}
    return rows


def typology_angle(portrait: Array) -> float:
    """Of the skin in the middle of a head-and-shoulders portrait. Higher is paler.

    It is atan((L* - 50) / b*), so it depends on the picture's exposure as well as on the sitter.
    """
    height, width = portrait.shape[:2]
    face = portrait[height * 28 // 100 : height * 52 // 100, width * 40 // 100 : width * 60 // 100]
    lab = to_lab(face).reshape(-1, 3)
    skin = lab[(lab[:, 1] > 4) & (lab[:, 2] > 4)]  # neither hair, eyes nor backdrop
    lightness, _, yellowness = np.median(skin if len(skin) else lab, axis=0)
    return float(np.degrees(np.arctan2(lightness - 50, max(yellowness, 1e-3))))


def _summary(harm: Array, left: Array) -> dict[str, float]:
    return {"harm": harm.mean(), "spoiled": (harm > SPOILED).mean(), "left": left.mean()}


def _harm_and_left(subject: Subject, data: Path, group: str) -> tuple[Array, Array]:
    right, recast = _photos(data, group)
    return _errors(subject, right, right), _errors(subject, recast, right)


def _errors(subject: Subject, pictures: Iterable[Array], truths: Iterable[Array]) -> Array:
    pairs = zip(pictures, truths, strict=True)
    return np.concatenate([colour_differences([subject.correct(x)], [truth]) for x, truth in pairs])


@cache
def _photos(data: Path, group: str) -> tuple[list[Array], list[Array]]:
    folder = data / "finished" / "test"
    right = [_read(path) for path in sorted((folder / group).iterdir())]
    polynomials = np.load(folder / "recasts.npy")
    return right, [_recast(*pair) for pair in zip(right, polynomials, strict=False)]


def _recast(photo: Array, polynomial: Array) -> Array:
    """The polynomial has nine rows: for each channel, each square, and each product of two."""
    coded = photo / 255
    products = coded[..., [0, 0, 1]] * coded[..., [1, 2, 2]]
    terms = np.concatenate([coded, coded**2, products], axis=-1)
    return np.rint(255 * (terms @ polynomial).clip(0, 1)).astype(np.uint8)


def _read(path: Path) -> Array:
    picture = cv2.imread(str(path), cv2.IMREAD_COLOR_RGB)
    assert picture is not None, path
    return picture
