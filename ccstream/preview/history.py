"""The light over the last two minutes."""

import time
from collections import deque

from ccstream.colour.kelvin import kelvin_of, mired_and_tint
from ccstream.colour.transfer import Floats
from ccstream.light.illuminant import Illuminant

SECONDS, STEP = 120, 0.2


class History:
    def __init__(self) -> None:
        self._began = time.monotonic()
        self._lights: deque[tuple[float, Floats, str, float]] = deque(maxlen=round(SECONDS / STEP))

    def now(self) -> float:
        return round(time.monotonic() - self._began, 3)

    def add(self, light: Illuminant) -> None:
        now = self.now()
        if not self._lights or now - self._lights[-1][0] >= STEP:
            self._lights.append((now, light.rgb, light.primaries, light.confidence))

    def since(self, seconds: float) -> list[tuple[float, ...]]:
        """Time, kelvin, tint, confidence and mired shift, worked out only when someone watches."""
        rows: list[tuple[float, ...]] = []
        for at, rgb, primaries, confidence in self._lights.copy():
            if at > seconds:
                mired, tint = mired_and_tint(rgb, primaries)
                rows.append((at, kelvin_of(mired), tint, confidence, mired))
        return rows
