"""A thread that receives whole frames from another program, and keeps the newest."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from fractions import Fraction

from ccstream.core.errors import MediaError
from ccstream.core.frame import Frame, stamped
from ccstream.live import log
from ccstream.live.clock import Clock
from ccstream.live.pump import TICK
from ccstream.media.items import Programme

POLL_SECONDS = 0.05
_CLOSE_SECONDS = 5.0
_QUIET_SECONDS = 1.0  # an absence that is shorter is not worth a line
_MOST_REASONS = 5  # for dropping a message, each of which is told once


class Inbox(threading.Thread):
    """Subclasses write `receive`, which runs until `closing` is set or the stream has ended."""

    programme: Programme | None = None
    ahead = False

    def __init__(self, name: str, give_up: float | None, stopping: Callable[[], bool]) -> None:
        super().__init__(name=name, daemon=True)
        self.identity = name.strip("'")
        self.skipped = self.refused = 0
        self.trouble = ""
        self.closing = threading.Event()
        self.clock = Clock()
        self._give_up, self._stopping = give_up, stopping
        self._frames: deque[Frame] = deque()
        self._changed = threading.Condition()
        self._failure: BaseException | None = None
        self._done = self._met = False
        self._seen_at = time.monotonic()
        self._reasons: set[str] = set()

    def receive(self) -> None:
        raise NotImplementedError

    def run(self) -> None:
        try:
            self.receive()
        except BaseException as error:
            self._failure = error
        with self._changed:
            self._done = True
            self._changed.notify_all()

    def items(self) -> Iterator[Frame]:
        while not self._stopping():
            with self._changed:
                if not self._changed.wait_for(lambda: self._frames or self._done, POLL_SECONDS):
                    continue
                if not self._frames:
                    break
                frame = self._frames.popleft()
                self._changed.notify_all()
            yield frame
        if self._failure:
            raise self._failure

    def catch_up(self) -> Iterator[Frame]:
        return iter(())

    def close(self) -> None:
        self.closing.set()
        self.join(_CLOSE_SECONDS)
        if self.refused > 1:
            log.warning(f"{self.name}: {self.refused} bad messages were dropped in all")

    def put_newest(self, frame: Frame, seconds: float | None) -> None:
        """`seconds` is its time on the sender's clock, if that is known."""
        placed = round(self.clock.place(seconds, frame.captured) / TICK) * TICK
        with self._changed:
            self.skipped += len(self._frames)
            self._frames.clear()
            self._frames.append(stamped(frame, {}, time=Fraction(placed)))
            self._changed.notify_all()

    def put_in_turn(self, frame: Frame) -> bool:
        """Whether there was room, or soon came to be."""
        with self._changed:
            if room := self._changed.wait_for(lambda: not self._frames, POLL_SECONDS):
                self._frames.append(frame)
                self._changed.notify_all()
        return room

    def refuse(self, why: object) -> None:
        """Count a message that cannot be used."""
        self.refused, self.skipped, reason = self.refused + 1, self.skipped + 1, str(why)[:200]
        if reason not in self._reasons and len(self._reasons) < _MOST_REASONS:
            self._reasons.add(reason)
            log.warning(f"{self.name}: a message is dropped: {reason}")

    def note_presence(self, present: bool, remedy: str) -> None:
        """Call it often. Raises once the other end has been away for too long."""
        now = time.monotonic()
        away = now - self._seen_at
        if present:
            if self.trouble and self._met:
                log.info(f"{self.name} is back after {away:.1f} s")
            self._seen_at, self._met, self.trouble = now, True, ""
        elif self._give_up is not None and away > self._give_up:
            raise MediaError(f"{self.name} has been away for {self._give_up:g} s; {remedy}")
        elif away > _QUIET_SECONDS:
            trouble = f"{'lost' if self._met else 'waiting for'} {self.name}; {remedy}"
            if trouble != self.trouble:
                (log.warning if self._met else log.info)(trouble)
            self.trouble = trouble
