"""One rising clock over all of a source's connections, whatever their own timestamps do."""

_LEAST_STEP = 0.001  # seconds; the finest that Matroska keeps
_SLACK = 1.0  # seconds that a timestamp may outrun the wall clock before it counts as a jump


class Clock:
    def __init__(self) -> None:
        self.offset: float | None = None  # from the connection's timestamps to this clock
        self._time = 0.0
        self._arrived: float | None = None

    def reconnect(self) -> None:
        self.offset = None

    def place(self, stamp: float | None, arrived: float) -> float:
        """The time of a picture with this decoding timestamp, which came at `arrived`."""
        waited = 0.0 if self._arrived is None else arrived - self._arrived
        step = None if stamp is None or self.offset is None else stamp + self.offset - self._time
        if step is None or not 0 <= step <= waited + _SLACK:
            step = waited if self._arrived is None else max(waited, _LEAST_STEP)
            self.offset = None if stamp is None else self._time + step - stamp
        self._time, self._arrived = self._time + step, arrived
        return self._time
