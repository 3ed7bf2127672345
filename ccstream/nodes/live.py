from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from ccstream.core.errors import MediaError, UsageError
from ccstream.core.frame import Frame, stamped, with_transfer_tag
from ccstream.core.params import find_parameter, param
from ccstream.graph.live_node import LiveNode
from ccstream.graph.neighbourhood import neighbourhood_of
from ccstream.live.modes import parse_size
from ccstream.live.pacing import Pacer
from ccstream.media.items import CUT_SHORT, LIVE, Packet
from ccstream.media.locations import TEST, check_location, files_at, is_camera
from ccstream.media.timeline import Timeline
from ccstream.media.urls import check_url, scheme_of
from ccstream.net.address import is_link, parse_address
from ccstream.nodes.saved import restore_settings
from ccstream.ros.locations import is_topic, parse_topic
from ccstream.ros.sensor import SensorControls
from ccstream.support.optional_packages import require

if TYPE_CHECKING:
    from ccstream.live.inbox import Inbox
    from ccstream.live.players import FilePlayer, ScenePlayer
    from ccstream.live.receiver import Receiver
    from ccstream.live.white_balance import WhiteBalance

# The kinds of source that each parameter applies to, if not to all.
_APPLIES = {
    "size": ("camera", "test scene"),
    "rate": ("camera", "test scene", "file"),
    "driver": ("camera",),
    "freeze_white_balance": ("camera",),
    "timeout": ("camera", "stream"),
    "give_up": ("camera", "stream", "link", "topic"),
    "bits": ("topic",),
    "black_level": ("topic",),
}


def _kind_of(source: str) -> str:
    tests = {"camera": is_camera, "link": is_link, "topic": is_topic, "stream": scheme_of}
    return next(
        (k for k, test in tests.items() if test(source)), "test scene" if source == TEST else "file"
    )


