"""`--set node.param=value`: change one parameter of a graph that was read from a file."""

from contextlib import suppress
from typing import Any

from ccstream.core.errors import GraphError
from ccstream.graph.graph_file import parse_toml
from ccstream.graph.model import Graph, parameter_of


def apply_setting(graph: Graph, setting: str) -> None:
    """Apply "node.param=value". Text is taken as typed; other values are read as TOML."""
    key, equals, text = setting.partition("=")
    name, dot, field = key.strip().partition(".")
    if not (equals and dot):
        raise GraphError(f"--set takes node.param=value, not {setting!r}")
    parameter = parameter_of(graph.kind_of(name), field)
    value: Any = text
    if parameter.type is not str and text not in parameter.choices:
        is_bare_list = "," in text and not text.lstrip().startswith(("[", "{"))
        # Text that is not TOML is refused below, with what the parameter accepts.
        with suppress(GraphError):
            value = parse_toml(f"value = [{text}]" if is_bare_list else f"value = {text}")["value"]
    graph.set(name, **{field: value})
