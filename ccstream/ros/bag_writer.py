"""Put frames back among the other messages of their bag, in order, or record them in a new one."""

from collections import deque
from dataclasses import replace

from ccstream.core.errors import GraphError, MediaError
from ccstream.core.frame import Frame
from ccstream.media.items import CAMERA, MESSAGE
from ccstream.media.write.staging import writing
from ccstream.ros import log
from ccstream.ros.bag_contents import Message
from ccstream.ros.bag_file import BagFile
from ccstream.ros.messages import picture_bytes, type_of
from ccstream.ros.pictures import Encoder
from ccstream.ros.spool import Spool

DEFAULT_TOPIC = "/camera/image_raw"


class BagWriter:
    """Takes frames and messages in any interleaving, and never waits for either."""

    def __init__(
        self, location: str, overwrite: bool, copying: bool, topic: str | None, quality: int | None
    ) -> None:
        """If `copying`, a bag's messages will be added too. Else frames go to `topic`."""
        self._name, self._file = repr(location), BagFile(location, overwrite)
        self._copying, self._topic, self._quality = copying, topic, quality
        self._encoders: dict[object, Encoder] = {}
        self._spool = Spool(self._file.folder)
        self._queue: deque[Message] = deque()  # their data is in the spool
        self._early: list[Frame] = []
        self._ros = self._frames = 0

    def add_frame(self, frame: Frame) -> None:
        if self._copying and not self._ros:
            return self._early.append(frame)
        self._ros, self._frames = self._ros or self._file.begin(None), self._frames + 1
        camera = frame.properties.get(CAMERA)
        if camera not in self._encoders:
            self._encoders[camera] = Encoder(self._quality)
        if not self._copying:
            topic = self._topic or camera or DEFAULT_TOPIC
            picture = self._encoders[camera](frame, topic.endswith("/compressed") or None)
            connection = self._file.new_connection(topic, type_of(picture))
            data = picture_bytes(picture, self._ros)
            return self._file.write(connection, picture.header.stamp, data)
        position = getattr(frame.properties.get(MESSAGE), "position", None)
        if position is None:
            raise GraphError("a frame is not from the bag; leave the input 'messages' unconnected")
        self._hold(position, picture_bytes(self._encoders[camera](frame), self._ros))
        self._write_ready()

    def add_message(self, message: Message) -> None:
        if message.contents:
            self._ros = self._file.begin(message.contents)
            self._connections = list(map(self._file.copy_connection, message.contents.connections))
            while self._early:
                self.add_frame(self._early.pop(0))
            return
        if message.data is not None:
            self._hold(message.position, message.data)
        self._queue.append(replace(message, data=None))
        self._write_ready()

    def finish(self, complete: bool) -> None:
        if not self._frames:
            if complete:
                raise MediaError(f"no frame arrived for {self._name}; check the source")
            return
        dropped = 0
        while self._queue:
            self._queue.popleft()
            dropped += 1
            self._write_ready()
        if dropped:
            log.warning(f"{self._name} lacks {dropped} pictures that the graph did not pass on")
        self._file.commit(complete)

    def close(self) -> None:
        self._spool.close()
        self._file.close()

    def _hold(self, position: int, data: bytes) -> None:
        with writing(self._name):
            self._spool.put(position, data)

    def _write_ready(self) -> None:
        while self._queue and self._queue[0].position in self._spool:
            message = self._queue.popleft()
            data = self._spool.take(message.position)
            self._file.write(self._connections[message.connection], message.time, data)
