"""The chain of `ccstream correct`: find the light, and remove it."""

from collections.abc import Sequence

from ccstream.core.errors import UsageError
from ccstream.graph.model import Graph
from ccstream.light.lookahead import FOR_FILES
from ccstream.nodes.balance import Balance
from ccstream.nodes.estimate import Estimate
from ccstream.pipeline.builder import Builder
from ccstream.pipeline.endpoints import Source, parse_source
from ccstream.pipeline.options import Options, given

IN_THE_SINKS = ""  # the value of `compare` that sends the comparison to the sinks themselves


def correction_graph(source: str, sinks: Sequence[str], options: Options) -> Graph:
    """The source → estimate → balance → each sink."""
    graph, comparison = Graph(), options.get("compare")
    for_one_camera = ("report", "plot", "lut", "replay", "compare")
    several_cameras = all(options.get(name) is None for name in for_one_camera)
    all_sinks = [*sinks, comparison] if comparison else sinks
    builder = Builder(graph, parse_source(source), all_sinks, options, several_cameras)
    add_correction(graph, builder, options)

    for name in ("report", "plot", "lut"):
        if options.get(name) is not None:
            graph.add(name, path=options[name], overwrite=bool(options.get("overwrite")))
            builder.feed("estimate", name)
    if comparison is not None:
        graph.add("compare")
        builder.feed("estimate", "compare.before", backlog=4)
        builder.feed("balance", "compare.after", backlog=4)
    for sink in sinks:
        has_own_split = builder.sinks[sink].kind.name == "preview"
        if comparison == IN_THE_SINKS and not has_own_split:
            builder.add_sink(sink, "compare")
        else:
            builder.add_sink(sink, "balance", before="estimate")
    if comparison:
        builder.add_sink(comparison, "compare")
    return graph


def add_correction(graph: Graph, builder: Builder, options: Options) -> None:
    """Add the nodes "estimate" and "balance" after the builder's source."""
    controls = given(Estimate, options)
    if options.get("replay") is None:
        graph.add("estimate", lookahead=0 if builder.realtime else FOR_FILES, **controls)
    elif controls:
        flag = min(controls).replace("_", "-")
        raise UsageError(f"--replay takes the whole correction from its report; leave out --{flag}")
    else:
        graph.add("estimate", "replay", path=options["replay"])
    graph.add("balance", **given(Balance, options))
    steps = ["estimate", *_add_rig(graph, builder.source, options), "balance"]
    # Short queues, since the look-ahead holds frames too, and a live frame must not grow old.
    graph.connect(builder.frames, *steps, capacity=1 if builder.realtime else 2)


def _add_rig(graph: Graph, source: Source, options: Options) -> list[str]:
    """Add the rig node for --share or --match. Return its name in a list, or an empty list."""
    share, reference = options.get("share"), options.get("match")
    if not share and reference is None:
        return []
    if share and reference is not None:
        raise UsageError("--share and --match both set the light; leave one out")
    if source.kind.name != "bag":
        flag = "--share" if share else "--match"
        raise UsageError(f"{flag} needs a bag; for other cameras, use the node 'rig' in a graph")
    topics = [topic.lstrip("/") for topic in options.get("topic") or ()]
    if reference is not None and topics and reference.lstrip("/") not in topics:
        raise UsageError(
            f"--match needs {reference} among the topics; match all into a bag first, and take "
            "this one from that"
        )
    graph.add("rig", mode="share" if share else "match", reference=reference)
    return ["rig"]
