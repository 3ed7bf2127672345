"""From a command's source and sinks to the nodes and edges round its own work."""

from collections.abc import Sequence
from typing import Any

from ccstream.cli.options import given
from ccstream.errors import UsageError
from ccstream.graph.model import Graph
from ccstream.media.locations import PREVIEW, TEST, VIRTUAL_CAMERA, device_of, is_camera, is_pipe
from ccstream.media.urls import scheme_of
from ccstream.nodes.capture import Capture
from ccstream.nodes.decode import Decode
from ccstream.nodes.encode import Encode
from ccstream.nodes.live import Live
from ccstream.preview.address import parse_address

TEST_SECONDS = 8  # when it goes only to files
_RECORDING_PLACES = 30  # frames: a second, for an encoder that is starting or a disk that is busy
_STREAM_PLACES = 4
_SOUND_PLACES = 1024


def kind_of_sink(sink: str) -> str:
    if device_of(sink, PREVIEW) is not None:
        return "preview"
    if device_of(sink, VIRTUAL_CAMERA) is not None:
        return "virtualcam"
    return "stream" if scheme_of(sink) else "pipe" if is_pipe(sink) else "file"


def is_remote(source: str) -> bool:
    return is_camera(source) or bool(scheme_of(source))


class Wiring:
    """Adds the source at once. Its frames come from the node named `frames`."""

    def __init__(self, graph: Graph, source: str, sinks: Sequence[str], values: dict[str, Any]):
        self._graph, self._values = graph, values
        kinds = [kind_of_sink(sink) for sink in sinks]
        watched = [kind not in ("file", "pipe") for kind in kinds]
        remote = is_remote(source)
        # Whether time matters more than having every frame.
        self.realtime = remote or bool(values.get("realtime")) or all(watched)
        self.realtime |= source == TEST and (any(watched) or ("pipe" in kinds and len(kinds) > 1))
        if not {"file", "pipe", "stream"} & set(kinds):
            _refuse(given(Encode, values).keys() - {"overwrite"}, "a file or a stream as a sink")

        settings = given(Live, values)
        if self.realtime or source == TEST:
            if not (remote or "preview" in kinds):  # what is written from a file is repeatable
                settings["fresh"] = True
            if not self.realtime:
                length = max(round(TEST_SECONDS * settings.get("rate", 25)), 1)
                settings = {"skip": False, "frames": length, **settings}
            graph.add("live", source=source, **settings)
            self.frames, self._sound = "live", "live.streams"
        else:
            _refuse(settings.keys() - {"rate", "frames"}, "a live source")
            graph.add("capture", source=source, **given(Capture, values))
            graph.add("decode", **given(Decode, values)).connect("capture.video", "decode")
            self.frames, self._sound = "decode", "capture.streams"
        self._silent = source == TEST

    def add_other(self, name: str, source: str, **settings: Any) -> str:
        """One more source, which gives no sound. Returns its frames' node."""
        if is_remote(source) or source == TEST:
            settings |= {"fresh": True, "skip": self.realtime}
            self._graph.add(name, "live", source=source, **settings)
            return name
        self._graph.add(name, "capture", source=source, **settings).add(f"decode-{name}", "decode")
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
        graph, kind = self._graph, kind_of_sink(sink)
        node = kind if kind in ("preview", "virtualcam") else "encode"
        taken = sum(name.rstrip("0123456789") == node for name in graph.names)
        name = f"{node}{taken + 1}" if taken else node
        if kind == "preview":
            graph.add(name, node, **parse_address(sink.removeprefix(PREVIEW)))
            graph.connect(feeder, name, policy="latest")
            if before:
                graph.connect(before, f"{name}.before", policy="latest")
        elif kind == "virtualcam":
            graph.add(name, node, device=sink.removeprefix(VIRTUAL_CAMERA) or None)
            graph.connect(feeder, name, policy="latest")
        else:
            values = {"overwrite": self._values.get("overwrite")} if plain else self._values
            graph.add(name, node, sink=sink, **given(Encode, values))
            places = {"pipe": 1, "stream": _STREAM_PLACES, "file": _RECORDING_PLACES}[kind]
            self.feed(feeder, name, places=places)
            if self._silent or plain:
                return
            if self.realtime:
                self.feed(self._sound, f"{name}.streams", places=_SOUND_PLACES)
            else:
                graph.connect(self._sound, f"{name}.streams")


def _refuse(names: set[str], lacking: str) -> None:
    if names:
        raise UsageError(f"--{min(names).replace('_', '-')} needs {lacking}; leave it out")
