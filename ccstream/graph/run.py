"""One run of a graph: start its workers, watch them, and wind them up."""

import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import Any

import zmq

from ccstream.core.errors import Error, GraphError, unknown
from ccstream.graph.edge import Edge
from ccstream.graph.link import POLL_MS, Link
from ccstream.graph.neighbourhood import Neighbourhood
from ccstream.graph.node import Node
from ccstream.graph.stats import NodeStats
from ccstream.graph.tuning import check_live, with_values
from ccstream.graph.worker import Signals, Worker

DRAIN_SECONDS = 120.0  # after stop(), for queues and encoders to empty
ABORT_SECONDS = 1.5  # after a failure, for each node to return from the call that it is in
CLOSE_SECONDS = 60.0


class Run:
    """A graph that is running. As a context manager, it stops and waits on the way out."""

    def __init__(
        self, nodes: Mapping[str, Node], edges: Sequence[Edge], isolated: Collection[str] = ()
    ) -> None:
        """`nodes` has sources first; they open in that order. The `isolated` get a process each."""
        self._signals = Signals()
        self._leavings = ExitStack()
        if isolated:
            from ccstream.graph.processes.parent import Family, Isolated

            family = self._leavings.enter_context(closing(Family(len(isolated), self._signals)))
            nodes = dict(nodes)
            for number, name in enumerate(isolated, 1):
                nodes[name] = Isolated(name, nodes[name], family, number)
        self._context: zmq.Context[Any] = zmq.Context(io_threads=0)
        self._leavings.callback(self._context.destroy)
        links = [Link(self._context, edge, self._signals.abort) for edge in edges]
        self._workers = {n: Worker(n, node, links, self._signals) for n, node in nodes.items()}
        for edge in edges:
            self._workers[edge.target].feeders.append(self._workers[edge.source])
        for name, worker in self._workers.items():
            worker.neighbourhood = Neighbourhood(name, nodes, edges, lambda: self.stats)
        self._give_up_at = float("inf")
        self._failure: Error | None = None
        self._done = threading.Event()
        threading.Thread(target=self._supervise, name="ccstream-run", daemon=True).start()

    @property
    def stats(self) -> dict[str, NodeStats]:
        return {name: worker.stats for name, worker in self._workers.items()}

    @property
    def has_ended(self) -> bool:
        return self._done.is_set()

    def wait_until_open(self) -> None:
        """Return once every node has opened. Raises NodeError if one could not."""
        while not self._signals.start.wait(POLL_MS / 1000):
            pass
        if self._signals.abort.is_set():
            self.wait()

    def wait(self, timeout: float | None = None) -> bool:
        """Whether the run ended within `timeout` seconds. Raises NodeError if a node failed."""
        if not self._done.wait(timeout):
            return False
        if self._signals.errors:
            raise self._signals.errors[0] from self._signals.errors[0].cause
        if self._failure:
            raise self._failure
        return True

    def stop(self) -> None:
        """End the sources now. What is on its way is processed, and outputs are finished."""
        self._give_up_at = min(self._give_up_at, time.monotonic() + DRAIN_SECONDS)
        self._signals.interrupt.set()

    def abort(self) -> None:
        """End now, without flushing."""
        self._signals.abort.set()

    def set(self, node: str, /, **values: Any) -> None:
        """Change live parameters. The node sees them from its next item on."""
        if node not in self._workers:
            raise GraphError(unknown("node", node, self._workers))
        target = self._workers[node].node
        check_live(node, target, values)
        target.params = with_values(target, values)

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.stop()
        self._done.wait()
        if error is None:
            self.wait()

    def _supervise(self) -> None:
        signals, started = self._signals, []
        try:
            for worker in self._workers.values():
                if signals.abort.is_set():
                    break
                worker.start()
                started.append(worker)
                self._watch(worker, worker.opened.wait)
            signals.start.set()
            for worker in started:
                self._watch(worker, worker.finished.wait)
            deadline = time.monotonic() + ABORT_SECONDS
            sound = [w for w in started if w.finished.wait(max(deadline - time.monotonic(), 0))]
            signals.close.set()
            deadline = time.monotonic() + CLOSE_SECONDS
            for worker in sound:
                worker.join(max(deadline - time.monotonic(), 0))
                if worker.is_alive():
                    self._failure = Error(f"node {worker.name!r} did not close in time")
            if not any(worker.is_alive() for worker in started):
                self._leavings.close()
        finally:
            self._done.set()
        for worker in started:  # nobody waits for this: a stuck node may yet use its sockets
            worker.join()
        self._leavings.close()

    def _watch(self, worker: Worker, reached: Callable[[float], bool]) -> None:
        """Wait for a worker to reach a stage, unless the run aborts or is overdue."""
        while not self._signals.abort.is_set() and not reached(POLL_MS / 1000):
            if time.monotonic() > self._give_up_at:
                late = f"node {worker.name!r} was still busy {DRAIN_SECONDS:g} s after the stop"
                self._failure = Error(late)
                self.abort()
