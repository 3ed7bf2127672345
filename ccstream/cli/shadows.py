"""`ccstream shadows`: pictures without shadows."""

from collections.abc import Sequence
from typing import Any

import click

from ccstream.cli.options import given, media_options, option
from ccstream.cli.running import execute, without_node_names
from ccstream.cli.wiring import Wiring
from ccstream.errors import UsageError
from ccstream.graph.model import Graph
from ccstream.media.locations import output_format
from ccstream.nodes.shadows import Edges, Invariant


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


def shadows_graph(source: str, sinks: Sequence[str], values: dict[str, Any]) -> Graph:
    mode = values.get("mode", "grey")
    name, kind = ("edges", Edges) if mode == "edges" else ("invariant", Invariant)
    others = {*Invariant.Params.__struct_fields__, *Edges.Params.__struct_fields__, "mask"}
    others -= {*kind.Params.__struct_fields__, *kind.outputs, "mode"}
    if unused := sorted(key for key in others if values.get(key) is not None):
        raise UsageError(f"--{unused[0]} has no effect in the mode {mode}; leave it out")
    extras = {port: values[port] for port in ("raw", "mask") if values.get(port) is not None}
    if "raw" in extras and output_format(extras["raw"], None) != "exr":
        raise UsageError("only EXR holds floats as they are; give --raw a name like raw%04d.exr")

    graph = Graph()
    wiring = Wiring(graph, source, [*sinks, *extras.values()], values, several=True)
    graph.add(name, **given(kind, values))
    graph.connect(wiring.frames, name, capacity=1 if wiring.realtime else 2)
    for sink in sinks:
        wiring.add_sink(sink, name, before=wiring.frames)
    for port, sink in extras.items():
        wiring.add_sink(sink, f"{name}.{port}", plain=True)
    return graph
