"""Subscribe to a ROS 2 camera, and publish one."""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from fractions import Fraction
from typing import Any

from cyclonedds.core import DDSException, DDSStatus, WaitSet
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.util import duration

from ccstream.core.errors import UsageError
from ccstream.core.frame import Frame
from ccstream.live.inbox import POLL_SECONDS, Inbox
from ccstream.ros import domain
from ccstream.ros.dds_types import TYPES
from ccstream.ros.locations import Topic
from ccstream.ros.messages import (
    COMPRESSED,
    IMAGE,
    SECOND,
    VECTOR,
    picture_bytes,
    read_picture,
    vector_bytes,
    warm_up,
)
from ccstream.ros.pictures import Decoder, Encoder, NoColourError
from ccstream.ros.sensor import SensorControls

_DEPTH = 5  # as in ROS 2's profile for sensor data
_RATE = Fraction(30)  # nominal, since each frame keeps its own time
_SILENT_SECONDS = 5.0
_DISCOVERY_SECONDS = 1.0
_LAST_SECONDS = 1.0  # for the last message to be acknowledged
_RELIABLE = Policy.Reliability.Reliable(duration(milliseconds=100))


def _qos(reliability: Any, *more: Any) -> Any:
    history = Policy.History.KeepLast(_DEPTH)
    plain_cdr = Policy.DataRepresentation(use_cdrv0_representation=True)
    return Qos(reliability, history, Policy.Durability.Volatile, plain_cdr, *more)


class Subscriber(Inbox):
    """Best-effort unless told otherwise, which matches any camera; reliable matches only some."""

    def __init__(
        self,
        topic: Topic,
        sensor: SensorControls,
        give_up: float | None,
        stopping: Callable[[], bool],
    ) -> None:
        super().__init__(str(topic), give_up, stopping)
        self._topic, self._decode = topic, Decoder(topic.name, sensor, insisted=True)
        self._kind = COMPRESSED if topic.compressed else IMAGE
        self._shown = False
        warm_up(self._kind)
        self.start()

    def receive(self) -> None:
        with domain.joined(self._topic.domain) as participant:
            self._listen(participant)

    def _listen(self, participant: Any) -> None:
        # Generators of ROS 2's types differ in whether they end each member's name with a _.
        lenient = Policy.TypeConsistency.AllowTypeCoercion(True, True, True, False, False)
        qos = _qos(_RELIABLE if self._topic.reliable else Policy.Reliability.BestEffort, lenient)
        reader = DataReader(
            participant, domain.topic_in(participant, self._topic.name, self._kind), qos
        )
        reader.set_status_mask(DDSStatus.DataAvailable)
        waits, heard_at = WaitSet(participant), -_SILENT_SECONDS
        waits.attach(reader)
        while not self.closing.is_set():
            waits.wait(duration(seconds=POLL_SECONDS))
            samples = [x for x in reader.take(_DEPTH) if x.sample_info.valid_data]
            if samples:
                heard_at = time.monotonic()
                self.skipped += len(samples) - 1
                self._take(samples[-1].content)
            recent = time.monotonic() - heard_at < _SILENT_SECONDS
            self.note_presence(recent, "" if recent else self._remedy(reader))

    def _take(self, content: bytes) -> None:
        try:
            picture = read_picture(content, self._kind, 2)
            frame = self._decode(picture, _RATE)
        except UsageError:
            raise
        except ValueError as error:
            if isinstance(error, NoColourError) and not self._shown:
                raise UsageError(
                    f"{self.name} holds no colour ({error}); choose another topic"
                ) from None
            return self.refuse(error)
        self._shown = True
        self.put_newest(frame, picture.header.stamp / SECOND or None)

    def _remedy(self, reader: Any) -> str:
        reliable = self._topic.reliable
        if reader.get_subscription_matched_status().current_count:
            lossy = ", and if pictures are being lost, add ?reliable" * (not reliable)
            return f"check that its publisher is sending{lossy}"
        if reader.get_requested_incompatible_qos_status().total_count:
            kind, strict = self._kind.rpartition("/")[2], ", or leave out ?reliable" * reliable
            return f"its publisher does not match, so check that its type is {kind}{strict}"
        check = f"check its name, and that it is in domain {self._topic.domain}"
        if domain.is_confined():
            return f"{check}, or set {domain.RANGE}=SUBNET to look beyond loopback"
        return check


class Publisher:
    """Reliable, which matches every subscriber."""

    def __init__(self, topic: Topic, quality: int | None) -> None:
        self._topic, self._encode = topic, Encoder(quality)
        self._kind = COMPRESSED if topic.compressed else IMAGE
        warm_up(self._kind)
        self._stack = ExitStack()
        participant = self._stack.enter_context(domain.joined(topic.domain))
        light = f"{topic.name.removesuffix('/compressed')}/light"
        self._writers = {
            kind: DataWriter(participant, domain.topic_in(participant, name, kind), _qos(_RELIABLE))
            for name, kind in ((topic.name, self._kind), (light, VECTOR))
        }

        # What is published before subscribers are found is lost, and a clip may be short.
        deadline = time.monotonic() + _DISCOVERY_SECONDS
        while not self._is_heard() and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)

    def publish(self, frame: Frame) -> None:
        if light := frame.properties.get("illuminant"):
            self._write(VECTOR, vector_bytes(self._encode.header_of(frame), light.rgb))
        if self._is_heard():
            self._write(self._kind, picture_bytes(self._encode(frame, self._topic.compressed), 2))

    def close(self) -> None:
        with self._stack, suppress(DDSException):  # which is how it times out
            self._writers[self._kind].wait_for_acks(duration(seconds=_LAST_SECONDS))

    def _is_heard(self) -> bool:
        return bool(self._writers[self._kind].get_publication_matched_status().current_count)

    def _write(self, kind: str, content: bytes) -> None:
        self._writers[kind].write(TYPES[kind].deserialize(content))
