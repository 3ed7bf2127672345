"""`ccstream correct`: the main job."""

from collections.abc import Sequence
from typing import Any

import click

from ccstream.cli.grouped_help import FlagGroup, GroupedCommand
from ccstream.cli.options import light_options, media_options, option, path_option
from ccstream.cli.running import execute
from ccstream.core.errors import without_node_names
from ccstream.light.methods import DESCRIPTIONS
from ccstream.nodes.balance import Balance
from ccstream.nodes.records import Lut, Plot, Report
from ccstream.nodes.replay import Replay
from ccstream.pipeline.correction import IN_THE_SINKS, correction_graph
from ccstream.pipeline.endpoints import FILE_SINK, FILE_SOURCE, SINK_KINDS, SOURCE_KINDS

_GROUPS = (
    FlagGroup(
        "How the light is found",
        common=("method", "caution", "grey", "ignore", "lock"),
        rare=("region", "kelvin", "mired", "tint", "independent", "profile", "share", "match"),
    ),
    FlagGroup(
        "How it is removed",
        common=("strength", "warmth"),
        rare=("tone-curve", "basis", "keep-colours", "backend"),
    ),
    FlagGroup(
        "Seeing and reusing the correction",
        common=("compare", "report", "lut"),
        rare=("plot", "replay", "stats"),
    ),
    FlagGroup(
        "The source",
        common=("frames", "size", "rate"),
        rare=(
            *("transfer", "realtime", "freeze-white-balance", "driver", "timeout", "give-up"),
            *("fresh", "topic", "bits", "black-level"),
        ),
    ),
    FlagGroup("The output", ("codec", "crf", "overwrite"), rare=("preset", "quality", "format")),
    FlagGroup("Help", common=("help", "help-all")),
)
_GLOSSARIES = {
    "Methods": DESCRIPTIONS,
    "Sources": {kind.spelling: f"A {kind.name}." for kind in (FILE_SOURCE, *SOURCE_KINDS)},
    "Sinks": {kind.spelling: f"A {kind.name}." for kind in (FILE_SINK, *SINK_KINDS)},
}


@click.command(cls=GroupedCommand, groups=_GROUPS, glossaries=_GLOSSARIES)
@click.argument("source")
@click.argument("sinks", metavar="SINK...", nargs=-1, required=True)
@light_options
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
@click.option("--share", is_flag=True, help="Give all the cameras of a bag one estimate.")
@click.option("--match", metavar="TOPIC", help="Make the cameras of a bag look like this one.")
@option(Balance, "backend")
@media_options
def correct(source: str, sinks: Sequence[str], stats: bool, **values: Any) -> int:
    """Remove the colour cast from a video, a picture or a camera.

    \b
    Examples:
      ccstream correct in.mp4 out.mp4
      ccstream correct in.jpg out.jpg --caution 0      for a cast that was left
      ccstream correct camera:0 virtualcam: preview:   a camera for calls
      ccstream correct test: preview:                  try it with no footage

    SOURCE and each SINK are a video file, a picture, numbered pictures such as shot%04d.png,
    - for Y4M on a pipe, a URL such as rtsp://HOST/PATH, a ROS bag, ros2:/TOPIC, or zmq://HOST:PORT.
    `ccstream cameras` lists the cameras.
    """
    with without_node_names():
        graph = correction_graph(source, sinks, values)
        return execute(graph, stats=stats, frames=values["frames"])
