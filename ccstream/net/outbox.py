"""The thread that owns a sender's socket, so that receivers are served while no frame comes."""

import socket
import threading
from contextlib import ExitStack, suppress

from ccstream.core.frame import Frame

POLL_SECONDS = 0.05
_CLOSE_SECONDS = 2.0


class Outbox(threading.Thread):
    """Subclasses write `step`. The node calls `offer` and `finish`, which may wait."""

    def __init__(self) -> None:
        super().__init__(name="ccstream-sender", daemon=True)
        self.stack = ExitStack()
        self.refused = 0
        self.changed = threading.Condition()
        self.bell, self._ringer = (self.stack.enter_context(x) for x in socket.socketpair())
        self.bell.setblocking(False)
        self._ringer.setblocking(False)
        self._closing = False
        self._failure: BaseException | None = None

    def step(self) -> None:
        """Wait a moment for the socket or `bell`, and do what is due."""
        raise NotImplementedError

    def offer(self, frame: Frame) -> None:
        raise NotImplementedError

    def finish(self, complete: bool) -> None:
        raise NotImplementedError

    def run(self) -> None:
        try:
            while not self._closing:
                with suppress(BlockingIOError):
                    self.bell.recv(4096)
                self.step()
        except BaseException as error:
            self._failure = error

    def wake(self) -> None:
        """Also raises what the thread failed with."""
        if self._failure:
            raise self._failure
        with suppress(BlockingIOError):
            self._ringer.send(b"!")

    def close(self) -> None:
        self._closing = True
        if self.is_alive():
            self.join(_CLOSE_SECONDS)
        if not self.is_alive():
            self.stack.close()
