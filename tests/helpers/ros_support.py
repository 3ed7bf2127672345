"""Messages and bags that are made without the product's code."""

import cv2
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ccstream.media.scene import Room

IMAGE, COMPRESSED = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
OWN = "acme/msg/Odd"
STORES = {1: get_typestore(Stores.ROS1_NOETIC), 2: get_typestore(Stores.ROS2_HUMBLE)}
for store in STORES.values():
    store.register(get_types_from_msg("uint8[] blob # a comment", OWN))
START, STEP = 1_700_000_000_123_456_789, 40_000_000  # nanoseconds
WARM, COOL = (1.0, 0.8, 0.55), (0.6, 0.8, 1.0)
LATCHED = Qos(
    *(QosHistory.KEEP_LAST, 7, QosReliability.BEST_EFFORT, QosDurability.TRANSIENT_LOCAL),
    *(QosTime(1, 2), QosTime(3, 4), QosLiveliness.AUTOMATIC, QosTime(5, 6), False),
)


def scene(gains=WARM, size=(96, 64)):
    """Floats whose mean is grey before the gains."""
    picture = Room(*size).picture(0.0) / 255
    return np.clip(picture / picture.mean((0, 1)) * 0.4, 0, 0.8) * gains


def header(ros, number, frame_id="eye"):
    types = STORES[ros].types
    stamp = types["builtin_interfaces/msg/Time"](*divmod(START + number * STEP - 999, 10**9))
    return types["std_msgs/msg/Header"](*[number + 7] * (ros == 1), stamp, frame_id)


def image(ros, number, pixels, encoding):
    data = np.ascontiguousarray(pixels).view(np.uint8).ravel()
    size = (*pixels.shape[:2], encoding, 0, len(data) // len(pixels))
    return STORES[ros].types[IMAGE](header(ros, number), *size, data)


def compressed(ros, number, pixels, description="bgr8; jpeg compressed bgr8"):
    data = cv2.imencode(".png" if "png" in description else ".jpg", pixels)[1].ravel()
    return STORES[ros].types[COMPRESSED](header(ros, number), description, data)


def robot_messages(ros, count=6):
    left, right = (np.uint8(255 * scene(gains)) for gains in (WARM, COOL))
    for number in range(count):
        yield "/left", image(ros, number, left, "rgb8")
        yield "/odd", STORES[ros].types[OWN](np.arange(number, dtype=np.uint8))
        yield "/right/compressed", compressed(ros, number, right[..., ::-1])
        yield "/depth", image(ros, number, np.full((4, 6), number, np.uint16), "16UC1")
        yield "/mono/compressed", compressed(ros, number, left[..., 1], "mono8; jpeg compressed ")


def write_bag(path, messages, storage=None, mode=None):
    """A ROS 1 bag unless it has a `storage`. A message may be a type and its bytes."""
    ros = 2 if storage else 1
    if storage:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
        writer.set_custom_data("driver", "Ada")
        writer.set_compression(
            rosbag2.CompressionMode[mode or "NONE"], rosbag2.CompressionFormat.ZSTD
        )
        extras = {"offered_qos_profiles": [LATCHED]}
    else:
        writer, extras = rosbag1.Writer(path), {"callerid": "/driver", "latching": 1}
    serialise = STORES[ros].serialize_cdr if storage else STORES[ros].serialize_ros1
    connections, counts = {}, {}
    with writer:
        for index, (topic, message) in enumerate(messages):
            if not isinstance(message, tuple):
                message = message.__msgtype__, serialise(message, message.__msgtype__)
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic, message[0], typestore=STORES[ros], **extras
                )
            counts[topic] = counts.get(topic, -1) + 1
            writer.write(
                connections[topic], START + max(counts.values()) * STEP + index, message[1]
            )
    return path


def read_bag(path):
    """Its connections, and for each message the topic, the time, the bytes and the object."""
    with AnyReader([path], default_typestore=STORES[2]) as reader:
        connections = {x.topic: (x.msgtype, x.msgdef, x.digest, x.ext) for x in reader.connections}
        return connections, [
            (x.topic, time, bytes(data), reader.deserialize(data, x.msgtype))
            for x, time, data in reader.messages()
        ]


def pixels_of(message):
    if hasattr(message, "format"):
        return cv2.imdecode(message.data, cv2.IMREAD_UNCHANGED)
    return message.data.reshape(message.height, message.width, -1)
