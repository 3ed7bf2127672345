"""Make one stream's timestamps rise, since a single repeat ends an MP4 with an error."""

from fractions import Fraction

NUDGE = Fraction(1, 1000)  # seconds; the finest step that Matroska keeps
_JUMP = Fraction(1, 2)  # seconds; further back than this, the clock has been reset
_STUCK = 3  # repeats in a row, after which the timestamps are taken to mean nothing


class Timeline:
    """Good timestamps pass unchanged. Bad ones are moved as little as keeps them in order."""

    def __init__(self) -> None:
        self.repairs = 0
        self._offset = Fraction(0)
        self._given: Fraction | None = None
        self._last: Fraction | None = None
        self._end = Fraction(0)
        self._repeats = 0

    def place(self, time: Fraction | None, duration: Fraction) -> Fraction:
        self._repeats = self._repeats + 1 if time == self._given else 0
        self._given = time
        placed = self._end if time is None else time + self._offset
        if self._last is not None and placed <= self._last:
            self.repairs += 1
            if self._repeats >= _STUCK:
                placed = self._end
            elif self._last - placed > _JUMP:
                self._offset += self._end - placed
                placed = self._end
            else:
                placed = self._last + NUDGE
        self._last, self._end = placed, placed + max(duration, NUDGE)
        return placed
