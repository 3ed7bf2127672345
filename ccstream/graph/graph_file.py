"""The TOML form of a graph. See docs/graphs.md."""

import sys
from pathlib import Path
from typing import Any, Protocol

from ccstream.core.errors import GraphError, unknown
from ccstream.support.text_files import read_text

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

VERSION = 1


class Builder(Protocol):
    """The methods of Graph that reading a file needs."""

    def add(self, name: str, kind: str, /, **params: Any) -> object: ...
    def connect(self, *ends: str, policy: str = ..., capacity: int | None = ...) -> object: ...


def read_into(graph: Builder, path: Path) -> None:
    try:
        document = parse_toml(read_text(path, "graph file"))
        _check_version(document.get("version"))
        _check_keys(document, ("version", "nodes", "edges"))
        _add_nodes(graph, document.get("nodes", {}), path.absolute().parent)
        _add_edges(graph, document.get("edges", []))
    except GraphError as error:
        raise GraphError(f"{str(path)!r}: {error}") from error


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise GraphError("its brackets nest too deeply; is this the right file?") from None
    except tomllib.TOMLDecodeError as error:
        hint = "correct that line"
        if "\\" in str(error) or "hex value" in str(error):
            hint = "write a path with backslashes in 'single quotes'"
        elif set(text) & set("“”‘’\N{NO-BREAK SPACE}"):  # noqa: RUF001
            hint = "retype the curly quotes or no-break spaces that a word processor put in"
        raise GraphError(f"not valid TOML: {error}; {hint}") from None


def _check_version(version: object) -> None:
    if type(version) is int and version > VERSION:
        raise GraphError(
            f"it is version {version}, and this release reads {VERSION}; upgrade ccstream"
        )
    if type(version) is not int or version < 1:
        raise GraphError(f"its first line should be: version = {VERSION}")


def _check_keys(table: dict[str, Any], valid: tuple[str, ...]) -> None:
    for key in table:
        if key not in valid:
            raise GraphError(unknown("key", key, valid))


def _add_nodes(graph: Builder, nodes: object, folder: Path) -> None:
    if not isinstance(nodes, dict) or not all(isinstance(x, dict) for x in nodes.values()):
        raise GraphError("each node needs a table of its own, headed [nodes.NAME]")
    for name, table in nodes.items():
        if "edges" in table and isinstance(table["edges"], list):
            raise GraphError(f"'edges' has fallen inside [nodes.{name}]; move it above the nodes")
        kind = table.pop("type", name)
        if not isinstance(kind, str):
            raise GraphError(f"node {name!r}: type must be text, not {kind!r}")
        # Last on the path, so that a file beside the graph cannot stand in for a library.
        if {":", "."} & set(kind) and str(folder) not in sys.path:
            sys.path.append(str(folder))
        graph.add(name, kind, **table)


def _add_edges(graph: Builder, edges: object) -> None:
    if not isinstance(edges, list):
        raise GraphError('edges must be a list, as in edges = ["capture -> decode"]')
    for edge in edges:
        if isinstance(edge, str):
            graph.connect(*edge.split("->"))
            continue
        if isinstance(edge, dict):
            _check_keys(edge, ("from", "to", "policy", "capacity"))
        if not isinstance(edge, dict) or {type(edge.get("from")), type(edge.get("to"))} != {str}:
            raise GraphError(f'an edge is "a -> b" or {{from = "a", to = "b"}}, not {edge!r}')
        graph.connect(edge.pop("from"), edge.pop("to"), **edge)
