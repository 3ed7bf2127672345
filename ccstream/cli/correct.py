"""`ccstream correct`: the main job."""

from collections.abc import Sequence
from typing import Any

import click

from ccstream.cli.options import given, option, running_options
from ccstream.cli.running import execute, without_node_names
from ccstream.errors import UsageError
from ccstream.graph.model import Graph
from ccstream.nodes.capture import Capture
from ccstream.nodes.decode import Decode
from ccstream.nodes.encode import Encode
from ccstream.nodes.estimate import Estimate

TEST_SOURCE = "test:"


@click.command()
@click.argument("source")
@click.argument("sinks", metavar="SINK...", nargs=-1, required=True)
@option(Estimate, "method")
@option(Encode, "codec")
@option(Encode, "crf")
@option(Encode, "preset")
@option(Encode, "quality")
@option(Encode, "format")
@option(Decode, "frames")
@option(Capture, "rate")
@option(Encode, "overwrite", "-y")
@running_options
def correct(source: str, sinks: Sequence[str], stats: bool, **values: Any) -> int:
    """Remove the colour cast from a video or picture.

    SOURCE and each SINK are a video file, a picture, numbered pictures such as shot%04d.png,
    or - for Y4M on a pipe. The source test: is a generated scene.
    """
    with without_node_names():
        graph = correction_graph(source, sinks, values)
        return execute(graph, stats=stats, frames=values["frames"])


def correction_graph(source: str, sinks: Sequence[str], values: dict[str, Any]) -> Graph:
    """capture → decode → estimate → balance → one encode for each sink."""
    graph = Graph()
    if source == TEST_SOURCE:
        if values.get("rate"):
            raise UsageError("the test scene has its own timestamps; give a rate only for pictures")
        graph.add("scene", **given(Decode, values))
    else:
        graph.add("capture", source=source, **given(Capture, values))
        graph.add("decode", **given(Decode, values)).connect("capture.video", "decode")
    graph.add("estimate", **given(Estimate, values)).add("balance")
    graph.connect("scene" if source == TEST_SOURCE else "decode", "estimate", "balance")
    for number, sink in enumerate(sinks, 1):
        name = "encode" if number == 1 else f"encode{number}"
        graph.add(name, "encode", sink=sink, **given(Encode, values)).connect("balance", name)
        if source != TEST_SOURCE:
            graph.connect("capture.streams", f"{name}.streams")
    return graph
