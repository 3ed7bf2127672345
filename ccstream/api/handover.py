"""Pass frames between a program's own thread and a running graph."""

import threading
from collections import deque

from ccstream.core.frame import Frame

WAIT_SECONDS = 0.05  # each wait is this short, so that both sides soon see that the other has ended


class Handover:
    """A bounded queue for one sender and one receiver, whose waits time out."""

    def __init__(self, capacity: int, drops_oldest: bool = False) -> None:
        self._frames: deque[Frame] = deque(maxlen=capacity)
        self._drops_oldest = drops_oldest
        self._changed = threading.Condition()
        self.dropped = 0
        self.ended = False  # True once the sender has put its last frame

    def put(self, frame: Frame) -> bool:
        """Return False if there is still no room after WAIT_SECONDS."""
        with self._changed:
            if not self._changed.wait_for(self._has_room, WAIT_SECONDS):
                return False
            if len(self._frames) == self._frames.maxlen:
                self.dropped += 1
            self._frames.append(frame)
            self._changed.notify_all()
            return True

    def end(self) -> None:
        with self._changed:
            self.ended = True
            self._changed.notify_all()

    def wait(self) -> None:
        """Wait for a frame or the end, for WAIT_SECONDS at most."""
        with self._changed:
            self._changed.wait_for(lambda: self._frames or self.ended, WAIT_SECONDS)

    def take(self) -> Frame | None:
        """Return the oldest frame, or None if there is none now."""
        with self._changed:
            self._changed.notify_all()
            return self._frames.popleft() if self._frames else None

    def _has_room(self) -> bool:
        return self._drops_oldest or len(self._frames) != self._frames.maxlen
