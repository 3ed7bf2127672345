"""Test one node with no graph, no threads and no queues."""

from collections.abc import Collection
from typing import Any

from ccstream.core.errors import GraphError, unknown
from ccstream.graph.catalogue import NodeKind, find_node
from ccstream.graph.neighbourhood import Neighbourhood
from ccstream.graph.node import close_node, handle, produce_next


class Harness:
    """Opens a node, feeds it by hand, and keeps what it emits in `outputs`, by port.

        with Harness("estimate", method="local") as harness:
            (result,) = harness.push(frame)

    `push`, `pull` and `flush` return what the call sent from the node's first output.
    """

    def __init__(self, node: NodeKind, /, **params: Any) -> None:
        self.node = find_node(node)(**params)
        self.node._host = self
        self.outputs: dict[str, list[Any]] = {port: [] for port in self.node.outputs}
        # A test may set these, to see how the node behaves.
        self.connected: Collection[str] = set(self.node.inputs) - set(self.node.optional_inputs)
        self.interrupted = False
        self.stopping = False  # also set when the node calls stop_upstream()
        self.neighbourhood = Neighbourhood("node", {"node": self.node}, (), dict)
        self._first: list[Any] = next(iter(self.outputs.values()), [])

    def __enter__(self) -> "Harness":
        try:
            self.node.open()
        except BaseException:
            self.node.close()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        close_node(self.node)

    def push(self, item: Any, port: str | None = None) -> list[Any]:
        """Hand the node one item, by default on its first input."""
        port = next(iter(self.node.inputs), "in") if port is None else port
        if port not in self.node.inputs:
            raise GraphError(unknown("input", port, self.node.inputs))
        before = len(self._first)
        handle(self.node, item, port)
        return self._first[before:]

    def pull(self, count: int = 1) -> list[Any]:
        """Run a source until it has emitted `count` items, or has ended."""
        before = len(self._first)
        while len(self._first) - before < count and produce_next(self.node):
            pass
        return self._first[before:]

    def flush(self) -> list[Any]:
        """End the stream."""
        before = len(self._first)
        self.node.flush()
        return self._first[before:]

    def deliver(self, port: str, item: Any) -> None:
        self.outputs[port].append(item)

    def stop_upstream(self) -> None:
        self.stopping = True
