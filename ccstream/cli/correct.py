"""`ccstream correct`: the main job."""

from collections.abc import Sequence
from typing import Any

import click

from ccstream.cli.options import given, option, path_option, stats_option
from ccstream.cli.running import execute, without_node_names
from ccstream.errors import UsageError
from ccstream.graph.model import Graph
from ccstream.nodes.capture import Capture
from ccstream.nodes.decode import Decode
from ccstream.nodes.encode import Encode
from ccstream.nodes.estimate import Estimate
from ccstream.nodes.records import Lut, Plot, Report
from ccstream.nodes.replay import Replay

TEST_SOURCE = "test:"
IN_THE_SINKS = ""
LOOKAHEAD = 0.5  # seconds: enough for the tracker to settle


@click.command()
@click.argument("source")
@click.argument("sinks", metavar="SINK...", nargs=-1, required=True)
@option(Estimate, "method")
@option(Estimate, "strength")
@option(Estimate, "warmth")
@option(Estimate, "kelvin")
@option(Estimate, "tint")
@option(Estimate, "grey")
@option(Estimate, "region")
@option(Estimate, "ignore")
@option(Estimate, "basis")
@option(Estimate, "lock")
@option(Estimate, "independent")
@path_option(Report, "--report")
@path_option(Replay, "--replay")
@path_option(Plot, "--plot")
@path_option(Lut, "--lut")
@click.option(
    "--compare",
    is_flag=False,
    flag_value=IN_THE_SINKS,
    metavar="[FILE]",
    help="Write before and after side by side: to FILE as well, or without one, to the sinks.",
)
@option(Encode, "codec")
@option(Encode, "crf")
@option(Encode, "preset")
@option(Encode, "quality")
@option(Encode, "format")
@option(Decode, "frames")
@option(Capture, "rate")
@option(Encode, "overwrite", "-y")
@stats_option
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
    controls = given(Estimate, values)
    if values.get("replay") is None:
        graph.add("estimate", lookahead=LOOKAHEAD, **controls)
    elif controls:
        raise UsageError(
            f"--replay takes the whole correction from its report; leave out --{min(controls)}"
        )
    else:
        graph.add("estimate", "replay", path=values["replay"])
    # Short queues, since the look-ahead holds frames too and each is megabytes.
    graph.add("balance")
    graph.connect("scene" if source == TEST_SOURCE else "decode", "estimate", "balance", capacity=2)

    for name in ("report", "plot", "lut"):
        if values.get(name) is not None:
            graph.add(name, path=values[name], overwrite=bool(values.get("overwrite")))
            graph.connect("estimate", name)
    comparison = values.get("compare")
    outputs = [(sink, "compare" if comparison == IN_THE_SINKS else "balance") for sink in sinks]
    if comparison is not None:
        graph.add("compare").connect("estimate", "compare.before").connect(
            "balance", "compare.after"
        )
        outputs += [(comparison, "compare")] * bool(comparison)
    for number, (sink, feeder) in enumerate(outputs, 1):
        name = "encode" if number == 1 else f"encode{number}"
        graph.add(name, "encode", sink=sink, **given(Encode, values)).connect(
            feeder, name, capacity=2
        )
        if source != TEST_SOURCE:
            graph.connect("capture.streams", f"{name}.streams")
    return graph
