"""How long to wait before trying a connection again."""

FIRST, LONGEST = 0.25, 4.0  # seconds
_HEALTHY = 2.0  # seconds; an attempt that lasted this long was no reason to slow down


class Backoff:
    def __init__(self) -> None:
        self._wait = 0.0

    def next(self, lasted: float) -> float:
        """The seconds to wait, after an attempt that took or worked for `lasted` seconds."""
        self._wait = FIRST if lasted > _HEALTHY else min(max(2 * self._wait, FIRST), LONGEST)
        return self._wait
