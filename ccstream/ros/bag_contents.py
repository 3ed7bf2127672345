"""What travels from a bag's reader to its writer, besides frames."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Contents:
    """A bag as a whole."""

    name: str  # as it appears in messages
    ros: int  # 1 or 2
    connections: tuple[Any, ...] = ()  # rosbags' own
    storage: str = "sqlite3"
    version: int = 8  # of ROS 2's metadata
    compression: str | None = None  # bz2 or lz4 in ROS 1; file, message or storage in ROS 2
    custom: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Message:
    """One message of a bag. The first of all has only `contents`."""

    position: int = -1
    connection: int = 0  # its place among the connections
    time: int = 0  # nanoseconds, when it was recorded
    data: bytes | None = None  # None where a frame will come in its place
    contents: Contents | None = None
