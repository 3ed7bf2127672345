"""The node contract: a plain synchronous class that knows nothing of threads or queues."""

import logging
from collections.abc import Collection, Generator, Mapping
from pathlib import Path
from typing import Any, ClassVar, Protocol

from ccstream.core import params
from ccstream.core.errors import GraphError, unknown

log = logging.getLogger("ccstream")


class Host(Protocol):
    """What runs a node: a graph's worker, or the test harness."""

    @property
    def connected(self) -> Collection[str]: ...
    @property
    def interrupted(self) -> bool: ...
    @property
    def stopping(self) -> bool: ...
    def deliver(self, port: str, item: Any) -> None: ...
    def stop_upstream(self) -> None: ...


class Node:
    """Subclass this, declare ports and `Params`, and override the hooks that you need.

    All hooks of one node run in one thread, in the order: `open`; `process` for each item, or
    `produce` in a node without inputs; `flush` if the stream ended without an error; `close`.
    """

    # Port names, and the type of what each carries.
    inputs: ClassVar[Mapping[str, type]] = {"in": object}
    outputs: ClassVar[Mapping[str, type]] = {"out": object}
    optional_inputs: ClassVar[Collection[str]] = ()
    Params: ClassVar[type[params.Params]] = params.Params

    # A source may set this in `open`: how many items its first output will carry, roughly.
    expected: int | None = None
    _host: Host
    _given: frozenset[str] = frozenset()  # the parameters that were not left at their defaults
    _generator: Generator[Any, None, object] | None = None  # of a `produce` that uses yield

    def __init__(self, **values: Any) -> None:
        self.params: Any = params.build(self.Params, values)
        self._given = frozenset(values)

    def open(self) -> None:
        """Take what the node needs. No item flows until every node has opened."""

    def produce(self) -> bool | Generator[Any, None, object]:
        """Emit the next item and return whether there may be more; or yield all the items."""
        raise NotImplementedError(f"{type(self).__name__} has no inputs, so it needs produce()")

    def process(self, item: Any, port: str) -> None:
        """Handle one item from the input `port`. Inputs are served as their items arrive."""
        raise NotImplementedError(f"{type(self).__name__} has inputs, so it needs process()")

    def flush(self) -> None:
        """Every input has ended: emit what was held back, and make results final."""

    def close(self) -> None:
        """Let go of resources. Called even after a failure, and after an `open` that raised."""

    def reads(self) -> Collection[Path]:
        """The files that this node reads, so that no node of its graph overwrites them."""
        return ()

    def writes(self) -> Collection[Path]:
        """The files that this node would write."""
        return ()

    def prepare_for(self, item: Any) -> Any:
        """Do the slow part of a first item now, such as loading a model, and emit nothing.

        A live source calls this from its own thread before its first item, so that the picture
        does not stall later. Return what `process` would emit, for the next node to prepare for.
        """
        return item

    def status_message(self) -> str:
        """Return a line on what is wrong at present, or "". The preview shows it.

        It is called from other threads.
        """
        return ""

    def wanted_inputs(self) -> Collection[str]:
        """Return the inputs to serve next, so that a node which pairs items need not hoard them.

        If none of these has an item for a second, the other inputs are served too.
        """
        return self.inputs

    def input_ended(self, port: str) -> None:
        """The input `port` has had its last item."""

    def emit(self, item: Any, port: str | None = None) -> None:
        """Send `item` on, by default from the first output. Do not change it afterwards."""
        port = next(iter(self.outputs), "out") if port is None else port
        if port not in self.outputs:
            raise GraphError(unknown("output", port, self.outputs))
        if not isinstance(item, self.outputs[port]):
            wanted, given = self.outputs[port].__name__, type(item).__name__
            raise GraphError(f"output {port!r} carries {wanted}, but was given {given}")
        self._host.deliver(port, item)

    def stop_upstream(self) -> None:
        """Ask the sources that feed this node to end. Items already on their way still arrive."""
        self._host.stop_upstream()

    def warn(self, message: str) -> None:
        log.warning("%s", message)

    @property
    def connected(self) -> Collection[str]:
        """The inputs that have an edge."""
        return self._host.connected

    @property
    def interrupted(self) -> bool:
        """Whether the user stopped the graph before its sources had ended."""
        return self._host.interrupted

    @property
    def stopping(self) -> bool:
        """Whether a source should give up waiting for its next item."""
        return self._host.stopping


def produce_next(node: Node) -> bool:
    """Have a source emit its next item, however its `produce` is written. False at the end."""
    if node._generator is None:
        more = node.produce()
        if more is None:
            raise TypeError("produce() must return True while there may be more, then False")
        if not isinstance(more, Generator):
            return bool(more)
        node._generator = more
    try:
        item = next(node._generator)
    except StopIteration:
        return False
    if item is not None:  # a bare yield only lets the graph see whether it should stop
        node.emit(item)
    return True


def close_node(node: Node) -> None:
    """Call `close`, after running the `finally` blocks of a `produce` that has not ended."""
    try:
        if node._generator:
            node._generator.close()
    finally:
        node.close()


def handle(node: Node, item: Any, port: str) -> None:
    """Call `process`, catching the two slips that would otherwise pass in silence."""
    if not isinstance(item, node.inputs[port]):
        wanted, given = node.inputs[port].__name__, type(item).__name__
        raise GraphError(f"input {port!r} takes {wanted}, but was sent {given}")
    if node.process(item, port) is not None:  # type: ignore[func-returns-value]
        raise GraphError("process() returned a value; send results with self.emit(item)")
