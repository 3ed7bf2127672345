"""A generated room, whose true colours are known, under a lamp that changes."""

import cv2
import numpy as np

from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.core.frame import Array

SECONDS_PER_LAMP = 2.0
# Linear sRGB: tungsten, shade, a fluorescent tube, and candle-warm.
LAMPS = ((1.0, 0.66, 0.34), (0.58, 0.76, 1.0), (0.74, 1.0, 0.66), (1.0, 0.54, 0.26))

# Reflectances.
_WALL, _DESK, _WHITE, _DARK = (0.42, 0.43, 0.44), (0.20, 0.17, 0.15), (0.80,) * 3, (0.04,) * 3
_PAINTS = (
    *((0.55, 0.07, 0.06), (0.08, 0.36, 0.12), (0.06, 0.13, 0.55), (0.72, 0.56, 0.06)),
    *((0.45, 0.10, 0.36), (0.06, 0.38, 0.50), (0.56, 0.33, 0.24), (0.16, 0.26, 0.44)),
)
_SUBPIXEL = 4  # bits, so that slow movement is smooth


class Room:
    def __init__(self, width: int, height: int) -> None:
        self._size = np.array([width, height])
        self._paint = np.empty((height, width, 3), np.uint8)  # reflectance, coded as sRGB
        self._paint[:] = _coded(_WALL)
        self._box(0, 0.72, 1, 1, _DESK)
        self._hang_chart()
        self._fill_shelf()
        x, y = np.meshgrid(np.linspace(0, 1, width), np.linspace(0, 1, height))
        grain = np.random.default_rng(0).normal(1, 0.012, (height, width))
        falloff = 1 - 0.45 * ((x - 0.35) ** 2 + (y - 0.2) ** 2)
        self._shading = (falloff * grain).astype(np.float32)[..., None]
        self._lit_by: Floats = np.zeros(0)
        self._to_linear = TRANSFERS["srgb"].decode(np.arange(256) / 255).astype(np.float32)
        self._to_code = np.rint(TRANSFERS["srgb"].encode(np.arange(8192) / 8191) * 255).astype(
            np.uint8
        )

    def picture(self, seconds: float, lamp: Floats | None = None) -> Array:
        """8-bit sRGB, under `lamp` or else the lamp of that moment."""
        light = np.asarray(lamp_at(seconds) if lamp is None else lamp, np.float32)
        if not np.array_equal(light, self._lit_by):
            self._lit_by, self._empty = light, self._lit(self._paint, np.s_[:, :], light)
        paint, picture = self._paint.copy(), self._empty.copy()
        areas = []
        for i, colour in enumerate((_PAINTS[0], _WHITE, _PAINTS[5])):
            x = 0.5 + 0.38 * np.sin(0.7 * seconds * (1 + 0.3 * i) + 2.1 * i)
            floor = 0.80 + 0.06 * i
            areas.append(self._ball(paint, x, floor, abs(np.sin(2.2 * seconds + i)) * 0.22, colour))
        for area in areas:  # lighting only what has moved keeps a live test: source cheap
            picture[area] = self._lit(paint, area, light)
        return picture

    def _lit(self, paint: Array, area: tuple[slice, slice], light: Floats) -> Array:
        linear = cv2.LUT(paint[area], self._to_linear) * self._shading[area] * (light * 8191)
        return self._to_code[np.minimum(linear, 8191).astype(np.uint16)]

    def _box(
        self, left: float, top: float, right: float, bottom: float, colour: tuple[float, ...]
    ) -> None:
        (x0, y0), (x1, y1) = np.rint(np.array([(left, top), (right, bottom)]) * self._size).astype(
            int
        )
        self._paint[y0:y1, x0:x1] = _coded(colour)

    def _hang_chart(self) -> None:
        self._box(0.07, 0.14, 0.39, 0.58, _DARK)
        greys = [(level,) * 3 for level in (0.80, 0.45, 0.20, 0.08)]
        for i, colour in enumerate([*_PAINTS, *greys]):
            left, top = 0.08 + 0.0765 * (i % 4), 0.158 + 0.138 * (i // 4)
            self._box(left, top, left + 0.07, top + 0.126, colour)

    def _fill_shelf(self) -> None:
        self._box(0.52, 0.44, 0.94, 0.465, _WHITE)
        random, left = np.random.default_rng(1), 0.54
        for i in range(12):
            width, top = random.uniform(0.02, 0.036), random.uniform(0.17, 0.27)
            self._box(left, top, left + width, 0.44, _PAINTS[(3 * i + 2) % len(_PAINTS)])
            self._box(left + 0.004, top + 0.03, left + width - 0.004, top + 0.05, _WHITE)
            left += width + 0.003

    def _ball(
        self, paint: Array, x: float, floor: float, lift: float, colour: tuple[float, ...]
    ) -> tuple[slice, slice]:
        """Returns the area that it may have painted."""
        width, height = self._size << _SUBPIXEL
        radius = int(0.07 * height)
        shadow = _coded(tuple(0.45 * channel for channel in _DESK))
        foot, axes = (
            (int(x * width), int(floor * height)),
            (int(radius * (1 - 2 * lift)), radius // 4),
        )
        cv2.ellipse(paint, foot, axes, 0, 0, 360, shadow, -1, cv2.LINE_AA, _SUBPIXEL)
        for step in np.linspace(0, 0.8, 12):  # smaller, brighter discs towards the lamp
            inset = int(step * radius)
            centre = (foot[0] - inset // 3, foot[1] - int(lift * height) - radius - inset // 3)
            shade = _coded(tuple((0.5 + 0.7 * step) * channel for channel in colour))
            cv2.circle(paint, centre, radius - inset, shade, -1, cv2.LINE_AA, _SUBPIXEL)
        top, bottom = foot[1] - int(lift * height) - 2 * radius, foot[1] + radius // 4
        spans = ((top, bottom), (foot[0] - radius, foot[0] + radius))
        down, across = (slice(max((a >> _SUBPIXEL) - 3, 0), (b >> _SUBPIXEL) + 4) for a, b in spans)
        return down, across


def lamp_at(seconds: float) -> Floats:
    return np.array(LAMPS[int(seconds / SECONDS_PER_LAMP) % len(LAMPS)])


def _coded(reflectance: tuple[float, ...]) -> tuple[int, ...]:
    return tuple(round(255 * x) for x in TRANSFERS["srgb"].encode(np.array(reflectance)))
