"""A graph as a description: nodes, their parameters and edges, checked as it is built."""

import graphlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccstream.core.errors import Error, GraphError, NodeError, unknown
from ccstream.core.params import Parameter, describe, find_parameter
from ccstream.graph.catalogue import NodeKind, find_node
from ccstream.graph.edge import DEFAULT_CAPACITY, Edge
from ccstream.graph.function_node import FunctionNode
from ccstream.graph.graph_file import read_into
from ccstream.graph.node import Node

if TYPE_CHECKING:
    from ccstream.graph.run import Run
    from ccstream.graph.stats import NodeStats

MAX_NODES = 128  # each is a thread, and each edge takes two file descriptors
PROCESS = Parameter("process", bool, optional=False, required=False, default=False)


class Graph:
    """Build one with `add` and `connect`, or `load` one; then `run` it, as often as you like."""

    def __init__(self) -> None:
        self._kinds: dict[str, type[Node]] = {}
        self._values: dict[str, dict[str, Any]] = {}
        self._edges: list[Edge] = []
        self._isolated: list[str] = []
        self._files: list[Path] = []  # that it was loaded from

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Graph":
        """Read a graph file."""
        graph = cls()
        read_into(graph, Path(path))
        graph._files.append(Path(path).absolute())
        return graph

    def add(self, name: str, kind: NodeKind | None = None, /, **params: Any) -> "Graph":
        """Add a node. `kind` is a class, a function, a node's name (by default `name`) or a path.

        With `process=True` it runs in a process of its own.
        """
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w-]*", name):
            raise GraphError(f"{name!r} cannot name a node; use letters, digits, _ and -")
        if name in self._kinds:
            raise GraphError(f"there is a node {name!r} already; choose another name")
        if len(self._kinds) == MAX_NODES:
            raise GraphError(f"a graph may have {MAX_NODES} nodes at most; split it")
        with _about(name):
            node_type = find_node(kind or name)
            self._values[name] = self._taken(name, node_type, params)
        self._kinds[name] = node_type
        return self

    def set(self, name: str, /, **params: Any) -> "Graph":
        """Change parameters of a node."""
        kind = self.kind_of(name)
        with _about(name):
            self._values[name].update(self._taken(name, kind, params))
        return self

    def connect(self, *ends: str, policy: str = "block", capacity: int | None = None) -> "Graph":
        """Join each of `ends` to the next. An end is "node.port", or "node" for its first port."""
        if len(ends) < 2:
            raise GraphError("an edge needs two ends, as in 'decode -> estimate'")
        if capacity is None:
            capacity = 1 if policy == "latest" else DEFAULT_CAPACITY
        for start, finish in pairwise(ends):
            source, output, sent = self._port(start, "output")
            target, port, taken = self._port(finish, "input")
            if not (issubclass(sent, taken) or issubclass(taken, sent)):
                raise GraphError(
                    f"{source}.{output} sends {sent.__name__}, but {target}.{port} takes "
                    f"{taken.__name__}; put a node between them that converts"
                )
            edge = Edge(source, output, target, port, policy, capacity)
            _in_order([*self._edges, edge])
            if any((e.target, e.input) == (target, port) for e in self._edges):
                raise GraphError(f"{target}.{port} has an edge already, and an input takes one")
            self._edges.append(edge)
        return self

    @property
    def names(self) -> list[str]:
        """Node names, in insertion order."""
        return list(self._kinds)

    def kind_of(self, name: str) -> type[Node]:
        """The class of a node."""
        if name not in self._kinds:
            raise GraphError(unknown("node", name, self._kinds))
        return self._kinds[name]

    def check(self) -> None:
        """Raise GraphError if the graph could not start. Nothing is opened."""
        self._instantiate()

    def start(self) -> "Run":
        """Check the graph and run it in the background."""
        from ccstream.graph.run import Run

        return Run(self._instantiate(), self._edges, list(self._isolated))

    def run(self) -> "dict[str, NodeStats]":
        """Run to the end. Ctrl-C finishes the outputs before KeyboardInterrupt goes on its way."""
        with self.start() as run:
            while not run.wait(0.2):  # short waits, which Ctrl-C can break on every system
                pass
        return run.stats

    def to_mermaid(self) -> str:
        ids = {name: f"n{i}" for i, name in enumerate(self._kinds)}  # names may be keywords there
        lines = ["flowchart LR"]
        for name, kind in self._kinds.items():
            label = (
                name
                if kind.__name__.lower() == name.replace("-", "")
                else f"{name}: {kind.__name__}"
            )
            shape = '[["{}"]]' if name in self._isolated else '["{}"]'
            lines.append(f"    {ids[name]}{shape.format(label)}")
        for edge in self._edges:
            ports = [(edge.output, self._kinds[edge.source].outputs)]
            ports += [(edge.input, self._kinds[edge.target].inputs)]
            label = " to ".join(dict.fromkeys(port for port, all_ in ports if len(all_) > 1))
            arrow = "-->"
            if edge.policy == "latest":
                arrow, label = "-.->", f"{label} (latest)".strip()
            arrow += f'|"{label}"|' if label else ""
            lines.append(f"    {ids[edge.source]} {arrow} {ids[edge.target]}")
        return "\n".join(lines)

    def _taken(self, name: str, kind: type[Node], params: dict[str, Any]) -> dict[str, Any]:
        """The node's own parameters, checked. Where it is to run is noted."""
        own = {k: v for k, v in params.items() if parameter_of(kind, k) is not PROCESS}
        checked = {key: parameter_of(kind, key).convert(value) for key, value in own.items()}
        if len(own) < len(params):
            if isolated := PROCESS.convert(params[PROCESS.name]):
                _check_isolable(kind)
            self._isolated = [x for x in self._isolated if x != name] + [name] * isolated
        return checked

    def _port(self, end: str, side: str) -> tuple[str, str, type]:
        name, _, port = end.strip().partition(".")
        ports = getattr(self.kind_of(name), side + "s")
        with _about(name):
            if not ports:
                raise GraphError(f"it has no {side}s; is the edge the wrong way round?")
            if port and port not in ports:
                raise GraphError(unknown(side, port, ports))
        port = port or next(iter(ports))
        return name, port, ports[port]

    def _instantiate(self) -> dict[str, Node]:
        if not self._kinds:
            raise GraphError("the graph has no nodes; add a source and a sink")
        nodes = {}
        for name in dict.fromkeys([*_in_order(self._edges), *self._kinds]):
            kind = self._kinds[name]
            fed = [edge.input for edge in self._edges if edge.target == name]
            with _about(name):
                for port in kind.inputs:
                    if not fed or (port not in fed and port not in kind.optional_inputs):
                        raise GraphError(f"nothing feeds its input {port!r}; add an edge to it")
                nodes[name] = kind(**self._values[name])
        _refuse_clashing_files(nodes, self._files)
        return nodes


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except Error as error:
        raise GraphError(f"node {name!r}: {error}") from error
    except Exception as error:
        raise NodeError(name, error) from error


