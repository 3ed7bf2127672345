"""What the built-in nodes need, beyond Node's hooks, to be steered and restored while live.

This is private. Other nodes' threads call these methods, so they must be quick and change little.
"""

from collections.abc import Collection
from typing import Any

from ccstream.graph.node import Node


class LiveNode(Node):
    def expect(self, item: Any) -> None:
        """Learn what a live source's items will be like, before saved settings are restored."""

    def validate_params(self, params: Any) -> None:
        """Raise UsageError if these parameters would fail on the items that are flowing."""

    def inactive_params(self) -> Collection[str]:
        """Return the live parameters that have no effect at present."""
        return ()

    def explicit_params(self) -> Collection[str]:
        """Return the parameters that the user gave, which saved settings must leave alone."""
        return self._given

    def learned_params(self) -> dict[str, Any]:
        """Return values of parameters that would let another run go on from where this one is."""
        return {}

    def skipped_items(self) -> int:
        """Return how many items the node has given up in order to stay on time."""
        return 0


def as_live(node: Node) -> LiveNode:
    """Return the node itself, or for a plain Node an object that gives the default answers."""
    if isinstance(node, LiveNode):
        return node
    defaults = LiveNode()
    defaults._given = node._given
    return defaults