class Live(LiveNode):
    """Give the frames of a camera, a stream, a zmq:// link, a ROS 2 topic, test: or a file.

    Each comes at its time, and a source that is lost is reopened.
    The nodes downstream are warmed up before
    the first frame. `streams` carries sound, for `encode` to copy.
    """

    inputs = {}
    outputs = {"frames": Frame, "streams": Packet}

    class Params(SensorControls, kw_only=True):
        source: Annotated[str, param("camera:0, a URL, ros2:/TOPIC, test: or a file.")]
        size: Annotated[
            str | None, param("A camera's size; about 1280x720 if not given. Also for test:.")
        ] = None
        rate: Annotated[
            float | None,
            param(
                "The rate of a camera (about 30 if not given), or of test: or pictures (25).",
                unit="frames a second",
                low=0.01,
                high=1000,
            ),
        ] = None
        freeze_white_balance: Annotated[
            bool, param("Hold the camera's own white balance still until the end.", live=True)
        ] = False
        driver: Annotated[
            Literal["auto", "pyav", "opencv"],
            param("What reads a camera; auto falls back from PyAV to OpenCV."),
        ] = "auto"
        timeout: Annotated[
            float,
            param("Seconds of silence before a source is reopened.", low=0.1, high=600),
        ] = 5.0
        give_up: Annotated[
            float | None,
            param("Fail once a source has been away for this many seconds.", low=0),
        ] = None
        frames: Annotated[int | None, param("Stop after this many frames.", low=1)] = None
        skip: Annotated[bool, param("Give up frames that are late, to stay on time.")] = True
        fresh: Annotated[bool, param("Start without the settings saved by the preview.")] = False

    _feed: "Receiver | Inbox | FilePlayer | ScenePlayer | None" = None
    _white_balance: "WhiteBalance | None" = None
    identity: str | None = None  # what its settings are saved under, once it has opened
    title = ""
    _late = 0
    _failure: MediaError | None = None

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        source = self.params.source
        self._kind = _kind_of(source)
        self._link = parse_address(source, sending=False) if self._kind == "link" else None
        self._topic = parse_topic(source) if self._kind == "topic" else None
        # A lossless link is a file that comes from afar: no frame is late, and times are kept.
        self._whole = bool(self._link and self._link.options.lossless)
        if not (self._link or self._topic):
            (check_url if self._kind == "stream" else check_location)(source)
        self.validate_params(self.params)
        self._size = None if self.params.size is None else parse_size(self.params.size)

    def reads(self) -> list[Path]:
        return files_at(self.params.source, "/dev/stdin") if self._kind == "file" else []

    def open(self) -> None:
        self._feed = feed = self._open_feed()
        self._pacer = Pacer(self.params.skip and not self._whole, lambda: self.stopping)
        self._items: Iterator[Frame | Packet] = (
            with_transfer_tag(x, self.params.transfer) if isinstance(x, Frame) else x
            for x in feed.items()
        )
        self._first: Frame | None = None
        self._sent, self._timeline = 0, Timeline()
        self._zero: Fraction | None = None
        if self._whole or self._kind in ("file", "test scene"):
            self._zero = Fraction(0)
        self._frozen: object = None
        early = []
        for item in self._items:
            early.append(item)
            if isinstance(item, Frame):
                self._first = None if self._whole else item.with_properties(**{LIVE: True})
                break
        self._items = chain(early, self._items)
        self.identity, self.title = feed.identity, feed.name
        self.expected = self.params.frames or (feed.programme.frames if feed.programme else None)

    def produce(self) -> bool:
        if self._first:
            self._prepare(self._first)
        try:
            item = next(self._items, None)
        except MediaError as error:  # raised in `close`, once the sinks have finished their files
            self._failure, item = error, None
        if isinstance(item, Frame):
            self._send_frame(item)
        elif item:
            self._send_sound(item)
        return item is not None and self._sent != self.params.frames

    def flush(self) -> None:
        for item in self._feed.catch_up() if self._feed and self._sent else ():
            self.emit(item, "streams")

    def close(self) -> None:
        try:
            if self._white_balance:
                self._white_balance.restore()
        finally:
            if self._feed:
                self._feed.close()
        if self._failure:
            raise self._failure

    def _open_feed(self) -> "Receiver | Inbox | FilePlayer | ScenePlayer":
        from ccstream.live.players import FilePlayer, ScenePlayer
        from ccstream.live.receiver import Receiver
        from ccstream.live.sources import CameraSource, UrlSource
        from ccstream.live.white_balance import WhiteBalance
        from ccstream.media.read.files import exact_rate

        p = self.params
        rate = p.rate and exact_rate(p.rate)
        if self._link:
            from ccstream.net.ends import start_receiver

            return start_receiver(self._link, p.give_up, lambda: self.stopping)
        if self._topic:
            require("a ROS 2 topic", "rosbags", "cyclonedds")
            from ccstream.ros.live_topics import Subscriber

            return Subscriber(self._topic, p, p.give_up, lambda: self.stopping)
        if self._kind == "test scene":
            return ScenePlayer(self._size, rate)
        if self._kind == "file":
            return FilePlayer(p.source, p.rate, lambda: self.stopping)
        if self._kind == "stream":
            return Receiver(UrlSource(p.source, p.timeout), p.give_up, lambda: self.stopping)
        self._camera = CameraSource(p.source, self._size, rate, p.driver, p.timeout)
        self._white_balance = WhiteBalance()
        return Receiver(self._camera, p.give_up, lambda: self.stopping)

    def _prepare(self, first: Frame) -> None:
        assert self._feed and self.identity
        self._first, around = None, neighbourhood_of(self)
        around.announce(first)
        if not self.params.fresh:
            restore_settings(self.identity, around.downstream())
        around.rehearse(first)
        if programme := self._feed.programme:
            self.emit(Packet(programme, programme.video, None), "streams")

    def _send_frame(self, decoded: Frame) -> None:
        assert self._feed
        if self._white_balance and (camera := self._camera.camera):
            wish = (self._camera.connections, self.params.freeze_white_balance)
            if wish != self._frozen:
                self._frozen = wish
                self._white_balance.apply(camera, wish[1])
        frame = self._pacer.release(decoded, self._feed.ahead)
        if frame is None:
            self._late += 1
            return
        self._zero = frame.time if self._zero is None else self._zero
        self._sent += 1
        # A sender that restarts with other coding can show a frame just before the last one.
        time = self._timeline.place(frame.time - self._zero, frame.duration)
        holds = {LIVE: not self._whole, CUT_SHORT: self._sent == self.params.frames}
        marks = {name: True for name in holds if holds[name]}
        self.emit(stamped(frame, marks, time=time, sequence=self._sent - 1))

    def _send_sound(self, packet: Packet) -> None:
        if self._zero is None:
            return
        if self._zero:
            data = packet.data
            data.pts = data.dts = data.pts - round(self._zero / Fraction(data.time_base))
            if data.pts < 0:
                return
        self.emit(packet, "streams")

    def validate_params(self, params: Any) -> None:
        for name, kinds in _APPLIES.items():
            unchanged = getattr(params, name) == find_parameter(self.Params, name).default
            if self._kind not in kinds and not unchanged:
                words = name.replace("_", "-")
                raise UsageError(f"{words} does not apply to a {self._kind}; leave it out")

    def inactive_params(self) -> list[str]:
        return [name for name, kinds in _APPLIES.items() if self._kind not in kinds]

    def skipped_items(self) -> int:
        return self._late + (self._feed.skipped if self._feed else 0)

    def status_message(self) -> str:
        return self._feed.trouble if self._feed else ""
