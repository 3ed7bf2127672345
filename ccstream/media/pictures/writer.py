"""Stills and numbered pictures as sinks."""

import av

from ccstream.core.errors import MediaError, UsageError
from ccstream.core.frame import Frame
from ccstream.media import log
from ccstream.media.items import LIVE, STILL, Packet
from ccstream.media.locations import numbered, shown
from ccstream.media.pictures.formats import encode_picture
from ccstream.media.pyav.helpers import reason
from ccstream.media.write.destination import Destination
from ccstream.media.write.staging import Staging, check_replaceable, writing


class PictureWriter:
    def __init__(self, location: str, kind: str, quality: int | None, overwrite: bool) -> None:
        """`kind` is a value of PICTURE_FORMATS."""
        self._name = shown(location, "standard output")
        self._kind, self._quality = kind, quality
        self._series = numbered(location)
        self._numbers: set[int] = set()
        self._highest = 0
        self._lost: set[str] = set()
        self._target: Staging | Destination
        with writing(self._name):
            if self._series is None:
                self._target = Destination(location, overwrite)
                return
            for path in self._series.existing().values():
                check_replaceable(path, overwrite)
            self._target = Staging(self._series.folder, overwrite)

    def add_frame(self, frame: Frame) -> None:
        if self._numbers and self._series is None:
            raise UsageError(
                f"{self._name} holds one picture, but the source has more; "
                "pass --frames 1, or number them, as in frame%04d.png"
            )
        try:
            content = encode_picture(frame, self._kind, self._quality, self._lose)
        except (av.FFmpegError, OSError, ValueError) as error:
            raise MediaError(f"cannot write {self._name}: {reason(error)}; try .png") from error
        # A numbered source keeps its numbers; others count from 1.
        number = frame.properties[STILL].file.number if STILL in frame.properties else None
        if number is None or number in self._numbers:
            number = self._highest + 1
        self._numbers.add(number)
        self._highest = max(self._highest, number)
        with writing(self._name):
            if isinstance(self._target, Destination):
                self._target.write(content)
            elif self._series:
                self._target.add(self._series.folder / self._series.name(number)).write_bytes(
                    content
                )
                if LIVE in frame.properties:
                    self._target.commit()

    def add_packet(self, packet: Packet) -> None:
        if packet.data is None:
            for track in packet.programme.others:
                self._lose(str(track))

    def finish(self, complete: bool, flush: bool = True) -> None:
        if not self._numbers:
            if complete:
                raise MediaError(f"no frame arrived for {self._name}; check the source")
            return
        with writing(self._name):
            self._target.commit(True)  # each picture is whole, even if the series is not
        if self._series and (stale := len(self._series.existing().keys() - self._numbers)):
            log.warning(
                f"{stale} older pictures also match {self._name}; they are left as they were"
            )

    def close(self) -> None:
        self._target.close()

    def _lose(self, what: str) -> None:
        if what not in self._lost:
            self._lost.add(what)
            log.warning(f"{self._name} does not keep {what}")
