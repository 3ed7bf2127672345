"""`ccstream segment`: cut an object out."""

from collections.abc import Sequence
from typing import Any

import click

from ccstream.cli.options import given, media_options, option
from ccstream.cli.running import execute, without_node_names
from ccstream.cli.wiring import Wiring
from ccstream.graph.model import Graph
from ccstream.nodes.segment import Segment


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


def segment_graph(source: str, sinks: Sequence[str], values: dict[str, Any]) -> Graph:
    graph = Graph()
    wiring = Wiring(graph, source, sinks, values)
    graph.add("segment", **given(Segment, values)).connect(wiring.frames, "segment", capacity=2)
    for sink in sinks:
        port = "cutout" if values.get("cutout") else "mask"
        wiring.add_sink(sink, f"segment.{port}", before=wiring.frames)
    return graph
