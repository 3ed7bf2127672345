"""Hand frames on when they are due, and give up those that are too late to matter."""

import time
from collections.abc import Callable

from ccstream.core.frame import Frame, stamped

LATE = 0.1  # seconds
_LONGEST_GAP = 0.25  # seconds; a source that can never catch up still shows something
_OUT_OF_STEP = (
    2.0  # seconds late, or beyond a frame's own length early, at which the clock is reset
)
_POLL_SECONDS = 0.05


class Pacer:
    def __init__(self, skip: bool, stopping: Callable[[], bool]) -> None:
        self._skip, self._stopping = skip, stopping
        self._zero: float | None = None  # when a frame with the time 0 would have been due
        self._released_at: float | None = None
        self._lasts = 0.0

    def release(self, frame: Frame, ahead: bool) -> Frame | None:
        """The frame once it is due, or None. One that came `ahead` counts as captured then."""
        if ahead:
            frame = stamped(frame, {}, captured=self._wait_for(frame))
        now = time.monotonic()
        self._released_at = self._released_at or now
        if self._skip and now - frame.captured > LATE and now - self._released_at < _LONGEST_GAP:
            return None
        self._released_at = now
        return frame

    def _wait_for(self, frame: Frame) -> float:
        now, seconds = time.monotonic(), float(frame.time)
        if self._zero is None or not (
            -_OUT_OF_STEP < self._zero + seconds - now < _OUT_OF_STEP + self._lasts
        ):
            self._zero = now - seconds
        due, self._lasts = self._zero + seconds, float(frame.duration)
        while (left := due - time.monotonic()) > 0 and not self._stopping():
            time.sleep(min(left, _POLL_SECONDS))
        return due
