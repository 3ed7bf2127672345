"""ROS's picture messages, and their bytes in ROS 1 and ROS 2."""

import struct
from dataclasses import dataclass
from functools import cache
from typing import Any

from ccstream.core.frame import Array

IMAGE, COMPRESSED = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
VECTOR = "geometry_msgs/msg/Vector3Stamped"
SECOND = 10**9  # nanoseconds


@dataclass(frozen=True)
class Header:
    stamp: int  # nanoseconds
    frame_id: str
    seq: int = 0  # ROS 1 only


@dataclass(frozen=True, eq=False)
class Image:
    header: Header
    height: int
    width: int
    encoding: str
    is_bigendian: int
    step: int  # bytes from one row to the next
    data: Array


@dataclass(frozen=True, eq=False)
class CompressedImage:
    header: Header
    format: str
    data: Array


Picture = Image | CompressedImage
_CLASSES: dict[str, type[Picture]] = {IMAGE: Image, COMPRESSED: CompressedImage}


@cache
def typestore(ros: int) -> Any:
    """These messages are the same in every distribution."""
    from rosbags.typesys import Stores, get_typestore

    return get_typestore(Stores.ROS1_NOETIC if ros == 1 else Stores.ROS2_HUMBLE)


def warm_up(kind: str) -> None:
    """rosbags loads its types and writes their code when first asked, for up to a second."""
    for name in (kind, VECTOR):
        typestore(2).get_msgdef(name)


def type_of(picture: Picture) -> str:
    return IMAGE if isinstance(picture, Image) else COMPRESSED


def read_picture(data: bytes, kind: str, ros: int) -> Picture:
    """Raises ValueError."""
    from rosbags.serde import SerdeError

    store = typestore(ros)
    try:
        message = (store.deserialize_ros1 if ros == 1 else store.deserialize_cdr)(data, kind)
    except (SerdeError, struct.error, AssertionError, IndexError, ValueError):
        raise ValueError(f"it is no valid {kind.rpartition('/')[2]}") from None
    found = message.header
    header = Header(
        found.stamp.sec * SECOND + found.stamp.nanosec, found.frame_id, getattr(found, "seq", 0)
    )
    names = list(_CLASSES[kind].__dataclass_fields__)[1:]
    return _CLASSES[kind](header, *(getattr(message, name) for name in names))


def picture_bytes(picture: Picture, ros: int) -> bytes:
    return _serialised(type_of(picture), ros, **vars(picture))


def vector_bytes(header: Header, values: Array) -> bytes:
    vector = typestore(2).types["geometry_msgs/msg/Vector3"](*values.tolist())
    return _serialised(VECTOR, 2, header, vector=vector)


def _serialised(kind: str, ros: int, header: Header, **fields: Any) -> bytes:
    store = typestore(ros)
    stamp = store.types["builtin_interfaces/msg/Time"](*divmod(header.stamp, SECOND))
    head = store.types["std_msgs/msg/Header"](*[header.seq] * (ros == 1), stamp, header.frame_id)
    message = store.types[kind](header=head, **fields)
    return bytes((store.serialize_ros1 if ros == 1 else store.serialize_cdr)(message, kind))
