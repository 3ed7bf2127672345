"""The chain of `ccstream composite`."""

from collections.abc import Sequence
from typing import Any

from ccstream.core.errors import UsageError
from ccstream.graph.model import Graph
from ccstream.media.containers import PICTURE_FORMATS
from ccstream.media.locations import extension, numbered
from ccstream.nodes.composite import Composite
from ccstream.nodes.live import Live
from ccstream.pipeline.builder import Builder, comes_from_elsewhere
from ccstream.pipeline.endpoints import FILE_SOURCE, Source, parse_source
from ccstream.pipeline.options import Options, given


def composite_graph(
    foreground: str, background: str, sinks: Sequence[str], options: Options
) -> Graph:
    if options.get("mask") is not None and options.get("box") is not None:
        raise UsageError("--mask and --box both give the mask; leave one out")
    keys = [[*key, 1.0] if len(key) == 3 else key for key in options.get("keys") or ()]
    if any(len(key) != 4 for key in keys):
        raise UsageError("--key takes seconds, x and y, and perhaps a scale")
    sources = {"background": parse_source(background), "foreground": parse_source(foreground)}
    if options.get("mask") is not None:
        sources["mask"] = parse_source(options["mask"])
    # The leader gives the result its timing and its sound.
    leader = next((port for port, x in sources.items() if not _is_still(x)), "background")
    if any(map(comes_from_elsewhere, sources.values())):
        options = {**options, "realtime": True}

    settings = {port: _settings_for(x, options) for port, x in sources.items()}
    others_only = set().union(*settings.values()) - settings[leader].keys()

    graph = Graph()
    builder = Builder(graph, sources[leader], sinks, {**options, **dict.fromkeys(others_only)})
    feeders = {
        port: builder.frames
        if port == leader
        else builder.add_other_source(port, x, settings[port])
        for port, x in sources.items()
    }
    if options.get("box") is not None:
        graph.add("segment", box=options["box"], profile=options.get("profile")).connect(
            feeders["foreground"], "segment", capacity=2
        )
        feeders["mask"] = "segment"
    graph.add("composite", **given(Composite, {**options, "keys": keys or None}))
    for port, feeder in feeders.items():
        graph.connect(feeder, f"composite.{port}", capacity=2)
    for sink in sinks:
        builder.add_sink(sink, "composite")
    return graph


def _settings_for(source: Source, options: Options) -> dict[str, Any]:
    """Flags about capturing go to every input that they can apply to."""
    settings = given(Live, {**options, "frames": None})
    if source.kind is not FILE_SOURCE and source.kind.name != "bag":
        return settings
    usable = ("transfer", "rate") if numbered(source.location) else ("transfer",)
    return {name: value for name, value in settings.items() if name in usable}


def _is_still(source: Source) -> bool:
    is_picture = source.kind is FILE_SOURCE and extension(source.location) in PICTURE_FORMATS
    return is_picture and not numbered(source.location)
