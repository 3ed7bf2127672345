"""The nodes that read and write ROS bags, and publish to ROS 2."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ccstream.core import params
from ccstream.core.errors import UsageError
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.neighbourhood import neighbourhood_of
from ccstream.graph.node import Node
from ccstream.live.pacing import Pacer
from ccstream.media.items import LIVE
from ccstream.media.locations import check_location
from ccstream.nodes.encode import Overwrite, Quality
from ccstream.ros.bag_contents import Message
from ccstream.ros.locations import checked_topic, parse_topic
from ccstream.ros.sensor import SensorControls
from ccstream.support.optional_packages import require

if TYPE_CHECKING:
    from ccstream.ros.bag_reader import BagReader
    from ccstream.ros.bag_writer import BagWriter
    from ccstream.ros.live_topics import Publisher


def _files_of(location: str) -> list[Path]:
    path = Path(location)
    try:
        return [path, *path.iterdir()]
    except OSError:
        return [path]


class ReadBag(Node):
    """Read a ROS 1 or ROS 2 bag.

    `frames` carries the colour topics, each frame with its topic as the property `camera`.
    `messages` carries all the rest, for `write-bag` to copy.
    """

    inputs = {}
    outputs = {"frames": Frame, "messages": Message}

    class Params(SensorControls, kw_only=True):
        source: Annotated[str, param("A .bag, .mcap or .db3 file, or the folder of a ROS 2 bag.")]
        topics: Annotated[list[str], param("Those to take; else all that hold colour.")] = []
        single: Annotated[bool, param("Refuse several topics, as for one video.")] = False
        realtime: Annotated[bool, param("Play it at its own speed.")] = False
        frames: Annotated[int | None, param("Stop after this many frames.", low=1)] = None

    _reader: "BagReader | None" = None

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        check_location(self.params.source)

    def reads(self) -> list[Path]:
        return _files_of(self.params.source)

    def open(self) -> None:
        require("reading a bag", "rosbags")
        from ccstream.ros.bag_reader import BagReader

        p, around = self.params, neighbourhood_of(self)
        self._reader = reader = BagReader(p.source, p.topics, p)
        if p.single and len(reader.topics) > 1:
            raise UsageError(
                "a video, a report or the like takes one camera; choose one with --topic: "
                + ", ".join(reader.topics)
            )
        used = [edge.output for edge in around.edges if edge.source == around.name]
        self._items = reader.read(others="messages" in used or not used)
        self._pacer = Pacer(skip=False, stopping=lambda: self.stopping)
        self.expected, self._sent = reader.frames, 0
        self._announced = False

    def produce(self) -> bool:
        assert self._reader
        if not self._announced:
            self._announced = True
            self.emit(Message(contents=self._reader.contents), "messages")
        message, frame = next(self._items, (None, None))
        if message is None:
            self._reader.report()
            return False
        self.emit(message, "messages")
        if frame:
            self._sent += 1
            self.emit(self._pacer.release(frame, ahead=True) if self.params.realtime else frame)
        return self._sent != self.params.frames

    def close(self) -> None:
        if self._reader:
            self._reader.close()


class WriteBag(Node):
    """Write a ROS bag.

    Connect `messages` to `read-bag.messages` to put each frame back in its place among them.
    Without that, the frames are recorded in a new bag.
    """

    inputs = {"frames": Frame, "messages": Message}
    optional_inputs = ("messages",)
    outputs = {}

    class Params(params.Params):
        sink: Annotated[str, param("A .bag for ROS 1; a folder, a .mcap or a .db3 for ROS 2.")]
        topic: Annotated[
            str | None, param("In a new bag; else the frames' own, or /camera/image_raw.")
        ] = None
        quality: Quality = None
        overwrite: Overwrite = False

    _writer: "BagWriter | None" = None
    _live = False

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        check_location(self.params.sink)
        self._topic = None if self.params.topic is None else checked_topic(self.params.topic)

    def writes(self) -> list[Path]:
        return _files_of(self.params.sink)

    def open(self) -> None:
        require("writing a bag", "rosbags")
        from ccstream.ros.bag_writer import BagWriter

        p, copying = self.params, "messages" in self.connected
        if copying and self._topic:
            raise UsageError("frames from a bag keep their topics; leave topic out")
        self._writer = BagWriter(p.sink, p.overwrite, copying, self._topic, p.quality)

    def process(self, item: Any, port: str) -> None:
        assert self._writer
        if port == "frames":
            self._live = LIVE in item.properties
            self._writer.add_frame(item)
        else:
            self._writer.add_message(item)

    def flush(self) -> None:
        assert self._writer
        self._writer.finish(complete=self._live or not self.interrupted)

    def close(self) -> None:
        if self._writer:
            self._writer.close()


class Publish(Node):
    """Publish frames on a ROS 2 topic, and their light on TOPIC/light."""

    inputs = {"in": Frame}
    outputs = {}

    class Params(params.Params):
        sink: Annotated[
            str, param("Such as ros2:/camera/corrected; JPEG if it ends in /compressed.")
        ]
        quality: Quality = None

    _publisher: "Publisher | None" = None

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self._topic = parse_topic(self.params.sink)
        if self._topic.reliable:
            raise UsageError("a topic is always published reliably; leave out ?reliable")
        if self.params.quality is not None and not self._topic.compressed:
            raise UsageError("quality is for a topic that ends in /compressed; leave it out")

    def open(self) -> None:
        require("a ROS 2 topic", "rosbags", "cyclonedds")
        from ccstream.ros.live_topics import Publisher

        self._publisher = Publisher(self._topic, self.params.quality)

    def process(self, item: Frame, port: str) -> None:
        assert self._publisher
        self._publisher.publish(item)

    def close(self) -> None:
        if self._publisher:
            self._publisher.close()
