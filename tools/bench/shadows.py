"""Measure how well the angle is found, and time shadows and OpenGL at 1080p beside their peers."""

import os
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import cv2
import numpy as np

import ccstream
from ccstream.colour.gaussian import rgb_to_gaussian
from ccstream.colour.transfer import TRANSFERS
from ccstream.core.frame import Array, Frame, guess_tags
from ccstream.core.layout import LAYOUTS
from tools.scenes import spectral

ROUNDS, SCALE = 31, 2.0
_LIGHT = TRANSFERS["srgb"].decode(np.arange(256) / 255).astype(np.float32)
_AXES = np.array([[0.8165, 0], [-0.40825, -0.70711], [-0.40825, 0.70711]], np.float32)


def plain_projection(image: Array, real: type = np.float32) -> Array:
    """The formula as the paper has it. NumPy would choose float64, but float32 is quicker."""
    light = (image / real(255)) ** 2.2 + 0.001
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
    squares: Array = np.zeros_like(e)
    el, ell = np.divide(el, e), np.divide(ell, e)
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


def compare(title: str, jobs: dict[str, Callable[[], object]], rounds: int = ROUNDS) -> None:
    """The first job is the one that the others are set against."""

    def timed(job: Callable[[], object]) -> float:
        began = time.perf_counter()
        job()
        return time.perf_counter() - began

    timings = [[timed(job) for job in jobs.values()] for _ in range(rounds + 1)][1:]
    print(f"{title} (median of {rounds})")
    for i, name in enumerate(jobs):
        ratio = statistics.median(times[0] / times[i] for times in timings)
        print(
            f"  {name:40} {1000 * statistics.median(x[i] for x in timings):7.1f} ms {ratio:6.2f}x"
        )


def angles() -> None:
    errors = []
    for peaks, seed in product([(610, 540, 450), (640, 520, 470), (590, 560, 430)], range(20)):
        charts = spectral.charts(peaks, seed)
        together = np.vstack([np.hstack(charts[:4]), np.hstack(charts[4:])])
        found = [ccstream.invariant_angle(charts, "chart", "linear")]
        found += [ccstream.invariant_angle([together], x, "linear") for x in ("entropy", "auto")]
        errors.append(np.abs((np.array(found) - spectral.analytic_angle(peaks) + 90) % 180 - 90))
    print(f"Degrees from the analytic angle, over {len(errors)} charts")
    for name, column in zip(("chart", "entropy", "auto"), np.transpose(errors), strict=True):
        print(f"  {name:8} median {np.median(column):.2f}, worst {column.max():.2f}")


def main() -> None:
    cv2.setNumThreads(1)
    angles()
    image = cv2.resize(spectral.yard()[0], (1920, 1080))
    samples, layout = cv2.cvtColor(image, cv2.COLOR_RGB2YUV_I420), LAYOUTS["yuv420p"]
    planes = (samples[:1080], *samples[1080:].reshape(2, 540, 960))
    video = Frame(planes, layout, guess_tags(layout, 1920, 1080, "bt601"))
    lit = video.with_properties(illuminant=ccstream.estimate(image, kelvin=4000))
    projections: dict[str, Callable[[], object]] = {
        "NumPy in float32": lambda: plain_projection(image),
        "NumPy in float64": lambda: plain_projection(image, np.float64),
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
