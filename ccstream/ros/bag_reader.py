"""Read a bag: its colour topics as frames, and everything else as it is."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rosbags import rosbag1, rosbag2
from ruamel.yaml import YAML

from ccstream.core.errors import Error, MediaError, UsageError, unknown
from ccstream.core.frame import Frame, stamped
from ccstream.media.locations import extension
from ccstream.media.timeline import Timeline
from ccstream.ros import log
from ccstream.ros.bag_contents import Contents, Message
from ccstream.ros.encodings import GREY, UNNAMED
from ccstream.ros.locations import METADATA
from ccstream.ros.messages import COMPRESSED, IMAGE, SECOND, read_picture
from ccstream.ros.pictures import TIME_BASE, Decoder, uncompressed
from ccstream.ros.sensor import SensorControls

_LOOKED_AT = 5  # messages of a topic, in case its first ones are damaged
_SAME_CLOCK = 10 * SECOND  # stamps that stray further from the bag's time are on another clock
_COLOURLESS = (*GREY, "depth", "UC1", "SC1", "FC1")  # in a reason that is no surprise to anyone


class SqlitePath(type(Path())):  # type: ignore[misc]
    """rosbags formats paths into URIs for SQLite, where ? # and % would mean something else."""

    def __format__(self, spec: str) -> str:
        return quote(os.fsencode(self))


class _Camera:
    def __init__(self, decoder: Decoder, rate: Fraction) -> None:
        self.decode, self.rate = decoder, rate
        self.timeline = Timeline()
        self.zero: int | None = None
        self.last = (0, 0)  # the stamp of its last picture, and when that was recorded
        self.count = 0


