"""`ccstream segment`: cut an object out."""

from collections.abc import Sequence
from typing import Any

import click

from ccstream.cli.options import media_options, option
from ccstream.cli.running import execute
from ccstream.core.errors import without_node_names
from ccstream.nodes.segment import Segment
from ccstream.pipeline.segment import segment_graph


@click.command()
@click.argument("source")
@click.argument("sinks", metavar="SINK...", nargs=-1, required=True)
@option(Segment, "box")
@option(Segment, "start")
@option(Segment, "smoothness")
@option(Segment, "space")
@option(Segment, "profile")
@click.option("--cutout", is_flag=True, help="Write the object with alpha, instead of its mask.")
@media_options
def segment(source: str, sinks: Sequence[str], stats: bool, **values: Any) -> int:
    """Write the mask of an object, followed from a rough box or picture through changes of light.

    SOURCE and each SINK are as for `ccstream correct`.
    """
    with without_node_names():
        return execute(segment_graph(source, sinks, values), stats=stats, frames=values["frames"])
