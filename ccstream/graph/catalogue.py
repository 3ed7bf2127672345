"""Find a node's class: built in, installed under an entry point, or by import path."""

import pkgutil
from collections.abc import Callable
from typing import Any

from ccstream.core.errors import GraphError, describe_unexpected, unknown
from ccstream.graph.function_node import node_from_function
from ccstream.graph.node import Node

NodeKind = str | type[Node] | Callable[..., Any]  # a name or an import path, a class, a function
ENTRY_POINT_GROUP = "ccstream.nodes"

# Paths rather than classes, so that a graph loads only the nodes that it uses.
BUILT_IN = {
    "capture": "ccstream.nodes.capture:Capture",
    "live": "ccstream.nodes.live:Live",
    "read-bag": "ccstream.nodes.ros:ReadBag",
    "decode": "ccstream.nodes.decode:Decode",
    "estimate": "ccstream.nodes.estimate:Estimate",
    "rig": "ccstream.nodes.rig:Rig",
    "balance": "ccstream.nodes.balance:Balance",
    "invariant": "ccstream.nodes.shadows:Invariant",
    "edges": "ccstream.nodes.shadows:Edges",
    "chong": "ccstream.nodes.chong:Chong",
    "composite": "ccstream.nodes.composite:Composite",
    "segment": "ccstream.nodes.segment:Segment",
    "shader": "ccstream.nodes.shader:Shader",
    "encode": "ccstream.nodes.encode:Encode",
    "write-bag": "ccstream.nodes.ros:WriteBag",
    "publish": "ccstream.nodes.ros:Publish",
    "send": "ccstream.nodes.send:Send",
    "virtualcam": "ccstream.nodes.virtualcam:Virtualcam",
    "preview": "ccstream.nodes.preview:Preview",
    "report": "ccstream.nodes.records:Report",
    "replay": "ccstream.nodes.replay:Replay",
    "plot": "ccstream.nodes.records:Plot",
    "lut": "ccstream.nodes.records:Lut",
    "compare": "ccstream.nodes.compare:Compare",
    "scene": "ccstream.nodes.scene:Scene",
}


def node_paths() -> dict[str, str]:
    """The import path of every node that has a name. A plug-in cannot replace a built-in."""
    from importlib.metadata import entry_points  # slow, and most graphs do without

    installed = entry_points(group=ENTRY_POINT_GROUP)
    return BUILT_IN | {e.name: e.value for e in installed if e.name not in BUILT_IN}


def find_node(kind: NodeKind) -> type[Node]:
    found = _import(kind) if isinstance(kind, str) else kind
    if isinstance(found, type) and issubclass(found, Node):
        return found
    if isinstance(found, type) or not callable(found):
        raise GraphError(f"{kind!r} is not a subclass of ccstream.Node, or a function")
    return node_from_function(found)


def _import(kind: str) -> object:
    path = BUILT_IN.get(kind) or node_paths().get(kind)
    if path is None and not {":", "."} & set(kind):
        raise GraphError(unknown("node type", kind, node_paths()))
    try:
        return pkgutil.resolve_name(path or kind)
    except AttributeError as error:
        if error.name and (path or kind).endswith(error.name):
            members = getattr(error.obj, "__dict__", {}).items()
            names = [k for k, v in members if isinstance(v, type) and issubclass(v, Node)]
            raise GraphError(unknown("node class", error.name, set(names) - {"Node"})) from None
        raise GraphError(f"cannot load {kind!r}: {describe_unexpected(error)}") from error
    except ModuleNotFoundError as error:
        remedy = "install it, or put it beside the graph file"
        raise GraphError(f"cannot load {kind!r}: {error}; {remedy}") from error
    except Exception as error:
        raise GraphError(f"cannot load {kind!r}: {describe_unexpected(error)}") from error
