"""Watch a video's zones, and tell changes of light from cuts, flashes, fades and movement."""

from collections import deque
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ccstream.light.illuminant import chroma_size
from ccstream.light.zones import Change, Ratio, Zones, compare, is_panned

# Brightness that moves by _RESTLESS (ln units) within _CALM_SECONDS is a flash or a fade, until
# it has been still for that long. A flash that lasts longer is a change of light.
_CALM_SECONDS, _RESTLESS = 0.16, 0.1
_FLASH = np.log(1.35)  # a rise that may be a flash, however much else changes with it
_LONGEST_HOLD = 5.0  # seconds; under a strobe, brightness is never still
_LAMP = 0.06  # chroma; a fade never changes colour by this much in one frame
# A slow change shows only against an older picture, which is kept this long.
_ANCHOR_SECONDS, _ANCHOR_CHECK_SECONDS = 3.0, 0.1


class Event(Enum):
    STEADY = auto()  # the same shot, perhaps under a changed light
    HOLD = auto()  # this frame is no evidence
    CUT = auto()


@dataclass(frozen=True, eq=False)
class Sight:
    event: Event
    ratio: Ratio | None = None  # the change of light since the last
    since: float | None = None  # when it really happened, if it was recognised only now


class Watcher:
    def __init__(self) -> None:
        self._previous: Zones | None = None  # the last frame that was not blank
        self._trusted: Zones | None = None  # the last that was not held
        self._anchor: Zones | None = None  # the one that the last ratio was measured to
        self._anchored_at = self._checked_at = 0.0
        self._levels: deque[tuple[float, float]] = deque()
        self._motion = 0.0  # the recent `unexplained`, which a fast pan keeps high
        self._held_from: float | None = None
        self._broken_at: float | None = None  # the last discontinuity within a hold
        self._in_gap = False

    def see(self, zones: Zones, now: float) -> Sight:
        restless = self._note_brightness(zones.brightness, now)
        if zones.blank:
            self._in_gap = True
            return self._hold(now)
        previous, self._previous = self._previous, zones
        if previous is None or self._trusted is None:
            return self._accept(zones, now, Event.CUT)

        step = compare(previous, zones)
        jumped = self._in_gap or self._is_cut(step, previous, zones, self._motion)
        self._in_gap = False
        # Jumps count too: a run of them is wild movement, not a cut at every frame.
        self._motion += 0.45 * (min(step.unexplained, 2) - self._motion)
        lamp = step.ratio is not None and chroma_size(step.ratio.chroma) > _LAMP
        sudden = (jumped or lamp) and zones.brightness - previous.brightness < _FLASH
        holding = self._held_from is not None
        if restless and (holding or not sudden) and now - (self._held_from or now) < _LONGEST_HOLD:
            self._broken_at = now if jumped else self._broken_at
            return self._hold(now)
        if sudden:
            self._levels = deque([self._levels[-1]])

        if holding:  # judge by what came before the flash, fade or gap
            step = compare(self._trusted, zones)
            self._broken_at = now if jumped else self._broken_at
            jumped = self._broken_at is not None and self._is_cut(step, self._trusted, zones, 0)
        if jumped:
            return self._accept(zones, now, Event.CUT)
        return self._accept(zones, now, Event.STEADY, self._ratio(step, zones, now))

    def dismiss(self, trusted: Zones) -> None:
        """Take back the cut just reported, and go on comparing with `trusted`."""
        self._trusted = self._anchor = trusted
        self._in_gap, self._held_from = True, self._anchored_at

    @property
    def is_holding(self) -> bool:
        return self._held_from is not None

    @property
    def trusted(self) -> Zones | None:
        return self._trusted

    def _note_brightness(self, level: float, now: float) -> bool:
        self._levels.append((now, level))
        while now - self._levels[0][0] > _CALM_SECONDS + 1e-6:
            self._levels.popleft()
        levels = [level for _, level in self._levels]
        return max(levels) - min(levels) > _RESTLESS

    @staticmethod
    def _is_cut(step: Change, before: Zones, after: Zones, motion: float) -> bool:
        if step.ratio is not None and chroma_size(step.ratio.chroma) > 1.2:  # beyond any two lamps
            return True
        if step.unexplained < max(0.05, 2.5 * motion):
            return False
        # Between unrelated pictures, zones move about as far as they lie apart within one.
        unrelated = step.unexplained > 0.25 * (before.spread()[1] + after.spread()[1])
        return unrelated and not is_panned(before, after)

    def _ratio(self, step: Change, zones: Zones, now: float) -> Ratio | None:
        ratio = step.ratio
        due = ratio is not None or now - self._checked_at >= _ANCHOR_CHECK_SECONDS
        if due and self._anchor is not None:
            self._checked_at = now
            longer = compare(self._anchor, zones).ratio
            ratio = ratio if longer is None else longer
        return ratio

    def _hold(self, now: float) -> Sight:
        self._held_from = now if self._held_from is None else self._held_from
        return Sight(Event.HOLD)

    def _accept(self, zones: Zones, now: float, event: Event, ratio: Ratio | None = None) -> Sight:
        since = self._held_from if self._broken_at is None else self._broken_at
        self._trusted, self._held_from, self._broken_at, self._in_gap = zones, None, None, False
        if event is Event.CUT or ratio is not None or now - self._anchored_at > _ANCHOR_SECONDS:
            self._anchor, self._anchored_at = zones, now
        return Sight(event, ratio, since)
