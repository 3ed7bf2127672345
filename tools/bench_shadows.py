"""Time the shadow-free pictures and the OpenGL backend at 1080p, beside their peers in one run."""

import os
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2
import numpy as np

import ccstream
from ccstream.colour.gaussian import rgb_to_gaussian
from ccstream.colour.transfer import TRANSFERS
from ccstream.frame import Array, Frame, guess_tags
from ccstream.layout import LAYOUTS
from tools.spectral import yard

ROUNDS, SCALE = 15, 2.0
_LIGHT = TRANSFERS["srgb"].decode(np.arange(256) / 255).astype(np.float32)
_AXES = np.array([[0.8165, 0], [-0.40825, -0.70711], [-0.40825, 0.70711]], np.float32)


def plain_projection(image: Array) -> Array:
    """The formula as the paper has it, in float32, which is NumPy at its best."""
    light = (image / np.float32(255)) ** np.float32(2.2) + np.float32(0.001)
    ratios = np.log(light / np.cbrt(light.prod(2, keepdims=True)))
    return ratios @ _AXES @ np.array([0.5, 0.866], np.float32)


def opencv_edges(image: Array) -> Array:
    colour = cv2.transform(cv2.LUT(image, _LIGHT), rgb_to_gaussian("bt709"))
    x = np.arange(-3 * SCALE, 3 * SCALE + 1)
    bell = np.exp(-0.5 * (x / SCALE) ** 2)
    level, slope = bell / bell.sum(), x * bell / (x * x @ bell)
    (e, el, ell), *slopes = (
        [cv2.sepFilter2D(plane, -1, *taps) for plane in cv2.split(colour)]
        for taps in ((level, level), (slope, level), (level, slope))
    )
    el, ell, squares = el / e, ell / e, np.zeros_like(e)
    for e_x, el_x, ell_x in slopes:
        first = (el_x - el * e_x) / e
        second = (ell_x - ell * e_x) / e - 2 * el * first
        squares += first * first + second * second
    return np.sqrt(squares)


def node_on(frame: Frame, node: str, **params: Any) -> Callable[[], object]:
    harness, frames = ccstream.Harness(node, **params).__enter__(), iter(range(10**9))

    def run() -> None:
        harness.push(replace(frame, time=Fraction(next(frames), 25)))
        for emitted in harness.outputs.values():
            emitted.clear()

    return run


def compare(title: str, jobs: dict[str, Callable[[], object]]) -> None:
    """The first job is the one that the others are set against."""

    def timed(job: Callable[[], object]) -> float:
        began = time.perf_counter()
        job()
        return time.perf_counter() - began

    rounds = [[timed(job) for job in jobs.values()] for _ in range(ROUNDS + 1)][1:]
    print(f"{title} (median of {ROUNDS})")
    for i, name in enumerate(jobs):
        ratio = statistics.median(times[0] / times[i] for times in rounds)
        print(f"  {name:40} {1000 * statistics.median(x[i] for x in rounds):7.1f} ms {ratio:6.2f}x")


def main() -> None:
    cv2.setNumThreads(1)
    image = cv2.resize(yard()[0], (1920, 1080))
    samples, layout = cv2.cvtColor(image, cv2.COLOR_RGB2YUV_I420), LAYOUTS["yuv420p"]
    planes = (samples[:1080], *samples[1080:].reshape(2, 540, 960))
    video = Frame(planes, layout, guess_tags(layout, 1920, 1080, "bt601"))
    lit = video.with_properties(illuminant=ccstream.estimate(image, kelvin=4000))
    projections: dict[str, Callable[[], object]] = {
        "NumPy": lambda: plain_projection(image),
        "ccstream.invariant, theta given": lambda: ccstream.invariant(image, 60),
        "ccstream.invariant, theta found": lambda: ccstream.invariant(image),
        "the whole node, on yuv420p": node_on(video, "invariant"),
    }
    compare("The projection on one thread", projections)
    edges: dict[str, Callable[[], object]] = {
        "OpenCV and NumPy": lambda: opencv_edges(image),
        "ccstream.edges": lambda: ccstream.edges(image, SCALE).strength,
        "the whole node, on yuv420p": node_on(video, "edges"),
    }
    compare("The edges on one thread", edges)
    for node in ("balance", "invariant", "edges"):
        compare(f"The node {node}", {x: node_on(lit, node, backend=x) for x in ("cpu", "gl")})


if __name__ == "__main__":
    main()
