import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from ccstream.core import params
from ccstream.core.errors import UsageError
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.node import Node
from ccstream.media.containers import CONTAINERS, DEFAULT_PRESET, PICTURE_FORMATS, PRESETS
from ccstream.media.items import LIVE, Packet
from ccstream.media.locations import check_location, files_at, is_pipe, output_format, shown
from ccstream.media.urls import check_url, scheme_of, stream_format
from ccstream.net.address import is_link
from ccstream.ros.locations import is_bag, is_topic

if TYPE_CHECKING:
    from ccstream.media.pictures.writer import PictureWriter
    from ccstream.media.write.stream_writer import StreamWriter
    from ccstream.media.write.video_writer import VideoWriter

Overwrite = Annotated[bool, param("Replace an existing output.")]
Quality = Annotated[int | None, param("JPEG and WebP quality; 95 if not given.", low=1, high=100)]


class Encode(Node):
    """Write a video, a picture, numbered pictures, a pipe or a network stream.

    Connect `streams` to `capture.streams` to keep audio, subtitles and cover art.
    """

    inputs = {"frames": Frame, "streams": Packet}
    optional_inputs = ("streams",)
    outputs = {}

    class Params(params.Params):
        sink: Annotated[
            str, param("A file, numbered pictures such as shot%04d.png, - for a pipe, or a URL.")
        ]
        codec: Annotated[
            str | None,
            param("h264, hevc, vp9, av1, prores, ffv1 or any FFmpeg encoder; else by file type."),
        ] = None
        crf: Annotated[
            float | None,
            param("Video quality, where lower is better; 18 for h264.", low=0, high=63),
        ] = None
        preset: Annotated[
            Literal[PRESETS] | None,  # type: ignore[valid-type]
            param(f"Encoding effort, {DEFAULT_PRESET} if not given; slower gives a smaller file."),
        ] = None
        quality: Quality = None
        format: Annotated[
            str | None,
            param("The file type, such as mkv, instead of the extension's; a pipe's is y4m."),
        ] = None
        overwrite: Overwrite = False

    _writer: "VideoWriter | PictureWriter | StreamWriter | None" = None
    _finished = False
    _last_live: int | None = None
    _missed = 0

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        sink = self.params.sink
        others = {"send": is_link, "publish": is_topic, "write-bag": is_bag}
        for node in (node for node, takes in others.items() if takes(sink)):
            raise UsageError(f"that sink is written by the node {node!r}; use that instead")
        self._streaming = bool(scheme_of(sink))
        (check_url if self._streaming else check_location)(sink)
        self._kind = (stream_format if self._streaming else output_format)(sink, self.params.format)
        unused = ["codec", "crf", "preset"] if self._kind in PICTURE_FORMATS else []
        if PICTURE_FORMATS.get(self._kind) not in ("jpeg", "webp"):
            unused.append("quality")
        for name in unused:
            if getattr(self.params, name) is not None:
                raise UsageError(f"{name} does not apply to a {self._kind} file; leave it out")

    def writes(self) -> list[Path]:
        return [] if self._streaming else files_at(self.params.sink, "/dev/stdout")

    def open(self) -> None:
        p = self.params
        if self._kind in CONTAINERS:
            from ccstream.media.write import codecs
            from ccstream.media.write.stream_writer import StreamWriter
            from ccstream.media.write.video_writer import VideoWriter

            quality, side_streams = (
                codecs.Quality(p.codec, p.crf, p.preset),
                "streams" in self.connected,
            )
            if self._streaming:
                self._writer = StreamWriter(
                    p.sink, self._kind, quality, side_streams, lambda: self.stopping
                )
            else:
                self._writer = VideoWriter(p.sink, self._kind, quality, p.overwrite, side_streams)
        else:
            from ccstream.media.pictures.writer import PictureWriter

            self._writer = PictureWriter(
                p.sink, PICTURE_FORMATS[self._kind], p.quality, p.overwrite
            )

    def process(self, item: Any, port: str) -> None:
        assert self._writer
        if port == "frames":
            if LIVE in item.properties:
                self._note_live(item)
            self._writer.add_frame(item)
        else:
            self._writer.add_packet(item)

    def flush(self) -> None:
        assert self._writer
        self._finished = True
        self._writer.finish(complete=not self.interrupted)
        if self._missed and not self._streaming and not is_pipe(self.params.sink):
            self.warn(
                f"{shown(self.params.sink, '')} lacks {self._missed} frames that came faster than "
                "it could take them; choose a faster preset or codec, or a smaller size"
            )

    def close(self) -> None:
        if self._writer is None:
            return
        try:
            if self.interrupted and not self._finished:  # a second Ctrl-C still leaves a file
                self._writer.finish(complete=False, flush=False)
        finally:
            self._writer.close()
            self._writer = None  # FFmpeg's threads end only when it is freed

    def _note_live(self, frame: Frame) -> None:
        if self._last_live is not None:
            self._missed += frame.sequence - self._last_live - 1
        elif sys.platform == "linux":  # where each thread has a priority, which its own inherit
            with suppress(OSError):  # an encoder is hungry, and a call must not wait for it
                thread = threading.get_native_id()
                os.setpriority(os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + 5)
        self._last_live = frame.sequence
