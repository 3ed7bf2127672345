"""The thread that reads a camera or a stream, and reopens it whenever it is lost."""

import gc
import threading
import time
from dataclasses import replace
from fractions import Fraction

from ccstream.core.errors import Error, MediaError
from ccstream.core.frame import Frame
from ccstream.live import log
from ccstream.live.backlog import Backlog, Item
from ccstream.live.clock import Clock
from ccstream.live.sources import AnyConnection, CameraSource, UrlSource
from ccstream.media.items import Packet, Programme
from ccstream.media.read.connection import SourceError
from ccstream.support.backoff import Backoff

TICK = Fraction(1, 90000)  # seconds; the time base of live video
_READ_AHEAD = 16  # items, of a stream that comes faster than it plays


class Pump(threading.Thread):
    """A daemon, because FFmpeg cannot be woken from a wait: it ends at that wait's deadline."""

    def __init__(self, source: CameraSource | UrlSource, give_up: float | None) -> None:
        super().__init__(name="ccstream-pump", daemon=True)
        self.backlog = Backlog()
        self.programme: Programme | None = None  # of the first connection
        self.ahead = False
        self.trouble = ""
        self.failure: BaseException | None = None
        self.stop = threading.Event()
        self._source, self._give_up = source, give_up
        self._clock = Clock()

    def run(self) -> None:
        try:
            connection: AnyConnection | None = self._source.connect(self.stop.is_set)
            backoff = Backoff()
            while connection:
                began = time.monotonic()
                why = self._drain(connection)
                connection = self._reconnect(why, backoff, time.monotonic() - began)
        except EOFError:
            pass
        except BaseException as error:
            self.failure = error

    def _drain(self, connection: AnyConnection) -> str:
        """Returns why the connection was lost."""
        self.programme, self.ahead = self.programme or connection.programme, connection.ahead
        self._clock.reconnect()
        try:
            while not self.stop.is_set():
                if item := self._timed(connection.read(), connection.timed):
                    self.backlog.put(item, skip=not self.ahead)
                while self.ahead and len(self.backlog) > _READ_AHEAD and not self.stop.wait(0.02):
                    pass
        except SourceError as error:
            if connection.finite and not self.stop.is_set():  # it would start over
                raise MediaError(f"lost {self._source.name}: {error}; try again") from None
            return str(error)
        finally:
            connection.close()
        return ""

    def _reconnect(self, why: str, backoff: Backoff, lasted: float) -> AnyConnection | None:
        if self.stop.is_set():
            return None
        lost_at, name = time.monotonic(), self._source.name
        self.trouble = f"lost {name}: {why}; reconnecting"
        log.warning(self.trouble)
        # PyAV's containers and streams refer to each other, and hold a megabyte that Python
        # cannot see. Now, with no picture to hold up, is the time to free those of earlier losses.
        gc.collect()
        said = set()
        while not self.stop.wait(backoff.next(lasted)):
            if self._give_up is not None and time.monotonic() - lost_at > self._give_up:
                raise MediaError(
                    f"{name} has been away for {self._give_up:g} s; bring it back, then start again"
                )
            lasted = 0
            try:
                connection = self._source.connect(self.stop.is_set)
            except Error as error:
                self.trouble = f"{error} (still trying)"
                if self.trouble not in said and not self.stop.is_set():
                    said.add(self.trouble)
                    log.warning(self.trouble)
                continue
            self.trouble = ""
            log.info(f"{name} is back after {time.monotonic() - lost_at:.1f} s")
            return connection
        return None

    def _timed(self, item: Item, has_timestamps: bool) -> Item | None:
        """On the one clock. Sound that cannot be placed on it, or has changed in kind, is None."""
        if isinstance(item, Frame):
            return replace(item, time=round(self._clock.place(None, item.captured) / TICK) * TICK)
        data, unit = item.data, float(item.data.time_base)
        stamp = data.pts if data.dts is None else data.dts
        if item.track is not item.programme.video:
            return self._sound(item, unit)
        known = has_timestamps and stamp is not None
        placed = self._clock.place(stamp * unit if known else None, item.captured)
        delay = (data.pts - stamp) * unit if known and data.pts is not None else 0
        data.time_base, data.duration = TICK, 0
        data.pts, data.dts = round((placed + delay) * TICK.denominator), None
        return item

    def _sound(self, item: Packet, unit: float) -> Packet | None:
        assert self.programme
        data, offset = item.data, self._clock.offset
        same = [track for track in self.programme.others if track.sounds_like(item.track)]
        if not same or offset is None or data.pts is None:
            return None
        data.pts = data.dts = data.pts + round(offset / unit)
        return replace(item, programme=self.programme, track=same[0])
