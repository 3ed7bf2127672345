"""`ccstream correct`: the main job."""

from collections.abc import Sequence
from typing import Any

import click

from ccstream.cli.options import light_options, media_options, option, path_option
from ccstream.cli.running import execute
from ccstream.errors import without_node_names
from ccstream.nodes.balance import Balance
from ccstream.nodes.records import Lut, Plot, Report
from ccstream.nodes.replay import Replay
from ccstream.pipeline.correction import IN_THE_SINKS, correction_graph


@click.command()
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

    SOURCE and each SINK are a video file, a picture, numbered pictures such as shot%04d.png,
    - for Y4M on a pipe, a URL such as rtsp://HOST/PATH, a ROS bag, ros2:/TOPIC, or zmq://HOST:PORT.

    More sources: camera:0 (see `ccstream cameras`), and test:, a generated scene.

    More sinks: virtualcam:, a camera for calls, and preview: or preview:PORT, a web page.
    """
    with without_node_names():
        graph = correction_graph(source, sinks, values)
        return execute(graph, stats=stats, frames=values["frames"])
