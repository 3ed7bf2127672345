"""Files and the test scene, read in the way of a receiver so that they can be played."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count
from pathlib import Path

from ccstream.core.frame import Frame
from ccstream.live.backlog import Item
from ccstream.live.modes import Size
from ccstream.media.items import Programme
from ccstream.media.locations import TEST
from ccstream.media.read.files import open_decoder, open_reader


class FilePlayer:
    ahead, skipped, trouble = True, 0, ""

    def __init__(self, location: str, rate: float | None, stopping: Callable[[], bool]) -> None:
        self._reader, self._stopping = open_reader(location, rate, stopping), stopping
        self.programme: Programme | None = self._reader.programme
        self.name, self.identity = self._reader.programme.name, str(Path(location).absolute())
        self._decoder = open_decoder(self._reader.programme)

    def items(self) -> Iterator[Item]:
        while packet := self._reader.read():
            if packet.track is packet.programme.video:
                yield from self._decoder.decode(packet)
            else:
                yield packet
        if not self._stopping():
            yield from self._decoder.flush()
            self._reader.report_damage()
            self._decoder.report()

    def catch_up(self) -> Iterator[Item]:
        return self._reader.catch_up()

    def close(self) -> None:
        self._decoder.close()
        self._reader.close()


class ScenePlayer:
    ahead, skipped, trouble = True, 0, ""
    programme: Programme | None = None
    name = identity = TEST

    def __init__(self, size: Size | None, rate: Fraction | None) -> None:
        from ccstream.media.scene import Room

        self._room, self._interval = Room(*size or (640, 360)), 1 / (rate or Fraction(25))

    def items(self) -> Iterator[Item]:
        for number in count():
            seconds = number * self._interval
            frame = Frame.from_array(self._room.picture(float(seconds)), time=seconds, copy=False)
            yield replace(frame, duration=self._interval)

    def catch_up(self) -> Iterator[Item]:
        return iter(())

    def close(self) -> None:
        """It holds nothing."""
