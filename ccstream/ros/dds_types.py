"""ROS 2's types as Cyclone DDS announces them.

Their fields are only for matching. A sample is its bytes, since Cyclone's own serialiser makes
a Python list of a picture's data.
"""

# mypy: disable-error-code="call-arg, misc"

from dataclasses import dataclass
from typing import Any

from cyclonedds.idl import IdlStruct
from cyclonedds.idl.types import float64, int32, sequence, uint8, uint32

from ccstream.ros.messages import COMPRESSED, IMAGE, VECTOR


@dataclass
class Time(IdlStruct, typename="builtin_interfaces::msg::dds_::Time_"):
    sec: int32
    nanosec: uint32


@dataclass
class Header(IdlStruct, typename="std_msgs::msg::dds_::Header_"):
    stamp: Time
    frame_id: str


@dataclass
class Vector3(IdlStruct, typename="geometry_msgs::msg::dds_::Vector3_"):
    x: float64
    y: float64
    z: float64


@dataclass
class Image(IdlStruct, typename="sensor_msgs::msg::dds_::Image_"):
    header: Header
    height: uint32
    width: uint32
    encoding: str
    is_bigendian: uint8
    step: uint32
    data: sequence[uint8]


@dataclass
class CompressedImage(IdlStruct, typename="sensor_msgs::msg::dds_::CompressedImage_"):
    header: Header
    format: str
    data: sequence[uint8]


@dataclass
class Vector3Stamped(IdlStruct, typename="geometry_msgs::msg::dds_::Vector3Stamped_"):
    header: Header
    vector: Vector3


TYPES: dict[str, Any] = {IMAGE: Image, COMPRESSED: CompressedImage, VECTOR: Vector3Stamped}


def _from_bytes(kind: Any, /, data: bytes, **_: Any) -> Any:
    sample = object.__new__(kind)
    sample.content = data
    return sample


for _kind in TYPES.values():
    _kind.serialize = lambda self, **_: self.content
    _kind.deserialize = classmethod(_from_bytes)
