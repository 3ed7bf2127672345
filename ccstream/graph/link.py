"""A running edge between two threads.

Items are handed over by reference, so no pixel is copied; ZeroMQ carries a ticket for each.
The bound is kept with credits that the receiver sends back, because ZeroMQ's own high-water
mark is approximate, and drops the newest message rather than the oldest.
"""

import threading
from collections import deque
from typing import Any

import zmq

from ccstream.graph.edge import Edge

END = object()  # what `receive` returns after the last item
POLL_MS = 50  # no wait is longer, so every thread sees an abort within this time

_ITEM, _END, _CREDIT = b"i", b"e", b"c"


class Aborted(BaseException):
    """Unwinds a node whose graph has failed. Not an Exception, so that nodes do not catch it."""


class Link:
    """One thread calls `send` and `end`; another calls `receive`, and may poll `receiver`."""

    def __init__(self, context: zmq.Context[Any], edge: Edge, abort: threading.Event) -> None:
        self.edge = edge
        self.dropped = 0
        self._abort = abort
        self._items: deque[Any] = deque()
        self._lock = threading.Lock()
        self._credits = edge.capacity
        self.sender, self.receiver = context.socket(zmq.PAIR), context.socket(zmq.PAIR)
        for socket in (self.sender, self.receiver):
            socket.linger = socket.sndhwm = socket.rcvhwm = 0
            socket.rcvtimeo = POLL_MS
        address = f"inproc://link-{id(self)}"
        self.receiver.bind(address)
        self.sender.connect(address)

    def send(self, item: Any) -> None:
        if self.edge.policy == "block":
            self._spend_credit()
        with self._lock:
            if self.edge.policy == "latest" and len(self._items) == self.edge.capacity:
                self._items.popleft()
                self._items.append(item)  # under a ticket that is already on its way
                self.dropped += 1
                return
            self._items.append(item)
        self.sender.send(_ITEM)

    def end(self) -> None:
        self.sender.send(_END)

    def receive(self) -> Any:
        if self._next_ticket(self.receiver) == _END:
            return END
        with self._lock:
            item = self._items.popleft()
        if self.edge.policy == "block":
            self.receiver.send(_CREDIT)
        return item

    def _spend_credit(self) -> None:
        if self._credits:
            self._credits -= 1
            return
        self._next_ticket(self.sender)

    def _next_ticket(self, socket: "zmq.Socket[bytes]") -> bytes:
        while not self._abort.is_set():
            try:
                return socket.recv()
            except zmq.Again:
                continue
        raise Aborted
