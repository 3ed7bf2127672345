from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from ccstream import params
from ccstream.errors import UsageError
from ccstream.frame import Frame
from ccstream.graph.node import Node
from ccstream.media.containers import CONTAINERS, DEFAULT_PRESET, PICTURE_FORMATS, PRESETS
from ccstream.media.items import Packet
from ccstream.media.locations import check_location, files_at, output_format
from ccstream.params import param

if TYPE_CHECKING:
    from ccstream.media.picture_writer import PictureWriter
    from ccstream.media.video_writer import VideoWriter

Overwrite = Annotated[bool, param("Replace an existing output.")]


class Encode(Node):
    """Write a video, a picture, numbered pictures or a pipe.

    Connect `streams` to `capture.streams` to keep audio, subtitles and cover art.
    """

    inputs = {"frames": Frame, "streams": Packet}
    optional_inputs = ("streams",)
    outputs = {}

    class Params(params.Params):
        sink: Annotated[
            str, param("A file, numbered pictures such as shot%04d.png, or - for a pipe.")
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
        quality: Annotated[
            int | None, param("JPEG and WebP quality; 95 if not given.", low=1, high=100)
        ] = None
        format: Annotated[
            str | None,
            param("The file type, such as mkv, instead of the extension's; a pipe's is y4m."),
        ] = None
        overwrite: Overwrite = False

    _writer: "VideoWriter | PictureWriter | None" = None
    _finished = False

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        check_location(self.params.sink)
        self._kind = output_format(self.params.sink, self.params.format)
        unused = ["codec", "crf", "preset"] if self._kind in PICTURE_FORMATS else []
        if PICTURE_FORMATS.get(self._kind) not in ("jpeg", "webp"):
            unused.append("quality")
        for name in unused:
            if getattr(self.params, name) is not None:
                raise UsageError(f"{name} does not apply to a {self._kind} file; leave it out")

    def writes(self) -> list[Path]:
        return files_at(self.params.sink, "/dev/stdout")

    def open(self) -> None:
        p = self.params
        if self._kind in CONTAINERS:
            from ccstream.media.codecs import Quality
            from ccstream.media.video_writer import VideoWriter

            quality, side_streams = Quality(p.codec, p.crf, p.preset), "streams" in self.connected
            self._writer = VideoWriter(p.sink, self._kind, quality, p.overwrite, side_streams)
        else:
            from ccstream.media.picture_writer import PictureWriter

            self._writer = PictureWriter(
                p.sink, PICTURE_FORMATS[self._kind], p.quality, p.overwrite
            )

    def process(self, item: Any, port: str) -> None:
        assert self._writer
        if port == "frames":
            self._writer.add_frame(item)
        else:
            self._writer.add_packet(item)

    def flush(self) -> None:
        assert self._writer
        self._finished = True
        self._writer.finish(complete=not self.interrupted)

    def close(self) -> None:
        if self._writer is None:
            return
        try:
            if self.interrupted and not self._finished:  # a second Ctrl-C still leaves a file
                self._writer.finish(complete=False, flush=False)
        finally:
            self._writer.close()
