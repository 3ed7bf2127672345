"""One rising clock over all of a source's connections, whatever their own timestamps do."""

_LEAST_STEP = 0.001  # seconds; the finest that Matroska keeps
_SLACK = 1.0  # seconds that a timestamp may outrun the wall clock before it counts as a jump


class Clock:
    def __init__(self) -> None:
        self.offset: float | None = None  # from the connection's timestamps to this clock
        self._time = -_LEAST_STEP
        self._began: float | None = None

    def reconnect(self) -> None:
        self.offset = None

    def place(self, stamp: float | None, arrived: float) -> float:
        """The time of a picture with this decoding timestamp, which came at `arrived`."""
        self._began = arrived if self._began is None else self._began
        wall = arrived - self._began
        time = None if stamp is None or self.offset is None else stamp + self.offset
        if time is None or not self._time <= time <= max(self._time, wall) + _SLACK:
            time = max(wall, self._time + _LEAST_STEP)
            self.offset = None if stamp is None else time - stamp
        self._time = time
        return time
