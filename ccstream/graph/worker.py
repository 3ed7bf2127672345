"""The thread that runs one node."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import zmq

from ccstream.core.errors import NodeError
from ccstream.graph.link import END, POLL_MS, Aborted, Link
from ccstream.graph.live_node import as_live
from ccstream.graph.neighbourhood import NeighbourError, Neighbourhood
from ccstream.graph.node import Node, close_node, handle, produce_next
from ccstream.graph.stats import NodeStats

_PATIENCE_SECONDS = 1.0


@dataclass
class Signals:
    """What the threads of one run share."""

    start: threading.Event = field(default_factory=threading.Event)
    interrupt: threading.Event = field(default_factory=threading.Event)
    abort: threading.Event = field(default_factory=threading.Event)
    close: threading.Event = field(default_factory=threading.Event)
    errors: list[NodeError] = field(default_factory=list)


class Worker(threading.Thread):
    def __init__(self, name: str, node: Node, links: list[Link], signals: Signals) -> None:
        # A daemon, so that a node stuck in a call cannot keep a failed program alive.
        super().__init__(name=name, daemon=True)
        self.node = node
        self.incoming = [link for link in links if link.edge.target == name]
        self.outgoing = [link for link in links if link.edge.source == name]
        self.feeders: list[Worker] = []
        self.neighbourhood: Neighbourhood  # set by the run, once every worker exists
        self.connected = {link.edge.input for link in self.incoming}
        self.opened, self.finished = threading.Event(), threading.Event()
        self._signals = signals
        self._enough = False
        self._received = self._emitted = 0
        self._busy = self._blocked = 0.0
        self._latency: float | None = None
        node._host = self

    @property
    def stats(self) -> NodeStats:
        dropped = sum(link.dropped for link in self.incoming) + as_live(self.node).skipped_items()
        counts = self._received, self._emitted, dropped
        return NodeStats(*counts, self._busy, self.node.expected, self._latency)

    @property
    def interrupted(self) -> bool:
        return self._signals.interrupt.is_set()

    @property
    def stopping(self) -> bool:
        return self._enough or self.interrupted or self._signals.abort.is_set()

    def stop_upstream(self) -> None:
        if not self._enough:
            self._enough = True
            for feeder in self.feeders:
                feeder.stop_upstream()

    def deliver(self, port: str, item: Any) -> None:
        self._check_abort()
        began = time.perf_counter()
        for link in self.outgoing:
            if link.edge.output == port:
                link.send(item)
        if port == next(iter(self.node.outputs)):
            self._emitted += 1
            if not self.incoming:
                self._note_age(item)
        self._blocked += time.perf_counter() - began

    def run(self) -> None:
        self._guarded(self._work)
        self.opened.set()
        self.finished.set()
        # Items may lean on their maker's resources, so no node closes while another works.
        self._signals.close.wait()
        self._guarded(lambda: close_node(self.node))

    def _work(self) -> None:
        self._timed(self.node.open)
        self.opened.set()
        self._signals.start.wait()
        self._check_abort()
        if self.node.inputs:
            self._consume()
        else:
            while not self.stopping and self._timed(produce_next, self.node):
                pass
        self._check_abort()
        self._timed(self.node.flush)
        for link in self.outgoing:
            link.end()

    def _consume(self) -> None:
        """Serve whichever input has an item. As no node waits on one input, rejoining is safe."""
        waiting = {link.receiver: link for link in self.incoming}
        first_port = next(iter(self.node.inputs))
        while waiting:
            ready = self._ready(waiting) if len(waiting) > 1 else list(waiting)
            for socket in ready:
                link = waiting[socket]
                item = link.receive()
                if item is END:
                    del waiting[socket]
                    self._timed(self.node.input_ended, link.edge.input)
                else:
                    self._timed(handle, self.node, item, link.edge.input)
                    if link.edge.input == first_port:
                        self._received += 1
                        self._note_age(item)

    def _ready(self, waiting: dict[Any, Link]) -> list[Any]:
        """Those that have an item. Waiting for ever on some inputs could deadlock a rejoin."""
        ports, began = self.node.wanted_inputs(), time.monotonic()
        sockets = [socket for socket, link in waiting.items() if link.edge.input in ports]
        while True:
            self._check_abort()
            if not sockets or time.monotonic() - began > _PATIENCE_SECONDS:
                sockets = list(waiting)
            if ready := zmq.zmq_poll([(socket, zmq.POLLIN) for socket in sockets], POLL_MS):
                return [socket for socket, _ in ready]

    def _note_age(self, item: Any) -> None:
        captured = getattr(item, "captured", None)
        if isinstance(captured, float) and captured:
            age = time.monotonic() - captured
            self._latency = age if self._latency is None else 0.9 * self._latency + 0.1 * age

    def _timed(self, hook: Callable[..., Any], *arguments: Any) -> Any:
        self._blocked, began = 0.0, time.perf_counter()
        result = hook(*arguments)
        self._busy += time.perf_counter() - began - self._blocked
        return result

    def _check_abort(self) -> None:
        if self._signals.abort.is_set():
            raise Aborted

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Aborted:
            pass
        except BaseException as error:  # even SystemExit must stop the other threads
            about_another = isinstance(error, NeighbourError)
            failure = NodeError(*error.args) if about_another else NodeError(self.name, error)
            self._signals.errors.append(failure)
            self._signals.abort.set()
