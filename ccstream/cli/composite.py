"""`ccstream composite`: blend footage from different lights."""

from collections.abc import Sequence
from typing import Any

import click

from ccstream.cli.options import media_options, numbers, option
from ccstream.cli.running import execute
from ccstream.core.errors import without_node_names
from ccstream.nodes.composite import Composite
from ccstream.pipeline.composite import composite_graph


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
