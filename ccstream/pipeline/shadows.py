"""The chain of `ccstream shadows`."""

from collections.abc import Sequence

from ccstream.core.errors import UsageError
from ccstream.graph.model import Graph
from ccstream.media.locations import output_format
from ccstream.nodes.shadows import Edges, Invariant
from ccstream.pipeline.builder import Builder
from ccstream.pipeline.endpoints import parse_source
from ccstream.pipeline.options import Options, given


def shadows_graph(source: str, sinks: Sequence[str], options: Options) -> Graph:
    mode = options.get("mode", "grey")
    name, kind = ("edges", Edges) if mode == "edges" else ("invariant", Invariant)
    others = {*Invariant.Params.__struct_fields__, *Edges.Params.__struct_fields__, "mask"}
    others -= {*kind.Params.__struct_fields__, *kind.outputs, "mode"}
    if unused := sorted(key for key in others if options.get(key) is not None):
        raise UsageError(f"--{unused[0]} has no effect in the mode {mode}; leave it out")
    extras = {port: options[port] for port in ("raw", "mask") if options.get(port) is not None}
    if "raw" in extras and output_format(extras["raw"], None) != "exr":
        raise UsageError("only EXR holds floats as they are; give --raw a name like raw%04d.exr")

    graph = Graph()
    builder = Builder(
        graph, parse_source(source), [*sinks, *extras.values()], options, several_cameras=True
    )
    graph.add(name, **given(kind, options))
    graph.connect(builder.frames, name, capacity=1 if builder.realtime else 2)
    for sink in sinks:
        builder.add_sink(sink, name, before=builder.frames)
    for port, sink in extras.items():
        builder.add_sink(sink, f"{name}.{port}", plain=True)
    return graph