class BagReader:
    def __init__(self, location: str, topics: Sequence[str], sensor: SensorControls) -> None:
        """Without `topics`, it takes all that hold colour."""
        self.name, path = repr(location), SqlitePath(location)
        ros = 1 if extension(location) == "bag" and not os.path.isdir(path) else 2  # noqa: PTH112
        self._reader: Any = None
        try:
            with self._reading(ros):
                reader = (rosbag1.Reader if ros == 1 else rosbag2.Reader)(path)
                reader.open()
                self._reader = reader
                self.contents = self._describe(path, ros)
                self._cameras = self._choose(topics, sensor)
        except BaseException:
            self.close()
            raise
        self.topics = list(self._cameras)
        self.frames = sum(x.msgcount for x in self._connections_of(self.topics))
        self._damaged: Counter[str] = Counter()
        self._reasons: dict[str, str] = {}
        self._first: tuple[int, int] | None = None  # the first picture's stamp and time
        self._missing = 0

    def read(self, others: bool) -> Iterator[tuple[Message, Frame | None]]:
        """Without `others`, only the colour topics are read."""
        every = self._reader.connections
        wanted = list(every) if others else self._connections_of(self.topics)
        self._missing = sum(x.msgcount for x in wanted)
        # A file of a folder may offer other QoS than its metadata says, and would be passed over.
        names = {(x.topic, x.msgtype): x for x in wanted}
        wanted += [
            x for s in self._storages() for x in s.connections if (x.topic, x.msgtype) in names
        ]
        places = {id(x): i for i, x in enumerate(every)}
        with self._reading(self.contents.ros):
            for position, (connection, time, data) in enumerate(self._reader.messages(wanted)):
                if id(connection) not in places:
                    connection = names[connection.topic, connection.msgtype]
                self._missing -= 1
                frame = self._frame(connection, time, data, position)
                yield (
                    Message(position, places[id(connection)], time, None if frame else data),
                    frame,
                )

    def report(self) -> None:
        """Call once the end has been read."""
        for topic, count in self._damaged.items():
            why = self._reasons[topic]
            log.warning(f"{count} messages of {topic} are left as they are; of the first: {why}")
        if self._missing > 0:
            log.warning(f"{self.name} lacks {self._missing} of the messages that its index lists")

    def close(self) -> None:
        if self._reader:
            self._reader.close()

    def _storages(self) -> list[Any]:
        return getattr(getattr(self._reader, "storage", None), "storages", [])

    def _connections_of(self, topics: Sequence[str]) -> list[Any]:
        pictures = (x for x in self._reader.connections if x.msgtype in (IMAGE, COMPRESSED))
        return [x for x in pictures if x.topic in topics]

    def _describe(self, path: Path, ros: int) -> Contents:
        reader = self._reader
        connections = tuple(x._replace(owner=None) for x in reader.connections)
        if ros == 1:
            used = {chunk.decompressor for chunk in reader.chunks.values()}
            kinds = (x for x in ("lz4", "bz2") if rosbag1.reader.decompressors[x] in used)
            return Contents(self.name, 1, connections, compression=next(kinds, None))
        files = self._storages() or [reader.storage]
        mcap = [file for file in files if hasattr(file, "chunks")]
        if any(file.statistics.attachement_count for file in mcap):
            log.warning(f"{self.name} has attachments, which are not copied")
        packed = any(chunk.compression for file in mcap for chunk in file.chunks)
        version = 8
        if path.is_dir():  # ROS 2 Humble cannot read the QoS of version 9
            document = YAML(typ="safe").load((path / METADATA).read_text())
            version = max(document["rosbag2_bagfile_information"]["version"], version)
        return Contents(
            self.name,
            2,
            connections,
            "mcap" if mcap else "sqlite3",
            version,
            reader.compression_mode or ("storage" if packed else None),
            {str(k): str(v) for k, v in (reader.storage.metadata.custom or {}).items()},
        )

    def _choose(self, named: Sequence[str], sensor: SensorControls) -> dict[str, _Camera]:
        known = [x.topic for x in self._connections_of([x.topic for x in self._reader.connections])]
        cameras = {}
        for name in dict.fromkeys(named or known):
            topic = next((x for x in known if x.lstrip("/") == name.lstrip("/")), None)
            if topic is None:
                raise UsageError(f"{self.name}: {unknown('image topic', name, set(known))}")
            first = list(islice(self._reader.messages(self._connections_of([topic])), _LOOKED_AT))
            if (why := self._lack_of_colour(first, bool(named))) is None:
                cameras[topic] = _Camera(Decoder(topic, sensor, bool(named)), self._rate(first))
            elif named:
                raise UsageError(f"{topic} holds no colour pictures ({why}); choose another topic")
            elif any(encoding in why for encoding in UNNAMED):
                log.warning(
                    f"{topic} is left as it is: {why}; if that is BGR, name it with --topic"
                )
            elif first and not any(word in why for word in _COLOURLESS):
                log.warning(f"{topic} is left as it is: {why}")
        if not cameras:
            raise MediaError(f"{self.name} has no topic with colour pictures; check the recording")
        return cameras

    def _lack_of_colour(self, messages: list[Any], insisted: bool) -> str | None:
        why = "it has no messages"
        for connection, _, data in messages:
            try:
                uncompressed(read_picture(data, connection.msgtype, self.contents.ros), insisted)
            except ValueError as error:
                why = str(error)
            else:
                return None
        return why

    def _rate(self, messages: list[Any]) -> Fraction:
        """Nominal, since each frame keeps its own time."""
        times = [time for _, time, _ in messages]
        rate = (len(times) - 1) * SECOND / max(times[-1] - times[0], 1)
        return Fraction(round(rate)) if 0.5 < rate < 1000 else Fraction(25 if rate > 1 else 1)

    def _frame(self, connection: Any, time: int, data: bytes, position: int) -> Frame | None:
        camera = self._cameras.get(connection.topic)
        if camera is None or connection.msgtype not in (IMAGE, COMPRESSED):
            return None
        try:
            picture = read_picture(data, connection.msgtype, self.contents.ros)
            frame = camera.decode(picture, camera.rate, position)
        except UsageError:
            raise
        except ValueError as error:
            self._damaged[connection.topic] += 1
            self._reasons.setdefault(connection.topic, str(error))
            return None
        stamp = picture.header.stamp or time
        self._first = first_stamp, first_time = self._first or (stamp, time)
        if camera.zero is None:  # one for all cameras that share a clock, so that they stay paired
            own = stamp - (time - first_time)
            camera.zero = first_stamp if abs(own - first_stamp) < _SAME_CLOCK else own
        elif stamp <= camera.last[0]:  # its clock was reset or stands still, so go by the bag's
            camera.zero += stamp - camera.last[0] - (time - camera.last[1])
        camera.last = stamp, time
        seconds = round(Fraction(stamp - camera.zero, SECOND) / TIME_BASE) * TIME_BASE
        camera.count += 1
        placed = camera.timeline.place(seconds, frame.duration)
        return stamped(frame, {}, time=placed, sequence=camera.count - 1)

    @contextmanager
    def _reading(self, ros: int) -> Iterator[None]:
        try:
            yield
        except Error:
            raise
        except (FileNotFoundError, PermissionError) as error:
            why = error.strerror or "No such file or directory"
            raise MediaError(f"cannot read {self.name}: {why}; check the path") from error
        except Exception as error:  # from a damaged file, rosbags lets almost any kind through
            tool = "rosbag reindex" if ros == 1 else "ros2 bag reindex' or 'mcap recover"
            why = " ".join(str(error).split()).rstrip(".") or type(error).__name__
            raise MediaError(
                f"{self.name} is no bag, or a damaged one ({why}); '{tool}' may mend it"
            ) from error
