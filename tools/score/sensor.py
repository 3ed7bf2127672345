"""Linear sensor data: scenes under two lights with the light measured at each pixel, and one."""

from pathlib import Path

import cv2
import numpy as np

from tools.score.measures import Array, angle
from tools.score.subjects import Still, Subject


def score_mixed(subject: Subject, data: Path) -> dict[str, float]:
    if subject.light_field is None:
        return {}
    scores = {}
    for part in ("lab", "realworld"):
        truths = sorted(data.glob(f"mixed-light/{part}/*.light.png"))
        scores[part] = float(np.mean([_field_error(subject.light_field, path) for path in truths]))
    return scores


def score_raw(subject: Subject, data: Path) -> dict[str, float]:
    """The mean angular error on the raw NUS scenes."""
    if subject.light_field is None:
        return {}
    errors = []
    for path in sorted(data.glob("illuminants/nus-*.npz")):
        with np.load(path) as camera:
            found = [subject.light_field(image).mean((0, 1)) for image in camera["images"]]
            errors += list(angle(np.array(found), camera["light"]))
    return {"raw": float(np.mean(errors))}


def _field_error(light_field: Still, truth_path: Path) -> float:
    stem = truth_path.name.removesuffix(".light.png")
    truth, picture, mask = (
        _read(truth_path.with_name(f"{stem}{kind}.png")) for kind in (".light", "", ".mask")
    )
    field = light_field((picture / picture.max()).astype(np.float32)).astype(np.float32)
    stretched = cv2.resize(field, (truth.shape[1], truth.shape[0]))
    return float(angle(stretched, truth)[mask.any(-1) & truth.any(-1)].mean())


def _read(path: Path) -> Array:
    picture = cv2.imread(str(path), cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH)
    assert picture is not None, path
    return np.flip(picture, 2)
