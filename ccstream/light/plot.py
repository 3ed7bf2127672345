"""Draw the light over time."""

import io
import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ccstream.colour.kelvin import KELVIN_RANGE, kelvin_of
from ccstream.colour.transfer import TRANSFERS
from ccstream.core.frame import Array

COLUMNS = ("time", "mired", "tint", "confidence", "cut", "red", "green", "blue")

_SCALE = 2  # drawn larger and then reduced, since Pillow's lines are not smooth
_WIDTH, _LEFT, _RIGHT, _TOP, _PANEL, _GAP = 1200, 80, 1120, 96, 150, 44
_INK, _FAINT, _GRID = "#222222", "#666666", "#e3e3e3"
# The title, the colour, and the least range to show, so that noise is not magnified.
_PANELS = (
    ("Mired shift (up is warm, down blue), with the temperature on the right", "#c2571a", 25.0),
    ("Tint (Duv; up is green, down magenta)", "#2b8a57", 0.01),
    ("Confidence", "#3566b5", 1.0),
)


def draw_plot(rows: Array, kind: str) -> bytes:
    """`rows` has a row of COLUMNS for each frame; `kind` is a picture format's name."""
    bottom = _TOP + 3 * _PANEL + 2 * _GAP
    image = Image.new("RGB", (_WIDTH * _SCALE, (bottom + 60) * _SCALE), "white")
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(14 * _SCALE)

    def line(points: list[tuple[float, float]], colour: str, width: int = 1) -> None:
        pen.line([(x * _SCALE, y * _SCALE) for x, y in points], colour, width * _SCALE, "curve")

    def text(x: float, y: float, words: str, anchor: str, colour: str = _FAINT) -> None:
        pen.text((x * _SCALE, y * _SCALE), words, colour, font, anchor)

    times = rows[:, 0]
    span = (times[0], max(times[-1], times[0] + 0.04))
    xs = np.interp(times, span, (_LEFT, _RIGHT))
    text(_LEFT, 26, "Colour of the light; vertical lines mark cuts", "ls", _INK)
    nearest = np.searchsorted(xs, np.arange(_LEFT, _RIGHT) + 0.5, "right") - 1
    lights = np.maximum(rows[nearest, 5:], 0)
    swatch = TRANSFERS["srgb"].encode(0.85 * lights / lights.max(1, keepdims=True))
    strip = Image.fromarray(np.rint(255 * swatch[None]).astype(np.uint8))
    image.paste(
        strip.resize(((_RIGHT - _LEFT) * _SCALE, 24 * _SCALE)), (_LEFT * _SCALE, 34 * _SCALE)
    )

    for i, (title, colour, least) in enumerate(_PANELS):
        top, values = _TOP + i * (_PANEL + _GAP), rows[:, i + 1]
        middle, half = (values.max() + values.min()) / 2, max(np.ptp(values) * 0.55, least / 2)
        limits: tuple[float, float] = (
            (0.0, 1.0) if title == "Confidence" else (middle - half, middle + half)
        )
        text(_LEFT, top - 10, title, "ls", _INK)
        for tick in _ticks(*limits, 4):
            y = float(np.interp(tick, limits, (top + _PANEL, top)))
            line([(_LEFT, y), (_RIGHT, y)], _GRID)
            text(_LEFT - 8, y, f"{tick:g}", "rm")
            if COLUMNS[i + 1] == "mired" and kelvin_of(tick) < KELVIN_RANGE[1]:
                text(_RIGHT + 8, y, f"{round(kelvin_of(tick), -1):,.0f} K", "lm")
        for x in np.unique(xs[rows[:, 4] > 0].round()):
            line([(x, top), (x, top + _PANEL)], _FAINT)
        points = _envelope(xs, np.interp(values, limits, (top + _PANEL, top)))
        line([*points, (_RIGHT, points[-1][1])], colour, 2)
    for tick in _ticks(*span, 10):
        text(float(np.interp(tick, span, (_LEFT, _RIGHT))), bottom + 10, f"{tick:g}", "mt")
    text((_LEFT + _RIGHT) / 2, bottom + 34, "Seconds", "mt", _INK)
    file = io.BytesIO()
    image.reduce(_SCALE).save(file, kind)
    return file.getvalue()


def _envelope(xs: Array, ys: Array) -> list[tuple[float, float]]:
    """At most two points for each column of pixels, keeping the extremes."""
    starts = np.unique(xs.round(), return_index=True)[1]
    extremes = zip(
        xs[starts], np.minimum.reduceat(ys, starts), np.maximum.reduceat(ys, starts), strict=True
    )
    return [(x, y) for x, low, high in extremes for y in dict.fromkeys((low, high))]


def _ticks(low: float, high: float, count: int) -> list[float]:
    unit = 10.0 ** math.floor(math.log10((high - low) / count))
    step = next(unit * k for k in (1, 2, 5, 10) if (high - low) / (unit * k) <= count + 1)
    return [round(n * step, 9) for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
