"""Pair the frames of inputs that have different rates, starts and lengths."""

from collections import deque
from typing import Any, Generic, Protocol, TypeVar

from ccstream.core.errors import GraphError

MAX_WAITING = 256
_LIVE_KEPT = 8  # so that a live picture can wait for the mask that is made from it
_SLACK = 0.002  # seconds; containers round timestamps differently


class Timed(Protocol):
    @property
    def time(self) -> Any: ...
    @property
    def captured(self) -> float: ...


T = TypeVar("T", bound=Timed)


class Track(Generic[T]):
    """One input. Its times count from its first frame, and its last frame stays for ever."""

    def __init__(self, port: str) -> None:
        self._port = port
        self.frames: deque[T] = deque()
        self.ended = self.live = False
        self._zero = 0.0

    def add(self, frame: T, live: bool, first: bool) -> None:
        self._zero, self.live = float(frame.time) if first else self._zero, live
        self.frames.append(frame)
        if live and len(self.frames) > _LIVE_KEPT:
            self.frames.popleft()
        if len(self.frames) > MAX_WAITING:
            raise GraphError(
                f"{self._port!r} is {MAX_WAITING} frames ahead; check the other inputs"
            )

    def seconds(self, frame: T) -> float:
        return float(frame.time) - self._zero

    def knows(self, seconds: float) -> bool:
        """Whether no frame that is still to come could be the one at this time."""
        if not self.frames or self.ended or self.live:
            return bool(self.frames)
        self._skip_to(seconds)
        return len(self.frames) > 1 or self.seconds(self.frames[0]) >= seconds - _SLACK

    def at(self, seconds: float, captured: float | None = None) -> T:
        """Of a live input, the newest, or the one taken nearest to `captured`."""
        if self.live:
            nearest = captured or self.frames[-1].captured
            return min(self.frames, key=lambda frame: abs(frame.captured - nearest))
        self._skip_to(seconds)
        return self.frames[0]

    def _skip_to(self, seconds: float) -> None:
        while len(self.frames) > 1 and self.seconds(self.frames[1]) <= seconds + _SLACK:
            self.frames.popleft()
