"""Flags made from nodes' parameters, so that each is declared once."""

import typing
from collections.abc import Callable
from typing import Any

import click

from ccstream.graph.node import Node
from ccstream.params import find_parameter

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def option(node: type[Node], name: str, *short: str) -> Decorator:
    """The flag --NAME. The node checks its value, and it is None unless given."""
    parameter = find_parameter(node.Params, name)
    flags = (*short, "--" + name.replace("_", "-"))
    if parameter.type is bool:
        return click.option(*flags, is_flag=True, default=None, help=parameter.help)
    text = parameter.help
    if parameter.choices:
        text += f" One of {', '.join(parameter.choices)}."
    if parameter.default is not None:
        text += f" [default: {parameter.default}]"
    if typing.get_origin(parameter.type) is tuple:
        return click.option(*flags, type=_numbers, metavar="X,Y,W,H", help=text)
    kind = parameter.type if parameter.type in (int, float) else str
    metavar = "WxH" if name == "size" else "NAME" if kind is str else "N"
    return click.option(*flags, type=kind, metavar=metavar, help=text)


def path_option(node: type[Node], flag: str) -> Decorator:
    """The flag that adds `node` to a command's graph, with its `path`."""
    return click.option(flag, metavar="FILE", help=find_parameter(node.Params, "path").help)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"give numbers with commas between them, not {text!r}.") from None


def given(node: type[Node], values: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's `values` that were given and are parameters of `node`, checked."""
    return {
        name: find_parameter(node.Params, name).convert(value)
        for name, value in values.items()
        if value is not None and name in node.Params.__struct_fields__
    }


stats_option = click.option(
    "--stats", is_flag=True, help="Print each node's time, drops and latency at the end."
)
