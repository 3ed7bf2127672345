"""From a command's source and sinks to the nodes and edges round its own work."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ccstream.cli.options import given
from ccstream.errors import UsageError
from ccstream.graph.model import Graph
from ccstream.media.containers import CONTAINERS, PICTURE_FORMATS
from ccstream.media.locations import (
    PREVIEW,
    TEST,
    VIRTUAL_CAMERA,
    device_of,
    extension,
    is_camera,
    is_pipe,
)
from ccstream.media.urls import scheme_of
from ccstream.net import address as links
from ccstream.nodes.capture import Capture
from ccstream.nodes.decode import Decode
from ccstream.nodes.encode import Encode
from ccstream.nodes.live import Live
from ccstream.nodes.ros import Publish, ReadBag, WriteBag
from ccstream.nodes.send import Send
from ccstream.preview.address import parse_address
from ccstream.ros.locations import check_not_part_of_bag, is_bag, is_topic, parse_topic
from ccstream.ros.sensor import SensorControls

TEST_SECONDS = 8  # when it goes only to files
_RECORDING_PLACES = 30  # frames: a second, for an encoder that is starting or a disk that is busy
_STREAM_PLACES = 4
_SOUND_PLACES = 1024
_NODES = {
    **dict.fromkeys(("file", "pipe", "stream"), "encode"),
    **dict.fromkeys(("link", "lossless"), "send"),
    **{"bag": "write-bag", "topic": "publish", "preview": "preview", "virtualcam": "virtualcam"},
}
_UNWATCHED = ("file", "pipe", "bag", "lossless")  # the sinks that want every frame, however late


def kind_of_sink(sink: str) -> str:
    if device_of(sink, PREVIEW) is not None:
        return "preview"
    if device_of(sink, VIRTUAL_CAMERA) is not None:
        return "virtualcam"
    if links.is_link(sink):
        return "lossless" if links.parse_address(sink, sending=True).options.lossless else "link"
    if is_topic(sink) or is_bag(sink):
        return "topic" if is_topic(sink) else "bag"
    return "stream" if scheme_of(sink) else "pipe" if is_pipe(sink) else "file"


def is_remote(source: str) -> bool:
    return is_camera(source) or is_topic(source) or bool(scheme_of(source))


def _refuse_loops(source: str, sinks: Sequence[str]) -> None:
    published = [parse_topic(sink) for sink in sinks if is_topic(sink)]
    if is_topic(source) and replace(parse_topic(source), reliable=False) in published:
        raise UsageError(f"{source!r} would be fed its own results; publish under another name")


class Wiring:
    """Adds the source at once. Its frames come from the node named `frames`."""

    def __init__(
        self,
        graph: Graph,
        source: str,
        sinks: Sequence[str],
        values: dict[str, Any],
        several: bool = False,
    ) -> None:
        """`several` says that the command's own nodes can take all the cameras of a bag at once."""
        self._graph, self._values = graph, values
        check_not_part_of_bag(source)
        self._from_bag = is_bag(source)
        self._from_ros = self._from_bag or is_topic(source)
        _refuse_loops(source, sinks)
        kinds = self._kinds = [self._kind_of(sink) for sink in sinks]
        watched = [kind not in _UNWATCHED for kind in kinds]
        whole = links.is_link(source) and links.parse_address(source, False).options.lossless
        # Whether time matters more than having every frame.
        self.realtime = is_remote(source) or bool(values.get("realtime")) or all(watched)
        self.realtime |= source == TEST and (any(watched) or ("pipe" in kinds and len(kinds) > 1))
        self.realtime &= not whole
        self._sound: str | None = None

        settings = given(Live, values)
        if "lossless" in kinds and not is_remote(source):
            settings.pop("give_up", None)  # it is the sink's
        self._refuse_idle_flags()
        if self._from_bag:
            _refuse(
                settings.keys() - {"frames", *SensorControls.__struct_fields__}, "a live source"
            )
            how = {"single": not several or set(kinds) != {"bag"}, "realtime": self.realtime}
            topics = list(values.get("topic") or ())
            graph.add("read-bag", source=source, topics=topics, **given(ReadBag, values) | how)
            self.frames = "read-bag"
            self.realtime &= "bag" not in kinds  # it is played in time, but loses nothing
        elif self.realtime or whole or source == TEST:
            self._add_live(source, settings)
        else:
            _refuse(settings.keys() - {"rate", "frames", "transfer"}, "a live source")
            graph.add("capture", source=source, **given(Capture, values))
            graph.add("decode", **given(Decode, values)).connect("capture.video", "decode")
            self.frames, self._sound = "decode", "capture.streams"

    def add_other(self, name: str, source: str, **settings: Any) -> str:
        """One more source, which gives no sound. Returns its frames' node."""
        if is_bag(source):
            self._graph.add(
                name, "read-bag", source=source, single=True, **given(ReadBag, settings)
            )
            return name
        if is_remote(source) or source == TEST:
            settings |= {"fresh": True, "skip": self.realtime}
            self._graph.add(name, "live", source=source, **settings)
            return name
        self._graph.add(name, "capture", source=source, **given(Capture, settings))
        self._graph.add(f"decode-{name}", "decode", **given(Decode, settings))
        self._graph.connect(name, f"decode-{name}")
        return f"decode-{name}"

    def feed(self, *ends: str, places: int = _RECORDING_PLACES) -> None:
        """An edge to a node that must not hold the others up, where that matters."""
        if self.realtime:
            self._graph.connect(*ends, policy="latest", capacity=places)
        else:
            self._graph.connect(*ends, capacity=2)  # short, since each frame is megabytes

    def add_sink(
        self, sink: str, feeder: str, before: str | None = None, plain: bool = False
    ) -> None:
        """`before` has the originals, for a preview. A `plain` sink takes no flags or sound."""
        graph, kind = self._graph, self._kind_of(sink)
        node = _NODES[kind]
        taken = sum(name.rstrip("0123456789") == node for name in graph.names)
        name = f"{node}{taken + 1}" if taken else node
        values = {"overwrite": self._values.get("overwrite")} if plain else self._values
        graph.add(name, node, **self._settings_of(sink, kind, values))
        if kind in (*_UNWATCHED, "stream"):
            places = {"pipe": 1, "stream": _STREAM_PLACES}.get(kind, _RECORDING_PLACES)
            self.feed(feeder, name, places=places)
        else:
            graph.connect(feeder, name, policy="latest")
        if kind == "preview" and before:
            graph.connect(before, f"{name}.before", policy="latest")
        elif kind == "bag" and self._from_bag and not plain:
            graph.connect("read-bag.messages", f"{name}.messages")
        elif node == "encode" and self._sound and not plain:
            if self.realtime:
                self.feed(self._sound, f"{name}.streams", places=_SOUND_PLACES)
            else:
                graph.connect(self._sound, f"{name}.streams")

    def _kind_of(self, sink: str) -> str:
        """A ROS 2 bag is a folder, whose name has no extension or one such as .2024."""
        kind, suffix = kind_of_sink(sink), extension(sink)
        typed = suffix.isalpha() or suffix in (*CONTAINERS, *PICTURE_FORMATS)
        bare = kind == "file" and not (typed or self._values.get("format"))
        return "bag" if self._from_ros and bare else kind

    def _add_live(self, source: str, settings: dict[str, Any]) -> None:
        if not (is_remote(source) or "preview" in self._kinds):
            settings["fresh"] = True  # what is written from a file is repeatable
        if source == TEST and not self.realtime:
            length = max(round(TEST_SECONDS * settings.get("rate", 25)), 1)
            settings = {"skip": False, "frames": length, **settings}
        self._graph.add("live", source=source, **settings)
        silent = source == TEST or links.is_link(source) or is_topic(source)
        self.frames, self._sound = "live", None if silent else "live.streams"

    def _refuse_idle_flags(self) -> None:
        values, kinds = self._values, set(self._kinds)
        if not {"file", "pipe", "stream"} & kinds:
            used = {"overwrite", *["quality"] * bool({"bag", "topic"} & kinds)}
            _refuse(given(Encode, values).keys() - used, "a file or a stream as a sink")
        if not self._from_ros:
            _refuse(
                {k for k in ("bits", "black_level") if values.get(k) is not None},
                "a bag or a topic as the source",
            )
        if values.get("topic") and not self._from_bag:
            _refuse({"topic"} if "bag" not in kinds else set(), "a bag")
            if len(values["topic"]) > 1:
                raise UsageError("one source makes one topic; give --topic once")

    def _settings_of(self, sink: str, kind: str, values: dict[str, Any]) -> dict[str, Any]:
        match kind:
            case "preview":
                return parse_address(sink.removeprefix(PREVIEW))
            case "virtualcam":
                return {"device": sink.removeprefix(VIRTUAL_CAMERA) or None}
            case "link" | "lossless":
                return {"sink": sink, **given(Send, values if kind == "lossless" else {})}
            case "topic":
                return {"sink": sink, **given(Publish, values)}
            case "bag":
                named = () if self._from_bag else values.get("topic") or ()
                return {
                    "sink": sink,
                    **given(WriteBag, values | {"topic": next(iter(named), None)}),
                }
        return {"sink": sink, **given(Encode, values)}


def _refuse(names: set[str], lacking: str) -> None:
    if names:
        raise UsageError(f"--{min(names).replace('_', '-')} needs {lacking}; leave it out")
