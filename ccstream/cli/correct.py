"""`ccstream correct`: the main job."""

from collections.abc import Sequence
from typing import Any

import click

from ccstream.cli.options import given, light_options, media_options, option, path_option
from ccstream.cli.running import execute, without_node_names
from ccstream.cli.wiring import Wiring, kind_of_sink
from ccstream.errors import UsageError
from ccstream.graph.model import Graph
from ccstream.light.lookahead import FOR_FILES
from ccstream.nodes.balance import Balance
from ccstream.nodes.estimate import Estimate
from ccstream.nodes.records import Lut, Plot, Report
from ccstream.nodes.replay import Replay
from ccstream.ros.locations import is_bag

IN_THE_SINKS = ""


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


def correction_graph(source: str, sinks: Sequence[str], values: dict[str, Any]) -> Graph:
    """The source → estimate → balance → each sink."""
    graph, comparison = Graph(), values.get("compare")
    several = all(values.get(x) is None for x in ("report", "plot", "lut", "replay", "compare"))
    wiring = Wiring(graph, source, [*sinks, *filter(None, [comparison])], values, several)
    controls = given(Estimate, values)
    if values.get("replay") is None:
        graph.add("estimate", lookahead=0 if wiring.realtime else FOR_FILES, **controls)
    elif controls:
        flag = min(controls).replace("_", "-")
        raise UsageError(f"--replay takes the whole correction from its report; leave out --{flag}")
    else:
        graph.add("estimate", "replay", path=values["replay"])
    # Short queues, since the look-ahead holds frames too, and a live frame must not grow old.
    graph.add("balance", **given(Balance, values))
    steps = ["estimate", *_add_rig(graph, source, values), "balance"]
    graph.connect(wiring.frames, *steps, capacity=1 if wiring.realtime else 2)

    for name in ("report", "plot", "lut"):
        if values.get(name) is not None:
            graph.add(name, path=values[name], overwrite=bool(values.get("overwrite")))
            wiring.feed("estimate", name)
    if comparison is not None:
        graph.add("compare")
        wiring.feed("estimate", "compare.before", places=4)
        wiring.feed("balance", "compare.after", places=4)
    for sink in sinks:
        if comparison == IN_THE_SINKS and kind_of_sink(sink) != "preview":  # it has its own split
            wiring.add_sink(sink, "compare")
        else:
            wiring.add_sink(sink, "balance", before="estimate")
    if comparison:
        wiring.add_sink(comparison, "compare")
    return graph


def _add_rig(graph: Graph, source: str, values: dict[str, Any]) -> list[str]:
    """Returns its name, if there is to be one."""
    share, reference = values.get("share"), values.get("match")
    if not share and reference is None:
        return []
    if share and reference is not None:
        raise UsageError("--share and --match both set the light; leave one out")
    if not is_bag(source):
        flag = "--share" if share else "--match"
        raise UsageError(f"{flag} needs a bag; for other cameras, use the node 'rig' in a graph")
    topics = [topic.lstrip("/") for topic in values.get("topic") or ()]
    if reference is not None and topics and reference.lstrip("/") not in topics:
        raise UsageError(
            f"--match needs {reference} among the topics; match all into a bag first, and take "
            "this one from that"
        )
    graph.add("rig", mode="share" if share else "match", reference=reference)
    return ["rig"]
