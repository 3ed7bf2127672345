"""Add a source and sinks to a graph, with the right queues round a command's own nodes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ccstream.core.errors import UsageError
from ccstream.graph.catalogue import find_node
from ccstream.graph.model import Graph
from ccstream.nodes.capture import Capture
from ccstream.nodes.decode import Decode
from ccstream.nodes.encode import Encode
from ccstream.nodes.live import Live
from ccstream.nodes.ros import ReadBag
from ccstream.pipeline.endpoints import (
    FILE_SOURCE,
    RECORDING_BACKLOG,
    SINK_KINDS,
    SOURCE_KINDS,
    Sink,
    Source,
    parse_sink,
)
from ccstream.pipeline.options import Options, given, refuse
from ccstream.ros.locations import parse_topic
from ccstream.ros.sensor import SensorControls

TEST_SECONDS = 8  # the length of test: when it is not played in real time
_SOUND_BACKLOG = 1024  # packets
_FILE_QUEUE = 2  # frames; few, since each is megabytes
_SILENT_SOURCES = ("test scene", "link", "lossless link", "topic")


def comes_from_elsewhere(source: Source) -> bool:
    """True for a camera or anything on the network, and False for files and generated scenes."""
    return source.kind.live or source.kind.name == "lossless link"


class Builder:
    """Adds the source to the graph at once. Its frames come from the node named `frames`.

    `realtime` is True where being on time matters more than having every frame.
    """

    def __init__(
        self,
        graph: Graph,
        source: Source,
        sinks: Sequence[str],
        options: Options,
        several_cameras: bool = False,
    ) -> None:
        """`several_cameras` says that the command's nodes can take all of a bag's at once."""
        self._graph, self.source, self._options = graph, source, options
        self._from_bag = source.kind.name == "bag"
        self._from_ros = source.kind.name in ("bag", "topic")
        may_be_bag_folder = self._from_ros and not options.get("format")
        self.sinks = {location: parse_sink(location, may_be_bag_folder) for location in sinks}
        self._sink_kinds = [self.sinks[location].kind for location in sinks]
        self._sink_names = {kind.name for kind in self._sink_kinds}
        self._refuse_loops()
        self.realtime = self._is_realtime()
        self._sound: str | None = None  # the port that carries sound and subtitles
        self.frames = self._add_source(several_cameras)

    def add_other_source(self, name: str, source: Source, options: Options) -> str:
        """Add one more source, which gives no sound. Return the node that gives its frames."""
        graph, location = self._graph, source.location
        if source.kind is FILE_SOURCE:
            graph.add(name, "capture", source=location, **given(Capture, options))
            graph.add(f"decode-{name}", "decode", **given(Decode, options))
            graph.connect(name, f"decode-{name}")
            return f"decode-{name}"
        node = find_node(source.kind.node)
        alone = {"single": True, "fresh": True, "skip": self.realtime}
        graph.add(name, node, source=location, **given(node, {**options, **alone}))
        return name

    def feed(self, *ends: str, backlog: int = RECORDING_BACKLOG) -> None:
        """Connect a node that wants every frame, but must not hold up a live source."""
        if self.realtime:
            self._graph.connect(*ends, policy="latest", capacity=backlog)
        else:
            self._graph.connect(*ends, capacity=_FILE_QUEUE)

    def add_sink(
        self, location: str, feeder: str, before: str | None = None, plain: bool = False
    ) -> None:
        """`before` gives a preview the originals. A `plain` sink takes no flags and no sound."""
        graph, sink = self._graph, self.sinks[location]
        options = {"overwrite": self._options.get("overwrite")} if plain else self._options
        if self._from_bag:
            options = {**options, "topic": None}  # which chose what to read
        name = add_sink_node(graph, sink, options)
        if sink.kind.backlog is None and sink.kind.live:
            graph.connect(feeder, name, policy="latest")
        else:
            self.feed(feeder, name, backlog=sink.kind.backlog or 1)

        if sink.kind.name == "preview" and before:
            graph.connect(before, f"{name}.before", policy="latest")
        elif sink.kind.name == "bag" and self._from_bag and not plain:
            graph.connect("read-bag.messages", f"{name}.messages")
        elif sink.kind.node == "encode" and self._sound and not plain:
            if self.realtime:
                self.feed(self._sound, f"{name}.streams", backlog=_SOUND_BACKLOG)
            else:
                graph.connect(self._sound, f"{name}.streams")

    def _is_realtime(self) -> bool:
        source, watched = self.source.kind, [kind.live for kind in self._sink_kinds]
        if source.name == "lossless link":
            return False
        if source.live or self._options.get("realtime") or (watched and all(watched)):
            return True
        piped_to_a_player = "pipe" in self._sink_names and len(watched) > 1
        return source.name == "test scene" and (any(watched) or piped_to_a_player)

    def _add_source(self, several_cameras: bool) -> str:
        kind, options = self.source.kind, self._options
        live_settings = given(Live, options)
        if "lossless link" in self._sink_names and not comes_from_elsewhere(self.source):
            live_settings.pop("give_up", None)  # it is meant for the sink
        self._refuse_idle_options()
        if kind is not FILE_SOURCE and kind not in SOURCE_KINDS:
            return self._add_plug_in_source(live_settings)
        if self._from_bag:
            return self._add_bag(live_settings, several_cameras)
        if self.realtime or kind is not FILE_SOURCE:
            return self._add_live_source(live_settings)
        refuse(live_settings.keys() - {"rate", "frames", "transfer"}, "a live source")
        self._graph.add("capture", source=self.source.location, **given(Capture, options))
        self._graph.add("decode", **given(Decode, options)).connect("capture.video", "decode")
        self._sound = "capture.streams"
        return "decode"

    def _add_plug_in_source(self, live_settings: dict[str, Any]) -> str:
        node = find_node(self.source.kind.node)
        taken = given(node, self._options)
        refuse(live_settings.keys() - taken.keys(), "another kind of source")
        self._graph.add("source", node, source=self.source.location, **taken)
        return "source"

    def _add_bag(self, live_settings: dict[str, Any], several_cameras: bool) -> str:
        refuse(
            live_settings.keys() - {"frames", *SensorControls.__struct_fields__}, "a live source"
        )
        settings = given(ReadBag, self._options) | {
            "topics": list(self._options.get("topic") or ()),
            "single": not several_cameras or self._sink_names != {"bag"},
            "realtime": self.realtime,
        }
        self._graph.add("read-bag", source=self.source.location, **settings)
        if "bag" in self._sink_names:  # it is played in time, but the new bag must lose nothing
            self.realtime = False
        return "read-bag"

    def _add_live_source(self, settings: dict[str, Any]) -> str:
        source = self.source
        if not (comes_from_elsewhere(source) or "preview" in self._sink_names):
            settings["fresh"] = True  # so that what is written from a file is repeatable
        if source.kind.name == "test scene" and not self.realtime:
            length = max(round(TEST_SECONDS * settings.get("rate", 25)), 1)
            settings = {"skip": False, "frames": length, **settings}
        self._graph.add("live", source=source.location, **settings)
        if source.kind.name not in _SILENT_SOURCES:
            self._sound = "live.streams"
        return "live"

    def _refuse_loops(self) -> None:
        if self.source.kind.name != "topic":
            return
        location = self.source.location
        published = [parse_topic(x.location) for x in self.sinks.values() if x.kind.name == "topic"]
        if replace(parse_topic(location), reliable=False) in published:
            raise UsageError(
                f"{location!r} would be fed its own results; publish under another name"
            )

    def _refuse_idle_options(self) -> None:
        options = self._options
        taken = {"overwrite"}
        for kind in self._sink_kinds:
            taken.update(find_node(kind.node).Params.__struct_fields__)
        refuse(given(Encode, options).keys() - taken, "a file or a stream as a sink")
        if not self._from_ros:
            sensor_options = [x for x in ("bits", "black_level") if options.get(x) is not None]
            refuse(sensor_options, "a bag or a topic as the source")
        if options.get("topic") and not self._from_bag:
            if "bag" not in self._sink_names:
                refuse(["topic"], "a bag")
            if len(options["topic"]) > 1:
                raise UsageError("one source makes one topic; give --topic once")


def add_sink_node(graph: Graph, sink: Sink, options: Options) -> str:
    """Add the node with the options that it takes, and return its name, such as "encode2"."""
    stem = str(sink.kind.node) if sink.kind in SINK_KINDS or sink.kind.node == "encode" else "sink"
    taken = sum(name.rstrip("0123456789") == stem for name in graph.names)
    name = f"{stem}{taken + 1}" if taken else stem
    options = {**options, "topic": next(iter(options.get("topic") or ()), None)}
    if sink.kind.name == "link":
        options["give_up"] = None  # it is meant for the source, since a live link waits for no one
    node = find_node(sink.kind.node)
    graph.add(name, node, **given(node, options) | dict(sink.kind.parameters(sink.location)))
    return name
