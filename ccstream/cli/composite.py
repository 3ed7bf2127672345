"""`ccstream composite`: blend footage from different lights."""

from collections.abc import Sequence
from typing import Any

import click

from ccstream.cli.options import given, media_options, numbers, option
from ccstream.cli.running import execute, without_node_names
from ccstream.cli.wiring import Wiring, is_remote
from ccstream.errors import UsageError
from ccstream.graph.model import Graph
from ccstream.media.containers import PICTURE_FORMATS
from ccstream.media.locations import TEST, extension, numbered
from ccstream.nodes.composite import Composite
from ccstream.nodes.live import Live


@click.command()
@click.argument("foreground")
@click.argument("background")
@click.argument("sinks", metavar="SINK...", nargs=-1, required=True)
@click.option(
    "--mask",
    metavar="SOURCE",
    help="White where the foreground is to show; else --box, its alpha, or all of it.",
)
@click.option(
    "--box", type=numbers, metavar="X,Y,W,H", help="Cut out and follow the object in this."
)
@option(Composite, "at")
@option(Composite, "scale")
@click.option(
    "--key",
    "keys",
    type=numbers,
    multiple=True,
    metavar="SECONDS,X,Y[,SCALE]",
    help="Move between these places, instead of --at and --scale.",
)
@option(Composite, "space")
@option(Composite, "profile")
@option(Composite, "gradients")
@option(Composite, "keep")
@option(Composite, "feather")
@media_options
def composite(
    foreground: str, background: str, sinks: Sequence[str], stats: bool, **values: Any
) -> int:
    """Blend a foreground into a background that was lit differently.

    Each of them, and the mask, is any source of `ccstream correct`. The result has the timing
    and the sound of the background, or of the foreground if the background is a still.
    """
    with without_node_names():
        graph = composite_graph(foreground, background, sinks, values)
        return execute(graph, stats=stats, frames=values["frames"])


def composite_graph(
    foreground: str, background: str, sinks: Sequence[str], values: dict[str, Any]
) -> Graph:
    if values.get("mask") is not None and values.get("box") is not None:
        raise UsageError("--mask and --box both give the mask; leave one out")
    keys = [[*key, 1.0] if len(key) == 3 else key for key in values.get("keys") or ()]
    if any(len(key) != 4 for key in keys):
        raise UsageError("--key takes seconds, x and y, and perhaps a scale")
    sources = {"background": background, "foreground": foreground}
    sources |= {"mask": values["mask"]} if values.get("mask") is not None else {}
    leader = next((port for port, x in sources.items() if not _is_still(x)), "background")
    if any(map(is_remote, sources.values())):
        values = values | {"realtime": True}

    settings = {port: _settings_for(x, values) for port, x in sources.items()}
    others_only = set().union(*settings.values()) - settings[leader].keys()

    graph = Graph()
    wiring = Wiring(graph, sources[leader], sinks, values | dict.fromkeys(others_only))
    feeders = {
        port: wiring.frames if port == leader else wiring.add_other(port, x, **settings[port])
        for port, x in sources.items()
    }
    if values.get("box") is not None:
        graph.add("segment", box=values["box"], profile=values.get("profile")).connect(
            feeders["foreground"], "segment", capacity=2
        )
        feeders["mask"] = "segment"
    graph.add("composite", **given(Composite, values | {"keys": keys or None}))
    for port, feeder in feeders.items():
        graph.connect(feeder, f"composite.{port}", capacity=2)
    for sink in sinks:
        wiring.add_sink(sink, "composite")
    return graph


def _settings_for(source: str, values: dict[str, Any]) -> dict[str, Any]:
    """Flags about capturing go to every input that they can apply to."""
    settings = given(Live, values | {"frames": None})
    if is_remote(source) or source == TEST:
        return settings
    usable = ("transfer", "rate") if numbered(source) else ("transfer",)
    return {name: value for name, value in settings.items() if name in usable}


def _is_still(source: str) -> bool:
    return extension(source) in PICTURE_FORMATS and not numbered(source) and not is_remote(source)
