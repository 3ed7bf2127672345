"""Funt and Mirzaei's Table I, on scenes that are rendered from spectra."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from ccstream.calibration.curves_file import sensors_from
from ccstream.calibration.from_spectra import from_spectra
from ccstream.calibration.sheets import read_rows
from ccstream.colour.transfer import Floats
from ccstream.core.frame import Frame
from ccstream.core.profile import Profile
from ccstream.light.estimators.camera import Camera
from ccstream.light.estimators.manifold import elected
from ccstream.light.methods import METHODS, make_estimator
from ccstream.light.thumbnail import Thumbnail, make_thumbnail
from tools.reproduce.common import SFU_TEST_LIGHTS, load, table
from tools.score.measures import angle

SCENES, _SIZE = 30, (192, 128)  # under each light; pixels
PRINTED = {  # the median, the mean and the largest
    "none": "16, 17, 37",
    "grey-world": "7.1, 9.8, misprinted",
    "MaxRGB": "6.5, 9.1, 36",
    "white-patch": "3.1, 5.6, 27",
    "grey-edge": "3.7, 6.1, 28",
    "shades-of-grey": "4.0, 6.0, 25",
    "manifold, plain votes": "4.9, 6.7, 29",
    "manifold": "",
    **dict.fromkeys(("perspective", "perspective-max", "gamut", "s-crule", "auto"), ""),
}


def sony(data: Path) -> tuple[Floats, Profile]:
    sensors = sensors_from(read_rows(data / "spectra/cameras/sony-dxc-930.csv"))
    return sensors, from_spectra(sensors, None).profile


def scenes(data: Path, sensors: Floats, count: int = SCENES) -> Iterator[tuple[Floats, Floats]]:
    """Linear pictures of 8 to 32 overlapping, shaded surfaces with noise, each with its light."""
    surfaces, random = load(data, "sfu-reflectances"), np.random.default_rng(1)
    for _ in range(count):
        chosen = surfaces[random.choice(len(surfaces), random.integers(8, 33), replace=False)]
        labels = np.zeros(_SIZE[::-1], np.uint8)
        for label in range(1, len(chosen)):
            centre, axes = (random.random(2) * _SIZE).astype(int), random.integers(8, 45, 2)
            cv2.ellipse(
                labels, centre.tolist(), axes.tolist(), 180 * random.random(), 0, 360, (label,), -1
            )
        shading = cv2.resize(random.uniform(0.4, 1, (4, 6)), _SIZE, interpolation=cv2.INTER_CUBIC)
        for light in load_lights(data):
            picture = ((chosen * light) @ sensors)[labels] * shading[..., None]
            picture = 0.9 * picture / picture.max() + random.normal(0, 0.002, picture.shape)
            yield picture.clip(0, 1), light @ sensors


@cache
def load_lights(data: Path) -> Floats:
    return load(data, "sfu-lights")[SFU_TEST_LIGHTS]


def errors_of(data: Path, names: list[str], count: int = SCENES) -> dict[str, Floats]:
    sensors, profile = sony(data)
    camera = Camera(profile)
    estimators = {name: make_estimator(name, profile) for name in names if name in METHODS[:-1]}

    def found(name: str, picture: Floats, thumbnail: Thumbnail) -> Floats:
        if name in estimators:
            return estimators[name](thumbnail).rgb
        if name in ("none", "MaxRGB"):
            return picture.max((0, 1)) if name == "MaxRGB" else np.ones(3)
        light = elected(
            camera.colours(thumbnail), camera.tables["votes"] > 0, camera.tables["candidates"]
        )
        return camera.light(light, 1, thumbnail).rgb

    errors: dict[str, list[Floats]] = {name: [] for name in names}
    for picture, light in scenes(data, sensors, count):
        thumbnail = make_thumbnail(Frame.from_array(picture, transfer="linear"))
        for name in names:
            errors[name].append(angle(found(name, picture, thumbnail), light))
    return {name: np.array(values) for name, values in errors.items()}


def section(data: Path) -> str:
    errors = errors_of(data, list(PRINTED))
    rows = [[name, np.median(x), x.mean(), x.max(), PRINTED[name]] for name, x in errors.items()]
    return f"""## Funt and Mirzaei, "Intersecting Color Manifolds"

**These scenes are synthetic,** and the paper's are 321 photographs, so only the order of the methods
can be compared. {SCENES} arrangements of 8 to 32 of SFU's surfaces, with shading and noise, are rendered under
SFU's 11 lights for the Sony DXC-930. The profile is what `ccstream calibrate` makes from that
camera's curves, and has seen neither those surfaces nor those lights. Errors are in degrees.

{table(["", "Median", "Mean", "Largest", "The paper's three"], rows)}

`white-patch` stands beside the paper's MaxRGB after smoothing. Its Color by Correlation, which it
quotes from elsewhere, is not here. With plain votes nearly all broad lights tie, which is why
`manifold` [weighs them](methods.md#with-a-camera-profile)."""
