"""The chain of `ccstream segment`."""

from collections.abc import Sequence

from ccstream.graph.model import Graph
from ccstream.nodes.segment import Segment
from ccstream.pipeline.builder import Builder
from ccstream.pipeline.endpoints import parse_source
from ccstream.pipeline.options import Options, given


def segment_graph(source: str, sinks: Sequence[str], options: Options) -> Graph:
    graph = Graph()
    builder = Builder(graph, parse_source(source), sinks, options)
    graph.add("segment", **given(Segment, options)).connect(builder.frames, "segment", capacity=2)
    for sink in sinks:
        port = "cutout" if options.get("cutout") else "mask"
        builder.add_sink(sink, f"segment.{port}", before=builder.frames)
    return graph
