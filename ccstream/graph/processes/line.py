"""Calls between two processes, over one ZeroMQ socket.

While one end waits for a result, the other may call back, as a node emits from within a hook.
"""

import threading
from collections.abc import Callable
from typing import Any

import zmq

from ccstream.graph.link import POLL_MS
from ccstream.graph.processes.memory import SharedMemory
from ccstream.graph.processes.pickling import Codec

# The lines of each process: for its hooks; for other threads' questions to it; and for its own.
NAMES = ("hooks", "down", "up")
_CALL, _RESULT, _FAILURE = range(3)


class Gone(BaseException):
    """The other process has ended. Not an Exception, so that nodes do not catch it."""


class Line:
    def __init__(
        self,
        context: "zmq.Context[Any]",
        memory: SharedMemory,
        serve: Callable[..., Any],
        watch: Callable[[], None] = lambda: None,
    ) -> None:
        """`serve` answers calls. `watch` is called during every wait, and raises to end it."""
        self.socket = context.socket(zmq.PAIR)
        self.socket.linger, self.socket.rcvtimeo, self.socket.sndtimeo = 0, POLL_MS, POLL_MS
        self._codec, self._serve, self._watch = Codec(memory), serve, watch
        self._lock = threading.RLock()

    def call(self, *arguments: Any) -> Any:
        with self._lock:
            if self.socket.closed:
                raise Gone
            self._send(_CALL, arguments)
            while True:
                kind, value = self._receive()
                if kind == _RESULT:
                    return value
                if kind == _FAILURE:
                    raise value
                self._answer(value)

    def serve_one(self) -> None:
        with self._lock:
            self._answer(self._receive()[1])

    def close(self) -> None:
        """Once `watch` raises, so that nobody is left waiting."""
        with self._lock:
            self.socket.close()

    def _answer(self, arguments: tuple[Any, ...]) -> None:
        try:
            self._send(_RESULT, self._serve(*arguments))
        except Gone:
            raise
        except BaseException as error:
            self._send(_FAILURE, error)

    def _send(self, kind: int, value: Any) -> None:
        message = self._codec.encode((kind, value))
        self._patiently(self.socket.send, message)

    def _receive(self) -> tuple[int, Any]:
        return self._codec.decode(self._patiently(self.socket.recv))

    def _patiently(self, action: Callable[..., Any], *arguments: Any) -> Any:
        while True:
            try:
                return action(*arguments)
            except zmq.Again:
                self._watch()
