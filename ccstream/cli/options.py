"""Flags made from nodes' parameters, so that each is declared once."""

import typing
from collections.abc import Callable
from typing import Any

import click

from ccstream.core.params import find_parameter
from ccstream.graph.node import Node
from ccstream.nodes.decode import Decode
from ccstream.nodes.encode import Encode
from ccstream.nodes.estimate import Estimate
from ccstream.nodes.live import Live

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_METAVARS = {
    "size": "WxH",
    "profile": "FILE",
    "start": "FILE",
    "theta": "DEG",
    "span": "LOW,HIGH",
    "at": "X,Y",
}


def option(node: type[Node], name: str, *short: str) -> Decorator:
    """The flag --NAME. The node checks its value, and it is None unless given."""
    parameter = find_parameter(node.Params, name)
    flags = (*short, "--" + name.replace("_", "-"))
    if parameter.type is bool:
        return click.option(*flags, is_flag=True, default=None, help=parameter.help)
    text = parameter.help
    if name == "method":  # there are too many to list here
        text += " `ccstream nodes estimate` lists the methods."
    elif parameter.choices:
        text += f" One of {', '.join(parameter.choices)}."
    if parameter.default is not None:
        text += f" [default: {parameter.default}]"
    if typing.get_origin(parameter.type) is tuple:
        metavar = _METAVARS.get(name, "X,Y,W,H")
        return click.option(*flags, type=numbers, metavar=metavar, help=text)
    kind = parameter.type if parameter.type in (int, float) else str
    metavar = _METAVARS.get(name, "NAME" if kind is str else "N")
    return click.option(*flags, type=kind, metavar=metavar, help=text)


def path_option(node: type[Node], flag: str) -> Decorator:
    """The flag that adds `node` to a command's graph, with its `path`."""
    return click.option(flag, metavar="FILE", help=find_parameter(node.Params, "path").help)


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"give numbers with commas between them, not {text!r}.") from None


stats_option = click.option(
    "--stats", is_flag=True, help="Print each node's time, drops and latency at the end."
)


def light_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The flags that say how the light is found and removed."""
    names = (
        *("method", "strength", "caution", "warmth", "kelvin", "mired", "tint"),
        *("grey", "region", "ignore", "basis", "tone_curve", "profile", "keep_colours"),
        *("lock", "independent"),
    )
    for name in reversed(names):
        command = option(Estimate, name)(command)
    return command


def media_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The flags of every command that has a source and sinks."""
    realtime = "Play a file at its own speed, as a live source."
    topic = "Of a bag: a topic to take, instead of all that hold colour; or the one to write."
    live = ("size", "rate", "freeze_white_balance", "driver", "timeout", "give_up", "fresh")
    for decorate in reversed(
        [
            *(option(Encode, name) for name in ("codec", "crf", "preset", "quality", "format")),
            option(Decode, "frames"),
            click.option("--realtime", is_flag=True, help=realtime),
            *(option(Live, name) for name in live),
            click.option("--topic", multiple=True, metavar="NAME", help=topic),
            *(option(Live, name) for name in ("bits", "black_level", "transfer")),
            option(Encode, "overwrite", "-y"),
            stats_option,
        ]
    ):
        command = decorate(command)
    return command
