"""Draw a calibration: colours before and after, beside the truth, and the lights."""

import cv2
import numpy as np

from ccstream.calibration.results import Lights, Result, Swatches
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.core.frame import Array

_WIDTH, _MARGIN, _PATCH = 960, 24, 38  # pixels
_MOST_LIGHTS = 6
_INK, _FOUND, _TRUE = (60, 60, 60), (30, 110, 230), (180, 110, 30)  # BGR


def draw(result: Result, kind: str) -> bytes:
    parts = [_caption(line.replace("°", " degrees")) for line in result.lines]
    parts += _swatches(result.swatches) if result.swatches else []
    parts += _lights(result.lights) if result.lights else []
    return cv2.imencode(f".{kind}", np.vstack([*parts, _blank(_MARGIN)]))[1].tobytes()


def _blank(height: int, width: int = _WIDTH) -> Array:
    return np.full((height, width, 3), 255, np.uint8)


def _caption(text: str, width: int = _WIDTH) -> Array:
    canvas = _blank(36, width)
    cv2.putText(canvas, text, (_MARGIN, 27), cv2.FONT_HERSHEY_SIMPLEX, 0.5, _INK, 1, cv2.LINE_AA)
    return canvas


def _swatches(swatches: Swatches) -> list[Array]:
    parts, third = [], _PATCH // 3
    shown = np.unique(np.linspace(0, len(swatches.before) - 1, _MOST_LIGHTS).round().astype(int))
    for title, colours in (("Before", swatches.before), ("After", swatches.after)):
        rows = colours[shown].repeat(_PATCH, 0).repeat(_PATCH, 1)
        middle = [np.abs(np.arange(n) % _PATCH - _PATCH / 2) < third / 1.5 for n in rows.shape[:2]]
        rows = np.where(np.outer(*middle)[..., None], swatches.truth.repeat(_PATCH, 0), rows)
        canvas = _blank(len(rows))
        coded = TRANSFERS["srgb"].encode(rows.clip(0, 1))[..., ::-1]
        canvas[:, _MARGIN : _MARGIN + rows.shape[1]] = np.rint(255 * coded)
        parts += [
            _caption(f"{title}: a row for each light, with the true colour in each middle"),
            canvas,
        ]
    return parts


def _lights(lights: Lights) -> list[Array]:
    side, every = _WIDTH // 2, np.vstack([lights.before, lights.after, lights.truth])
    low, high = np.percentile(every, (0.5, 99.5), axis=0)
    scale, panels = (side - 2 * _MARGIN) / max((high - low).max(), 1e-3), []

    def at(chroma: Floats) -> list[int]:
        return (
            np.rint(side / 2 + scale * (chroma - (low + high) / 2) * (1, -1)).astype(int).tolist()
        )

    for title, found in (("Before", lights.before), ("After", lights.after)):
        canvas = _blank(side, side)
        for true, estimate in zip(lights.truth, found, strict=True):
            cv2.line(canvas, at(true), at(estimate), _FOUND, 1, cv2.LINE_AA)
        for true in lights.truth:
            cv2.circle(canvas, at(true), 2, _TRUE, -1, cv2.LINE_AA)
        panels.append(np.vstack([_caption(title, side), canvas]))
    key = "Each true light is a dot with a line to its estimate; ln R/G runs right, and ln B/G up"
    return [_caption(key), np.hstack(panels)]
