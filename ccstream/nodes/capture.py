from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ccstream.core import params
from ccstream.core.errors import UsageError
from ccstream.core.params import param
from ccstream.graph.node import Node
from ccstream.media.items import Packet
from ccstream.media.locations import check_location, files_at, is_camera
from ccstream.media.urls import scheme_of
from ccstream.ros.locations import is_bag, is_topic

if TYPE_CHECKING:
    from ccstream.media.read.files import Reader


class Capture(Node):
    """Read a video, a picture, numbered pictures or a pipe.

    `video` carries the coded picture, for `decode`. `streams` carries audio, subtitles and the
    rest, for `encode` to copy.
    """

    inputs = {}
    outputs = {"video": Packet, "streams": Packet}

    class Params(params.Params):
        source: Annotated[
            str, param("A file, numbered pictures such as shot%04d.png, or - for a pipe.")
        ]
        rate: Annotated[
            float | None,
            param(
                "The rate of numbered pictures; 25 if not given.",
                unit="frames a second",
                low=0.01,
                high=1000,
            ),
        ] = None

    _reader: "Reader | None" = None

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        if (
            is_camera(self.params.source)
            or scheme_of(self.params.source)
            or is_topic(self.params.source)
        ):
            raise UsageError("cameras and streams are read by the node 'live'; use that instead")
        if is_bag(self.params.source):
            raise UsageError("bags are read by the node 'read-bag'; use that instead")
        check_location(self.params.source)

    def reads(self) -> list[Path]:
        return files_at(self.params.source, "/dev/stdin")

    def open(self) -> None:
        from ccstream.media.read.files import open_reader

        self._reader = open_reader(self.params.source, self.params.rate, lambda: self.stopping)
        self.expected = self._reader.programme.frames
        self._announced = False

    def produce(self) -> bool:
        assert self._reader
        programme = self._reader.programme
        if not self._announced:
            self.emit(Packet(programme, programme.video, None), "streams")
            self._announced = True
        packet = self._reader.read()
        if packet:
            self.emit(packet, "video" if packet.track is programme.video else "streams")
        elif not self.stopping:
            self._reader.report_damage()
        return packet is not None

    def flush(self) -> None:
        assert self._reader
        for packet in self._reader.catch_up():
            self.emit(packet, "streams")

    def close(self) -> None:
        if self._reader:
            self._reader.close()
