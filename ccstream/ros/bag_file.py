"""One bag on disk, which gets its name only when it is whole."""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import lz4.frame
from rosbags import rosbag1, rosbag2

from ccstream.core.errors import UsageError
from ccstream.media.locations import extension
from ccstream.media.write.staging import Staging, check_replaceable, writing
from ccstream.ros.bag_contents import Contents
from ccstream.ros.bag_reader import SqlitePath
from ccstream.ros.locations import METADATA
from ccstream.ros.messages import typestore

_STORAGES = {"mcap": "mcap", "db3": "sqlite3"}  # of a file that stands alone, by its extension
_UNKNOWN_HASH = "unknown"  # rosbags insists on one, which older bags lack


class BagFile:
    def __init__(self, location: str, overwrite: bool) -> None:
        self._name, self._kind = repr(location), extension(location)
        self._final = final = Path(os.path.realpath(location))
        self._writer: Any = None
        self._connections: dict[object, Any] = {}
        with writing(self._name):
            if final.is_dir():
                self._check_folder(overwrite)
            else:
                check_replaceable(final, overwrite)
            self._staging = Staging(final.parent, overwrite)
        self._staged = self._staging.add(final)
        self.folder = self._staged.parent

    def begin(self, like: Contents | None) -> int:
        """Returns the version of ROS."""
        ros = 1 if self._kind == "bag" else 2
        if like and like.ros == 2 and extension(like.name.strip("'/")) == "bag":
            ros = 2  # a folder that is named so
        if like and like.ros != ros:
            fitting = "a .bag file" if like.ros == 1 else "a folder, a .mcap or a .db3"
            raise UsageError(
                f"{like.name} is a ROS {like.ros} bag, whose messages cannot be copied into "
                f"{self._name}; name {fitting}, and convert it with rosbags-convert"
            )
        self._ros, like = ros, like or Contents("", ros)
        with self._writing():
            self._writer = self._open_ros1(like) if ros == 1 else self._open_ros2(like)
            self._writer.open()
        return ros

    def copy_connection(self, original: Any) -> Any:
        topic, kind, definition = original.topic, original.msgtype, original.msgdef.data
        key = (topic, kind, repr(original.ext), *[definition, original.digest] * (self._ros == 1))
        if key in self._connections:
            return self._connections[key]
        if self._ros == 1:
            details = {"md5sum": original.digest, **original.ext._asdict()}
        else:
            details = {"rihs01": original.digest or _UNKNOWN_HASH, **original.ext._asdict()}
            if not definition and kind in typestore(2).types:  # or no viewer could read an MCAP
                definition = typestore(2).generate_msgdef(kind, ros_version=2)[0]
        with self._writing():
            added = self._writer.add_connection(topic, kind, msgdef=definition, **details)
        return self._connections.setdefault(key, added)

    def new_connection(self, topic: str, kind: str) -> Any:
        if (topic, kind) not in self._connections:
            with self._writing():
                added = self._writer.add_connection(topic, kind, typestore=typestore(self._ros))
            self._connections[topic, kind] = added
        return self._connections[topic, kind]

    def write(self, connection: Any, time: int, data: bytes) -> None:
        with self._writing():
            self._writer.write(connection, time, data)

    def commit(self, complete: bool) -> None:
        with self._writing():
            writer, self._writer = self._writer, None
            if self._ros == 2:
                result = writer.storage.path if self._kind in _STORAGES else writer.path
                _forget_what_is_unknown(writer)
            writer.close()
            if self._ros == 2:
                result.rename(self._staged)
            self._staging.commit(complete)

    def close(self) -> None:
        if self._writer:
            with suppress(OSError, sqlite3.Error):  # the failure that led here has been reported
                self._writer.abort()
        self._staging.close()

    def _check_folder(self, overwrite: bool) -> None:
        names = [path.name for path in self._final.iterdir()]
        own = all(x == METADATA or extension(x.removesuffix(".zstd")) in _STORAGES for x in names)
        if not own or self._kind in _STORAGES:
            raise UsageError(f"{self._name} is a folder with more than a bag; choose another name")
        if not overwrite:
            raise UsageError(f"{self._name} exists; pass -y to replace it, or choose another name")

    def _open_ros1(self, like: Contents) -> Any:
        writer = rosbag1.Writer(self._staged)
        if like.compression:
            writer.set_compression(writer.CompressionFormat[like.compression.upper()])
        if (
            like.compression == "lz4"
        ):  # ROS reads only this kind of frame, and rosbags writes another
            how = {"block_linked": False, "content_checksum": True, "store_size": False}
            writer.compressor = partial(lz4.frame.compress, **how)
        return writer

    def _open_ros2(self, like: Contents) -> Any:
        storage = _STORAGES.get(self._kind, like.storage)
        folder = self.folder / "bag" / self._final.name  # its files are named after it
        plugin = rosbag2.StoragePlugin[storage.upper()]
        writer = rosbag2.Writer(folder, version=9 if like.version > 8 else 8, storage_plugin=plugin)
        writer.path, mode = SqlitePath(folder), like.compression
        if mode and self._kind in _STORAGES:  # the other modes need a folder's metadata
            mode = "storage" if storage == "mcap" else None
        if mode:
            writer.set_compression(
                rosbag2.CompressionMode[mode.upper()], rosbag2.CompressionFormat.ZSTD
            )
        for key, value in like.custom.items():
            writer.set_custom_data(key, value)
        return writer

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with writing(self._name):
            try:
                yield
            except sqlite3.Error as error:
                raise OSError(errno.ENOSPC if "full" in str(error) else 0, str(error)) from error


def _forget_what_is_unknown(writer: Any) -> None:
    writer.connections = [
        x._replace(digest="") if x.digest == _UNKNOWN_HASH else x for x in writer.connections
    ]
    if cursor := getattr(writer.storage, "cursor", None):
        cursor.execute("DELETE FROM message_definitions WHERE encoded_message_definition = ''")
        for table in ("topics", "message_definitions"):
            column = "type_description_hash"
            cursor.execute(f"UPDATE {table} SET {column} = '' WHERE {column} = ?", [_UNKNOWN_HASH])
