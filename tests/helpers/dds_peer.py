"""A camera and its consumer in one process, with Cyclone's own serialiser and ROS 2's names.

It publishes scene.npy until it has a result, and then prints that and its light as JSON.
"""

import json
import sys
import time
from dataclasses import dataclass

import numpy as np
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.idl import IdlStruct
from cyclonedds.idl.types import float64, int32, sequence, uint8, uint32
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

LOOPBACK = """<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>
<AllowMulticast>false</AllowMulticast></General><Discovery><ParticipantIndex>auto</ParticipantIndex>
<Peers><Peer address="127.0.0.1"/></Peers></Discovery>"""


@dataclass
class Time(IdlStruct, typename="builtin_interfaces::msg::dds_::Time_"):
    sec: int32
    nanosec: uint32


@dataclass
class Header(IdlStruct, typename="std_msgs::msg::dds_::Header_"):
    stamp: Time
    frame_id: str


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
class Vector(IdlStruct, typename="geometry_msgs::msg::dds_::Vector3_"):
    x: float64
    y: float64
    z: float64


@dataclass
class Light(IdlStruct, typename="geometry_msgs::msg::dds_::Vector3Stamped_"):
    header: Header
    vector: Vector


def main(number, camera_is):
    domain, participant = Domain(number, LOOPBACK), DomainParticipant(number)
    kinds = {"reliable": Policy.Reliability.Reliable(10**8), "lossy": Policy.Reliability.BestEffort}
    camera = DataWriter(
        participant, Topic(participant, "rt/camera/image_raw", Image), Qos(kinds[camera_is])
    )
    readers = [
        DataReader(participant, Topic(participant, name, kind), Qos(kinds["reliable"]))
        for name, kind in (("rt/camera/fixed", Image), ("rt/camera/fixed/light", Light))
    ]
    pixels, results = np.load("scene.npy"), {}
    for count in range(1500):
        data = pixels.ravel().tolist()[: -1 if count % 2 else None]  # every other one is damaged
        size = (*pixels.shape[:2], "bgr8", 0, 3 * pixels.shape[1])
        camera.write(
            Image(Header(Time(100 + count // 25, count % 25 * 40_000_000), "eye"), *size, data)
        )
        time.sleep(0.04)
        for reader in readers:
            results |= {type(x).__name__: x.serialize().hex() for x in reader.take()}
        if len(results) == 2:
            break
    print(json.dumps(results))
    return domain


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
