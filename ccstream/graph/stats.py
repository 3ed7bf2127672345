"""What a run reports of each node."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NodeStats:
    received: int  # items on the first input
    emitted: int  # items from the first output
    dropped: int  # items that `latest` edges into this node replaced, or a live source gave up
    seconds: float  # in the node's own code, not counting waits for room downstream
    expected: int | None  # a source's guess at its final `emitted`
    latency: float | None = None  # seconds from capture until the node was done; a recent mean
