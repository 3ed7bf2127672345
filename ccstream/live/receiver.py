"""The frames and the sound of a camera or a stream, across all of its connections."""

import time
from collections.abc import Callable, Iterator

from ccstream.core.errors import MediaError
from ccstream.core.frame import Frame
from ccstream.live.backlog import Item, is_picture
from ccstream.live.pump import Pump
from ccstream.live.sources import CameraSource, UrlSource
from ccstream.media.items import Programme
from ccstream.media.read.live_decoder import LiveDecoder

_POLL_SECONDS = 0.05
_KEYFRAME_SECONDS = 20.0  # for a first picture; some cameras send a keyframe only every ten
_CLOSE_SECONDS = 1.0


class Receiver:
    def __init__(
        self, source: CameraSource | UrlSource, give_up: float | None, stopping: Callable[[], bool]
    ) -> None:
        self._source, self._stopping = source, stopping
        self._decoder: LiveDecoder | None = None
        self._pump = Pump(source, give_up)
        self._pump.start()

    @property
    def name(self) -> str:
        return self._source.name

    @property
    def identity(self) -> str:
        return self._source.identity

    @property
    def programme(self) -> Programme | None:
        return self._pump.programme

    @property
    def ahead(self) -> bool:
        """Whether frames come before they are due, and must be held until then."""
        return self._pump.ahead

    @property
    def skipped(self) -> int:
        return self._pump.backlog.skipped

    @property
    def trouble(self) -> str:
        return self._pump.trouble

    def items(self) -> Iterator[Item]:
        """Until it is stopped, or a stream that has an end gets there."""
        waiting_since: float | None = None
        shown = False
        while not self._stopping():
            running = self._pump.is_alive()
            item = self._pump.backlog.take(_POLL_SECONDS if running else 0)
            if item is None and not running:
                if self._pump.failure:
                    raise self._pump.failure
                yield from self._decoder.decode(None) if self._decoder else ()
                return
            for result in self._decoded(item) if item else ():
                shown |= isinstance(result, Frame)
                yield result
            if self.programme and not shown:
                waiting_since = waiting_since or time.monotonic()
                if time.monotonic() - waiting_since > _KEYFRAME_SECONDS:
                    raise MediaError(
                        f"no frame of {self.name} could be decoded in "
                        f"{_KEYFRAME_SECONDS:g} s; set it to send keyframes more often"
                    )

    def catch_up(self) -> Iterator[Item]:
        return iter(())

    def close(self) -> None:
        self._pump.stop.set()
        self._pump.join(_CLOSE_SECONDS)
        if self._decoder:
            self._decoder.close()

    def _decoded(self, item: Item) -> Iterator[Item]:
        if isinstance(item, Frame) or not is_picture(item):
            yield item
            return
        if self._decoder is None or self._decoder.programme is not item.programme:
            if self._decoder:
                self._decoder.close()
            self._decoder = LiveDecoder(item.programme)
        yield from self._decoder.decode(item)
