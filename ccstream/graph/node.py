"""The node contract: a plain synchronous class that knows nothing of threads or queues."""

import logging
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from ccstream import params
from ccstream.errors import GraphError, unknown

if TYPE_CHECKING:
    from ccstream.graph.neighbourhood import Neighbourhood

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
    @property
    def neighbourhood(self) -> "Neighbourhood": ...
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

    def __init__(self, **values: Any) -> None:
        self.params: Any = params.build(self.Params, values)
        self._given = frozenset(values)

    def open(self) -> None:
        """Take what the node needs. No item flows until every node has opened."""

    def produce(self) -> bool:
        """Emit the next item, and return whether there may be more."""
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

    # These are for the built-in live nodes, and are called from other nodes' threads.

    def _expect(self, item: Any) -> None:
        """Before anything flows: a live source's items will be like this one."""

    def _warm(self, item: Any) -> Any:
        """After that: do the slow part of a first item now. Returns what would be emitted."""
        return item

    def _vet(self, params: Any) -> None:
        """Raise UsageError if these parameters would fail on the items that are flowing."""

    def _inert(self) -> Collection[str]:
        """The live parameters that mean nothing at present."""
        return ()

    def _insisted(self) -> Collection[str]:
        """The parameters that saved settings must leave alone."""
        return self._given

    def _learned(self) -> dict[str, Any]:
        """Values of parameters that would let another run go on from where this one is."""
        return {}

    def _skipped(self) -> int:
        """How many items a source has given up, to stay on time."""
        return 0

    def _trouble(self) -> str:
        """A line on what is amiss at present, if anything is."""
        return ""

    # These two are for the built-in nodes that pair their inputs.

    def _wanted(self) -> Collection[str]:
        """The inputs to serve next. The others are too, if none of these moves for a while."""
        return self.inputs

    def _ended(self, port: str) -> None:
        """This input has had its last item."""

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


def handle(node: Node, item: Any, port: str) -> None:
    """Call `process`, catching the two slips that would otherwise pass in silence."""
    if not isinstance(item, node.inputs[port]):
        wanted, given = node.inputs[port].__name__, type(item).__name__
        raise GraphError(f"input {port!r} takes {wanted}, but was sent {given}")
    if node.process(item, port) is not None:  # type: ignore[func-returns-value]
        raise GraphError("process() returned a value; send results with self.emit(item)")
