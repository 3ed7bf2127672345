"""Colour in video, independent of the light. docs/reference.md lists the public surface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from ccstream.api.compositing import composite as composite
    from ccstream.api.compositing import from_chong as from_chong
    from ccstream.api.compositing import to_chong as to_chong
    from ccstream.api.correction import Corrector as Corrector
    from ccstream.api.correction import correct as correct
    from ccstream.api.correction import estimate as estimate
    from ccstream.api.frames import frames as frames
    from ccstream.api.shadows import edges as edges
    from ccstream.api.shadows import invariant as invariant
    from ccstream.api.shadows import invariant_angle as invariant_angle
    from ccstream.api.writer import Writer as Writer
    from ccstream.core.errors import Error as Error
    from ccstream.core.errors import GraphError as GraphError
    from ccstream.core.errors import MediaError as MediaError
    from ccstream.core.errors import NodeError as NodeError
    from ccstream.core.errors import UsageError as UsageError
    from ccstream.core.frame import Frame as Frame
    from ccstream.core.params import Params as Params
    from ccstream.core.params import param as param
    from ccstream.graph.harness import Harness as Harness
    from ccstream.graph.model import Graph as Graph
    from ccstream.graph.node import Node as Node
    from ccstream.light.illuminant import Illuminant as Illuminant
    from ccstream.pipeline.kinds import SinkKind as SinkKind
    from ccstream.pipeline.kinds import SourceKind as SourceKind

# Loaded on first use, so that `ccstream --help` and `import ccstream` stay quick.
_HOMES = {
    "Corrector": "api.correction",
    "correct": "api.correction",
    "estimate": "api.correction",
    "frames": "api.frames",
    "Writer": "api.writer",
    "invariant": "api.shadows",
    "invariant_angle": "api.shadows",
    "edges": "api.shadows",
    "composite": "api.compositing",
    "to_chong": "api.compositing",
    "from_chong": "api.compositing",
    "Error": "core.errors",
    "GraphError": "core.errors",
    "MediaError": "core.errors",
    "NodeError": "core.errors",
    "UsageError": "core.errors",
    "Frame": "core.frame",
    "Harness": "graph.harness",
    "Graph": "graph.model",
    "Node": "graph.node",
    "SourceKind": "pipeline.kinds",
    "SinkKind": "pipeline.kinds",
    "Params": "core.params",
    "param": "core.params",
    "Illuminant": "light.illuminant",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ccstream' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"ccstream.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
