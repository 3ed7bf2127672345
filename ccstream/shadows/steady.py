"""The angle and the display's range over time, so that neither flickers."""

from typing import NamedTuple

import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.core.frame import Frame
from ccstream.light.thumbnail import make_thumbnail
from ccstream.light.watcher import Event, Watcher
from ccstream.light.zones import make_zones
from ccstream.shadows.angle import best_angle, entropies, points_of
from ccstream.shadows.plane import invariant_axis

_SAMPLE_SECONDS = 0.5  # between entropy curves
_MEMORY_SECONDS = 30.0  # the angle is the camera's, so its evidence outlasts cuts
_LEAST_PRIOR = 0.6  # to which the prior's weight falls as that memory fills
_TURN_SLACK, _FASTEST_TURN = 1.0, 1.5  # degrees, and degrees a second
_GLIDE_SECONDS = 2.0
_RANGE_SLACK = 0.1  # of the range; within this, it does not move at all
_LEAST_RANGE = 0.5  # or a grey scene would be shown as its noise


class View(NamedTuple):
    theta: float
    low: float  # the values shown as black and white
    high: float


class Steadier:
    def __init__(self) -> None:
        self._watcher = Watcher()
        self._seconds: float | None = None
        self._clock, self._sampled_at = 0.0, -np.inf
        self._entropy: Floats | None = None
        self._samples = 0
        self._how: object = None
        self._theta = 0.0
        self._levels: Floats | None = None

    def update(self, frame: Frame, angle: float | str) -> View:
        """`angle` is in degrees, or "auto" or "entropy"."""
        seconds = float(frame.time)
        passed = 0.0 if self._seconds is None else seconds - self._seconds
        passed = min(passed, 1.0) if passed > 0 else 1 / 30
        self._seconds, self._clock = seconds, self._clock + passed
        thumbnail = make_thumbnail(frame)
        event = self._watcher.see(make_zones(thumbnail, "identity"), self._clock).event
        points = points_of(thumbnail)
        afresh = angle != self._how or self._levels is None
        self._how = angle

        if isinstance(angle, str):
            if self._clock - self._sampled_at >= _SAMPLE_SECONDS or self._entropy is None:
                self._add_evidence(points, frame.layout.depth)
            prior = 1 - (1 - _LEAST_PRIOR) * self._samples * _SAMPLE_SECONDS / _MEMORY_SECONDS
            target = best_angle(self._entropy, frame.tags.primaries, prior * (angle == "auto"))
            turn = _glide(target - self._theta, _TURN_SLACK, passed)
            turn = np.clip(turn, -_FASTEST_TURN * passed, _FASTEST_TURN * passed)
            self._theta = target if afresh else self._theta + float(turn)
        else:
            self._theta = angle

        if len(points) and (afresh or event is not Event.HOLD):
            levels = _levels_of(points, self._theta)
            if self._levels is not None and not afresh and event is not Event.CUT:
                slack = _RANGE_SLACK * (self._levels[1] - self._levels[0])
                levels = self._levels + _glide(levels - self._levels, slack, passed)
            self._levels = levels
        usual = (-_LEAST_RANGE / 2, _LEAST_RANGE / 2)
        return View(self._theta, *map(float, usual if self._levels is None else self._levels))

    def _add_evidence(self, points: Floats, depth: int) -> None:
        entropy = entropies(points, depth=depth)
        if entropy is not None:
            self._sampled_at = self._clock
            self._samples = min(self._samples + 1, round(_MEMORY_SECONDS / _SAMPLE_SECONDS))
            old = entropy if self._entropy is None else self._entropy
            self._entropy = old + (entropy - old) / self._samples


def _levels_of(points: Floats, theta: float) -> Floats:
    values = np.sort(points @ invariant_axis(theta))
    low, high = values[len(values) // 100], values[-1 - len(values) // 100]
    middle, half = (low + high) / 2, max(0.6 * (high - low), _LEAST_RANGE / 2)
    return np.array([middle - half, middle + half])


def _glide(gap: float | Floats, slack: float, seconds: float) -> Floats:
    """The step towards closing all of a gap but its slack."""
    return (gap - np.clip(gap, -slack, slack)) * -np.expm1(-seconds / _GLIDE_SECONDS)
