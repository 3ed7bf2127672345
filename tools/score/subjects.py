"""What is scored: ccstream's methods, through its public API, and its peers."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import av
import cv2
import numpy as np

from tools.score.measures import Array

Still = Callable[[Array], Array]
Video = Callable[[Array, float], Array]


@dataclass(frozen=True)
class Subject:
    correct: Still
    start_video: Callable[[], Video]
    light_field: Still | None = None  # of linear sensor data


def method(name: str, **controls: Any) -> Subject:
    import ccstream

    return Subject(
        partial(ccstream.correct, method=name, **controls),
        partial(ccstream.Corrector, name, **controls),
        lambda picture: ccstream.estimate(picture, name, "linear", **controls).field,
    )


def shadow_removers() -> dict[str, Still]:
    import ccstream

    return {
        "The default": ccstream.invariant,
        "`--denoise 0`": partial(ccstream.invariant, denoise=0),
        "`--theta 60`": partial(ccstream.invariant, theta=60),
        "`--angle entropy`": partial(ccstream.invariant, angle="entropy"),
        "Luma": lambda picture: cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY),
    }


def peers() -> dict[str, Subject]:
    """OpenCV's are there only where its contrib wheel is installed."""
    found: dict[str, Still] = {
        f"FFmpeg {name}": partial(_ffmpeg, name) for name in ("grayworld", "greyedge")
    }
    for name in ("GrayworldWB", "SimpleWB", "LearningBasedWB") if hasattr(cv2, "xphoto") else ():
        balancer = getattr(cv2.xphoto, "create" + name)()  # type: ignore[attr-defined]
        found[f"OpenCV {name}"] = partial(_opencv, balancer)
    return {name: _frame_by_frame(correct) for name, correct in found.items()}


def _frame_by_frame(correct: Still) -> Subject:
    return Subject(correct, lambda: lambda picture, _seconds: correct(picture))


def _opencv(balancer: Any, picture: Array) -> Array:
    return np.flip(balancer.balanceWhite(np.flip(picture, 2).copy()), 2)


def _ffmpeg(name: str, picture: Array) -> Array:
    frame = av.VideoFrame.from_ndarray(picture, "rgb24")
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1)
    )
    graph.link_nodes(source, graph.add(name), graph.add("format", "rgb24"), graph.add("buffersink"))
    graph.configure()
    graph.push(frame)
    return graph.pull().to_ndarray()
