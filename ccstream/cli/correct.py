"""`ccstream correct`: the main job."""

from collections.abc import Sequence
from typing import Any

import click

from ccstream.cli.options import given, media_options, option, path_option
from ccstream.cli.running import execute, without_node_names
from ccstream.cli.wiring import Wiring, kind_of_sink
from ccstream.errors import UsageError
from ccstream.graph.model import Graph
from ccstream.nodes.balance import Balance
from ccstream.nodes.estimate import Estimate
from ccstream.nodes.records import Lut, Plot, Report
from ccstream.nodes.replay import Replay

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
@option(Balance, "backend")
@media_options
def correct(source: str, sinks: Sequence[str], stats: bool, **values: Any) -> int:
    """Remove the colour cast from a video, a picture or a camera.

    SOURCE and each SINK are a video file, a picture, numbered pictures such as shot%04d.png,
    - for Y4M on a pipe, or a URL such as rtsp://HOST/PATH.

    More sources: camera:0 (see `ccstream cameras`), and test:, a generated scene.

    More sinks: virtualcam:, a camera for calls, and preview: or preview:PORT, a web page.
    """
    with without_node_names():
        graph = correction_graph(source, sinks, values)
        return execute(graph, stats=stats, frames=values["frames"])


def correction_graph(source: str, sinks: Sequence[str], values: dict[str, Any]) -> Graph:
    """The source → estimate → balance → each sink."""
    graph, comparison = Graph(), values.get("compare")
    wiring = Wiring(graph, source, [*sinks, *filter(None, [comparison])], values)
    controls = given(Estimate, values)
    if values.get("replay") is None:
        graph.add("estimate", lookahead=0 if wiring.realtime else LOOKAHEAD, **controls)
    elif controls:
        raise UsageError(
            f"--replay takes the whole correction from its report; leave out --{min(controls)}"
        )
    else:
        graph.add("estimate", "replay", path=values["replay"])
    # Short queues, since the look-ahead holds frames too, and a live frame must not grow old.
    graph.add("balance", **given(Balance, values))
    graph.connect(wiring.frames, "estimate", "balance", capacity=1 if wiring.realtime else 2)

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
