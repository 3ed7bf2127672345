"""`ccstream shadows`: pictures without shadows."""

from collections.abc import Sequence
from typing import Any

import click

from ccstream.cli.options import media_options, option
from ccstream.cli.running import execute
from ccstream.core.errors import without_node_names
from ccstream.nodes.shadows import Edges, Invariant
from ccstream.pipeline.shadows import shadows_graph


@click.command()
@click.argument("source")
@click.argument("sinks", metavar="SINK...", nargs=-1, required=True)
@click.option(
    "--mode",
    type=click.Choice(["grey", "chroma", "edges"]),
    default="grey",
    help="The invariant as grey (the default) or as chromaticity, or the edges of materials.",
)
@option(Invariant, "theta")
@option(Invariant, "profile")
@option(Invariant, "angle")
@option(Invariant, "offset")
@option(Invariant, "span")
@option(Invariant, "denoise")
@option(Edges, "scale")
@option(Edges, "gain")
@option(Invariant, "backend")
@click.option("--raw", metavar="FILE", help="Also write the unscaled floats, as .exr pictures.")
@click.option("--mask", metavar="FILE", help="Also write where the invariant is valid.")
@media_options
def shadows(source: str, sinks: Sequence[str], stats: bool, **values: Any) -> int:
    """Show a video, a picture or a camera without its shadows.

    SOURCE and each SINK are as for `ccstream correct`.
    """
    with without_node_names():
        return execute(shadows_graph(source, sinks, values), stats=stats, frames=values["frames"])
