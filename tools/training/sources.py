"""The only pictures that the model may learn from, each set split into training and validation."""

import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.core.frame import Array

RAW_SETS = ("cube-plus", "intel-tau-canon5dsr", "intel-tau-nikond810", "intel-tau-sonyimx135")
# How often each set of finished photographs is drawn. Varied sets count for more than their size.
# fairface and grocery count for less, because many of their pictures have casts of their own.
PHOTO_SHARES = {
    "flickr": 0.34,
    "flowers": 0.14,
    "fairface": 0.11,
    "synthetic-portraits": 0.07,
    "clothing": 0.07,
    "dreambooth": 0.06,
    "uk-parliament": 0.05,
    "coco": 0.05,
    "dollar-street": 0.05,
    "clic": 0.03,
    "grocery": 0.03,
}


@dataclass(frozen=True)
class RawScene:
    balanced: Floats  # 64×64×3 camera RGB, divided by the light
    light: Floats
    camera_lights: Floats  # all that its camera met, which are the settings that it may have


@dataclass(frozen=True)
class Sources:
    raw_scenes: list[RawScene]
    photos: dict[str, list[Array]]  # 8-bit sRGB, by set
    sitters: list[Array]  # portraits with a fourth channel, which is 255 on the person


@cache
def load_sources(data: Path, validation: bool) -> Sources:
    scenes = []
    for name in RAW_SETS:
        with np.load(data / "illuminants" / f"{name}.npz") as file:
            images, lights = file["images"], file["light"].astype(np.float32)
        for i in _split(len(images), validation):
            scenes.append(RawScene(images[i].astype(np.float32) / lights[i], lights[i], lights))
    photos = {name: _read_photos(data, name, validation) for name in PHOTO_SHARES}
    portraits = photos["uk-parliament"] + photos["synthetic-portraits"]
    return Sources(scenes, photos, [cut_out_sitter(portrait) for portrait in portraits])


def _split(count: int, validation: bool) -> list[int]:
    """A tenth is for validation. It is taken in runs, since neighbouring shots are alike."""
    return [i for i in range(count) if (i * 50 // count % 10 == 3) == validation]


def _read_photos(data: Path, name: str, validation: bool) -> list[Array]:
    photos = []
    with zipfile.ZipFile(data / "finished" / "train" / f"{name}.zip") as archive:
        members = sorted(archive.namelist())
        for i in _split(len(members), validation):
            coded = np.frombuffer(archive.read(members[i]), np.uint8)
            photo = cv2.imdecode(coded, cv2.IMREAD_COLOR_RGB)
            assert photo is not None, members[i]
            if max(photo.shape) > 320:
                photo = cv2.resize(photo, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
            photos.append(photo)
    return photos


def cut_out_sitter(portrait: Array) -> Array:
    """Add a rough matte to a head-and-shoulders portrait, so that its backdrop can be changed."""
    side = 64
    labels = np.full((side, side), cv2.GC_PR_BGD, np.uint8)
    cv2.ellipse(labels, (32, 26), (14, 20), 0, 0, 360, (cv2.GC_PR_FGD,), -1)  # the head
    cv2.ellipse(labels, (32, 66), (29, 23), 0, 0, 360, (cv2.GC_PR_FGD,), -1)  # the shoulders
    labels[16:, 28:36] = labels[56:, 18:46] = cv2.GC_FGD
    labels[:36, :7] = labels[:36, -7:] = labels[0] = cv2.GC_BGD
    small = cv2.resize(portrait, (side, side), interpolation=cv2.INTER_AREA)
    cv2.setRNGSeed(0)
    models = np.zeros((1, 65)), np.zeros((1, 65))
    cv2.grabCut(small, labels, (0, 0, side, side), *models, 2, cv2.GC_INIT_WITH_MASK)
    person = np.isin(labels, (cv2.GC_FGD, cv2.GC_PR_FGD)).astype(np.uint8) * 255
    return np.dstack([portrait, cv2.resize(person, portrait.shape[1::-1])])
