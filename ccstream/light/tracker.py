"""Steady an estimator over time, in seconds rather than frames.

The light is `change + offset`. The change is the sum of the ratios that the picture's zones
have agreed on, and is followed at once. The offset is what the estimator says besides: it
settles at the start of a shot, and after that follows the median of several seconds. The
strength of the camera's tone curve settles and follows in the same way as the offset.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ccstream.colour.bases import Basis
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.light.following import change_under_tone_curve
from ccstream.light.illuminant import Illuminant, chroma_size
from ccstream.light.thumbnail import Thumbnail
from ccstream.light.variation import Variation
from ccstream.light.watcher import Event, Watcher
from ccstream.light.zones import Ratio, Zones, is_new_view, make_zones

SETTLE_SECONDS = 0.4
# Seconds between estimates, while a shot settles and after. A costly estimator is asked less
# often. Changes of light are followed at once all the same, since that needs no estimate.
USUAL_INTERVALS, COSTLY_INTERVALS = (0.1, 0.4), (0.4, 1.0)
# Seconds at full confidence. The offset moves only once half of this says that it should, which
# is how long an object may take to pass through.
_EVIDENCE = 9.0
_MOST_SAMPLES = 500  # when confidence is so low that the evidence never fills
_GLIDE_SECONDS = 2.5  # the time constant of the offset, and of the smallest changes
_NOTICEABLE = 0.01  # chroma, a third of a degree; larger changes are followed ever faster
# Of chroma. A step in the last moves white by a tenth of a code. A gliding light thus repeats
# for many frames, and all that was computed for it is reused.
_DECIMALS = 3
_LARGE_CHANGE = 0.03  # chroma; a tone curve makes no visible difference to a smaller one
_ONE_COLOUR, _FEATURELESS = 0.06, 0.04  # limits on Zones.spread


@dataclass(frozen=True, eq=False)
class Reading:
    estimate: Illuminant  # the estimator's last word, for its removal and primaries
    change: Floats
    offset: Floats
    shape: Floats  # h×w×2, the chroma at each place less the mean
    level: Floats | None
    confidence: float
    shot: int
    settled: bool = False
    tone_curve: float = 0.0

    @classmethod
    def of(cls, light: Illuminant, basis: Basis) -> "Reading":
        """A settled reading of a global light."""
        offset = light.chroma(basis)[0, 0]
        flat, tone_curve = np.zeros((1, 1, 2)), light.tone_curve
        return cls(light, np.zeros(2), offset, flat, None, light.confidence, 0, True, tone_curve)

    def illuminant(self, basis: Basis) -> Illuminant:
        # A still never settles, and may have 16 bits, which need two more decimals.
        decimals = _DECIMALS if self.settled else _DECIMALS + 2
        chroma, estimate = (self.change + self.offset).round(decimals) + self.shape, self.estimate
        if chroma.size == 2:
            field = _global_field(tuple(chroma.flat), estimate.primaries, basis)
        else:
            field = Illuminant.from_chroma(chroma, 1, estimate.primaries, basis).field
        return Illuminant(
            field,
            self.confidence,
            estimate.primaries,
            estimate.removal,
            self.level,
            tone_curve=round(self.tone_curve, decimals - 1),  # it moves colours far less
        )


@lru_cache(maxsize=8)
def _global_field(chroma: tuple[float, ...], primaries: str, basis: Basis) -> Floats:
    return Illuminant.from_chroma(np.array(chroma), 1, primaries, basis).field


class Tracker:
    def __init__(
        self,
        estimator: Callable[[Thumbnail], Illuminant],
        basis: Basis,
        intervals: tuple[float, float],
        on_cut: Callable[[], bool],
    ) -> None:
        """`on_cut` is called at each cut, and returns True if it has changed the estimator."""
        self._estimator, self._basis, self._on_cut = estimator, basis, on_cut
        self._intervals = intervals
        self._watcher = Watcher()
        self._reading: Reading | None = None
        self._seconds: float | None = None
        self.clock = 0.0  # runs with the frames' own, but only forwards
        self.revised_from: float | None = None  # the last reading also holds from this time
        self._change = np.zeros(2)
        # Each sample has a weight. A sample and the target are an offset and a tone curve.
        self._samples: deque[tuple[Floats, float]] = deque()
        self._target: Floats = np.zeros(3)
        self._sampled_at = self._settling = 0.0
        self._shots = 0

    def calm_reading(self) -> Reading | None:
        """The last reading, if it can stand for a moment more of the same picture."""
        reading = self._reading
        calm = reading and reading.settled and not self._watcher.is_holding
        return reading if calm else None

    def clock_at(self, seconds: float) -> float:
        """For a frame shortly after the last update."""
        return self.clock + seconds - (self._seconds or 0.0)

    def update(self, thumbnail: Thumbnail, seconds: float) -> Reading | None:
        """None until a frame has shown something."""
        # A clock that stands still or jumps back still brings new frames.
        passed = seconds - self._seconds if self._seconds is not None else 0.0
        passed = min(passed, 2.0) if passed > 0 else 1 / 30
        self._seconds, self.clock, self.revised_from = seconds, self.clock + passed, None
        zones, trusted = make_zones(thumbnail, self._basis), self._watcher.trusted
        sight = self._watcher.see(zones, self.clock)

        if sight.event is Event.HOLD:
            if self._reading and not zones.blank and not self._settling:  # a fade in
                self._begin(self._estimator(thumbnail), zones)
            return self._reading
        if sight.event is Event.CUT or self._reading is None:
            estimate = self._estimator(thumbnail)
            if self._reading and trusted and _says_nothing(zones, estimate):
                self._watcher.dismiss(trusted)
                return self._reading
            if self._reading and self._on_cut():
                estimate = self._estimator(thumbnail)
            self._shots += 1
            self._begin(estimate, zones)
            self.revised_from = sight.since
            return self._reading

        if sight.ratio is not None:
            self._change = self._change + self._followed(sight.ratio, self._reading, thumbnail)
            self.revised_from = sight.since
        if sight.since is not None and not self._settling:  # the fade in has ended
            self._begin(self._estimator(thumbnail), zones)
        elif self.clock - self._sampled_at > self._intervals[self._reading.settled] - 1e-3:
            self._sample(thumbnail, zones, self._reading)
        self._settling += passed
        self._reading = self._advanced(self._reading, passed)
        return self._reading

    def _followed(self, ratio: Ratio, reading: Reading, thumbnail: Thumbnail) -> Floats:
        if not reading.tone_curve or chroma_size(ratio.chroma) < _LARGE_CHANGE:
            return ratio.chroma
        light = Illuminant.from_chroma(
            self._change + reading.offset, 1, thumbnail.primaries, self._basis
        )
        light = replace(light, basis=self._basis, tone_curve=reading.tone_curve)
        return change_under_tone_curve(ratio, light, TRANSFERS[thumbnail.transfer])

    def _as_sample(self, estimate: Illuminant) -> Floats:
        offset = estimate.chroma(self._basis).mean((0, 1)) - self._change
        return np.append(offset, estimate.tone_curve)

    def _begin(self, estimate: Illuminant, zones: Zones) -> None:
        self._change = np.zeros(2)
        self._target = self._as_sample(estimate)
        self._samples = deque([(self._target, estimate.confidence + 1e-3)])
        self._latest, self._sampled_at, self._settling = estimate, self.clock, 0.0
        self._variation, self._sampled_view = Variation(estimate, self._basis), zones
        shape, level = self._variation.advance(0)
        self._reading = Reading(
            estimate,
            self._change,
            self._target[:2],
            shape,
            level,
            estimate.confidence,
            self._shots,
            tone_curve=estimate.tone_curve,
        )

    def _sample(self, thumbnail: Thumbnail, zones: Zones, reading: Reading) -> None:
        estimate, passed = self._estimator(thumbnail), self.clock - self._sampled_at
        self._sampled_at = self.clock
        if reading.settled and _says_nothing(zones, estimate):
            return
        self._latest = estimate
        if estimate.field.size > 3:
            moved, self._sampled_view = is_new_view(self._sampled_view, zones), zones
            self._variation.add(estimate, moved or not reading.settled)
        weight = (estimate.confidence + 1e-3) * (min(passed, 1.0) if reading.settled else 1)
        self._samples.append((self._as_sample(estimate), weight))
        weights = np.array([weight for _, weight in self._samples])
        samples = np.array([sample for sample, _ in self._samples])
        if not reading.settled:
            self._target = weights @ samples / weights.sum()
            return
        # Only the newest evidence counts, and of the oldest sample just what fits.
        weights = np.clip(_EVIDENCE - (weights[::-1].cumsum()[::-1] - weights), 0, weights)
        while len(self._samples) > min(int(np.count_nonzero(weights)), _MOST_SAMPLES):
            self._samples.popleft()
        self._target = np.array([_weighted_median(column, weights) for column in samples.T])

    def _advanced(self, reading: Reading, passed: float) -> Reading:
        latest = self._latest
        behind = self._change - reading.change
        urgency = 1 + (float(chroma_size(behind)) / _NOTICEABLE) ** 4
        change = reading.change + behind * _share(passed * urgency, _GLIDE_SECONDS)
        glide = _share(passed, _GLIDE_SECONDS) if reading.settled else 1
        current = np.append(reading.offset, reading.tone_curve)
        current += glide * (self._target - current)
        confidence = reading.confidence + _share(passed, 1.0) * (
            latest.confidence - reading.confidence
        )
        shape, level = self._variation.advance(passed)
        settled = reading.settled or self._settling > SETTLE_SECONDS - 1e-3
        if settled and not reading.settled:  # from now on, this stands for a full window
            self._samples = deque([(current, _EVIDENCE * min(2 * confidence + 0.01, 1))])
        offset, tone_curve = current[:2], float(current[2])
        return Reading(
            latest, change, offset, shape, level, confidence, reading.shot, settled, tone_curve
        )


def _says_nothing(zones: Zones, estimate: Illuminant) -> bool:
    """Whether one colour fills the picture, as on a slide or a wall, and might be paint."""
    colour, structure = zones.spread()
    return colour < _ONE_COLOUR and (structure < _FEATURELESS or estimate.confidence < 0.2)


def _share(seconds: float, time_constant: float) -> float:
    return -float(np.expm1(-seconds / time_constant))


def _weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(weights[order].cumsum(), weights.sum() / 2)])
