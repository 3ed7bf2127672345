"""The rest of a running graph, as one of its nodes sees it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, cast

from ccstream.graph.edge import Edge
from ccstream.graph.live_node import as_live
from ccstream.graph.node import Node
from ccstream.graph.stats import NodeStats


class NeighbourError(Exception):
    """Its arguments are the name of the node that failed, and the exception."""


@dataclass(frozen=True)
class Neighbourhood:
    name: str
    nodes: Mapping[str, Node]  # sources first
    edges: Sequence[Edge]
    stats: Callable[[], dict[str, NodeStats]]

    def downstream(self) -> dict[str, Node]:
        """This node, and all that it feeds by any route."""
        found = {self.name: self.nodes[self.name]}
        for name, node in self.nodes.items():
            if any(edge.target == name and edge.source in found for edge in self.edges):
                found[name] = node
        return found

    def source(self) -> "Neighbourhood":
        """That of the source which this node's first input leads back to."""
        name = self.name
        while feeder := self._feeder(name):
            name = feeder
        return Neighbourhood(name, self.nodes, self.edges, self.stats)

    def announce(self, item: Any) -> None:
        """Tell the nodes downstream what is coming. Call it before emitting anything."""
        for name, node in self._fed_with(item):
            with _blaming(name):
                as_live(node).expect(item)

    def rehearse(self, item: Any) -> None:
        """Have them prepare for it, each with what the one before would emit."""
        results = {self.name: item}
        for name, node in self._fed_with(item):
            with _blaming(name):
                results[name] = node.prepare_for(results.get(self._feeder(name) or "", item))

    def _fed_with(self, item: Any) -> list[tuple[str, Node]]:
        return [
            (name, node)
            for name, node in self.downstream().items()
            if node.inputs
            and isinstance(item, next(iter(node.inputs.values())))
            and replace(self, name=name).source().name == self.name  # so by one source only
        ]

    def _feeder(self, name: str) -> str | None:
        fed = {edge.input: edge.source for edge in self.edges if edge.target == name}
        return next((fed[port] for port in self.nodes[name].inputs if port in fed), None)


def neighbourhood_of(node: Node) -> Neighbourhood:
    """Every host of a node has one."""
    return cast(Any, node._host).neighbourhood


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise NeighbourError(name, error) from error