def parameter_of(kind: type[Node], name: str) -> Parameter:
    """A node's parameter, or `process`, which every node takes unless it has one of that name."""
    if name == PROCESS.name and name not in describe(kind.Params):
        return PROCESS
    return find_parameter(kind.Params, name)


def _check_isolable(kind: type[Node]) -> None:
    from ccstream.graph.processes.pickling import import_path

    if os.name != "posix":
        raise GraphError("process needs Linux or macOS; leave it out, or join graphs with zmq://")
    if issubclass(kind, FunctionNode):
        raise GraphError("a function cannot have a process of its own; make it a ccstream.Node")
    if not (import_path(kind) and import_path(kind.Params)):
        raise GraphError(
            f"another process cannot import {kind.__name__}; define it at the top of a module "
            "that is not the main program"
        )


def _in_order(edges: list[Edge]) -> list[str]:
    sorter: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
    for edge in edges:
        sorter.add(edge.target, edge.source)
    try:
        return list(sorter.static_order())
    except graphlib.CycleError as error:
        cycle = " -> ".join(error.args[1])
        raise GraphError(f"the edges make a cycle, {cycle}; remove one of them") from None


def _refuse_clashing_files(nodes: dict[str, Node], others: list[Path]) -> None:
    read = {_identity(path) for node in nodes.values() for path in node.reads()}
    read.update(map(_identity, others))
    written: set[object] = set()
    for path in (path for node in nodes.values() for path in node.writes()):
        identity = _identity(path)
        if identity in read:
            raise GraphError(
                f"{str(path)!r} is an input, which is never overwritten; choose another name"
            )
        if identity in written:
            raise GraphError(f"{str(path)!r} is written twice; give each output its own name")
        written.add(identity)


def _identity(path: Path) -> object:
    """Equal for two paths to one file, whether through links or by another spelling."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
