"""Hold frames back briefly, so that what the tracker learns late applies from where it began."""

from collections import deque
from dataclasses import dataclass, replace

from ccstream.core.frame import Frame
from ccstream.light.thumbnail import Thumbnail
from ccstream.light.tracker import Reading

FOR_FILES = 0.5  # seconds: enough for the tracker to settle
# Of frames held: half a second of 1080p25. Larger and faster video looks less far ahead.
MAX_BYTES = 44 * 2**20
_LEAST_FRAMES = 6  # however large, since a flash must be seen to end


@dataclass
class Held:
    frame: Frame
    thumbnail: Thumbnail
    clock: float
    reading: Reading | None


class Lookahead:
    def __init__(self) -> None:
        self._held: deque[Held] = deque()

    def push(self, new: Held, revised_from: float | None, seconds: float) -> list[Held]:
        """The frames that are now `seconds` old."""
        if new.reading:
            self._revise(new.reading, revised_from)
        self._held.append(new)
        most = max(MAX_BYTES // sum(plane.nbytes for plane in new.frame.planes), _LEAST_FRAMES)
        ready = []
        while self._held and (new.clock - self._held[0].clock >= seconds or len(self._held) > most):
            ready.append(self._held.popleft())
        return ready

    def flush(self) -> list[Held]:
        ready, self._held = list(self._held), deque()
        return ready

    def _revise(self, reading: Reading, revised_from: float | None) -> None:
        for held in self._held:
            if held.reading is None or (revised_from is not None and held.clock >= revised_from):
                held.reading = reading
            elif held.reading.shot == reading.shot and not held.reading.settled:
                # The same light, less the change that has been seen since.
                held.reading = replace(reading, change=held.reading.change)
