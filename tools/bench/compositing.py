"""Measure compositing and segmentation: accuracy on scenes from real spectra, and speed."""

import argparse
import os
from collections.abc import Callable
from functools import partial
from itertools import permutations, product
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2
import numpy as np

import ccstream
from ccstream.compositing.spaces import SPACES
from ccstream.core.frame import Array
from tools.bench.poisson_reference import blend
from tools.bench.shadows import compare
from tools.scenes import relit

SCENES, BOX = range(6), (0.25, 0.17, 0.5, 0.66)
HOLE_MARGINS = ((40, 40), (90, 90))
# Each light, and the exposure that goes with it.
SETTINGS = [("A", 0.9), ("D50", 0.3), ("D75", 0.9)]


def disc(side: int) -> Array:
    return np.hypot(*(np.indices((side + 2, side + 2)) - (side + 1) / 2)) < side / 2


def seamless(source: Array, target: Array, mask: Array, at: tuple[int, int] = (0, 0)) -> Array:
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    centre = (at[0] + left + width // 2, at[1] + top + height // 2)
    return cv2.seamlessClone(source, target, mask * np.uint8(255), centre, cv2.NORMAL_CLONE)


def filling(scenes: list[relit.Scene]) -> None:
    fillers: dict[str, Callable[..., Array]] = {
        name: partial(ccstream.composite, space=name) for name in SPACES
    }
    fillers["cv2.seamlessClone"] = seamless
    mask = np.pad(disc(218), HOLE_MARGINS)
    errors: dict[str, list[float]] = {}
    for scene, settings in product(scenes, permutations(SETTINGS, 2)):
        source, truth = (scene.under(relit.LIGHTS[x], e, i) for i, (x, e) in enumerate(settings))
        for name, fill in fillers.items():
            result = fill(source, truth * ~mask[..., None] if name in SPACES else truth, mask)
            errors.setdefault(name, []).append(relit.difference(result[mask], truth[mask]).mean())
    print("Mean CIEDE2000 of a hole that is filled from another light")
    for name, values in errors.items():
        print(f"  {name:20} {np.mean(values):5.2f}")


def segmenting(scenes: list[relit.Scene]) -> None:
    def mask_of(picture: Array, space: str) -> Array:
        with ccstream.Harness("segment", box=BOX, space=space) as harness:
            return harness.push(ccstream.Frame.from_array(picture))[0].planes[0] > 0

    def overlap(a: Array, b: Array) -> float:
        return (a & b).sum() / (a | b).sum()

    print("IoU of masks: between two lights (mean, worst), and with the truth (mean)")
    for space in ("chong", "gamma", "lab"):
        between, true = [], []
        for scene in scenes:
            masks = [
                mask_of(scene.under(relit.LIGHTS[x], e, i), space)
                for i, (x, e) in enumerate(SETTINGS)
            ]
            between += [overlap(*pair) for pair in permutations(masks, 2)]
            true += [overlap(mask, scene.object) for mask in masks]
        print(f"  {space:8} {np.mean(between):.3f} {min(between):.3f} {np.mean(true):.3f}")


def speed(scenes: list[relit.Scene]) -> None:
    front, back = scenes[0].under(relit.LIGHTS["A"]), scenes[1].under(relit.LIGHTS["D65"])
    source, target, mask = cv2.resize(front, (502, 502)), cv2.resize(back, (1920, 1080)), disc(500)
    under = target[300:802, 700:1202]
    result = ccstream.composite(source, target, mask, (700, 300))[300:802, 700:1202]
    error = np.abs(result - np.rint(255 * blend(source, under, mask)))[mask]
    print(f"Codes from the direct solve: {np.percentile(error, 99):g} at the 99th percentile")
    jobs = {
        "cv2.seamlessClone": partial(seamless, source, target, mask, (700, 300)),
        "ccstream.composite": partial(ccstream.composite, source, target, mask, (700, 300)),
    }
    compare("A 500-pixel disc into 1080p, on one thread", jobs)  # type: ignore[arg-type]
    source, target = (cv2.resize(x, (3840, 2160)) for x in (front, back))
    sizes = {}
    for share in (8, 4, 2, 1):
        mask = np.zeros((2160, 3840), bool)
        mask[1 : 2160 // share - 1, 1 : 3840 // share - 1] = True
        sizes[f"{mask.sum() / 1e6:.2f} megapixels"] = partial(
            ccstream.composite, source, target, mask
        )
    compare("Ever more of a 4K frame", sizes, rounds=5)  # type: ignore[arg-type]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.bench.compositing", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with spectra/")
    cv2.setNumThreads(1)
    surfaces = relit.load_surfaces(parser.parse_args().data)
    scenes = [relit.Scene(surfaces, seed) for seed in SCENES]
    for part in (filling, segmenting, speed):
        part(scenes)


if __name__ == "__main__":
    main()
