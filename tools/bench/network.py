"""What the learned estimator costs for each frame of video."""

import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

import ccstream
from ccstream.light import methods
from ccstream.light.estimators.learned import learned
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail
from tools.bench.frames import RATE, as_frames, raw_frames

_SECONDS, _ROUNDS = 10, 5


def network_cost(clip: Path) -> None:
    frames = as_frames(raw_frames(clip, _SECONDS * RATE, (640, 360), "yuv420p"))
    costs = np.zeros((_ROUNDS, len(frames)))  # ms; the network's work is the same at any size

    def timed(thumbnail: Thumbnail, caution: float) -> Illuminant:
        began = time.perf_counter()
        light = learned(thumbnail, caution)
        costs[round_number, frame_number] += 1000 * (time.perf_counter() - began)
        return light

    with patch.object(methods, "learned", timed):
        for round_number in range(_ROUNDS):  # noqa: B007 (`timed` reads both numbers)
            with ccstream.Harness("estimate") as estimate:
                for frame_number, frame in enumerate(frames):  # noqa: B007
                    estimate.push(frame)
    typical = np.median(costs, axis=0)
    each_second = np.convolve(typical, np.ones(RATE) / RATE, "valid")
    print(f"The network with its features, at {RATE} frames a second (median of {_ROUNDS} rounds)")
    print(f"  {'one estimate':46} {typical[typical > 0].mean():7.2f} ms")
    print(f"  {'a frame, over the whole clip':46} {typical.mean():7.2f} ms")
    print(f"  {'a frame, over the costliest second':46} {each_second.max():7.2f} ms")
