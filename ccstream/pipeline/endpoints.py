"""The table of the kinds of source and sink, and the parsing of a location into an endpoint."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Generic, TypeVar

from ccstream.core.errors import UsageError, describe_unexpected
from ccstream.media import locations
from ccstream.media.containers import CONTAINERS, PICTURE_FORMATS
from ccstream.media.locations import PREVIEW, VIRTUAL_CAMERA, device_of, extension
from ccstream.media.urls import SCHEMES, scheme_of
from ccstream.net import address as links
from ccstream.pipeline.kinds import SinkKind, SourceKind
from ccstream.preview import address as preview_address
from ccstream.ros.locations import check_not_part_of_bag, is_bag, is_topic

ENTRY_POINT_GROUP = "ccstream.endpoints"
RECORDING_BACKLOG = 30  # frames: a second, for an encoder that is starting or a disk that is busy
_STREAM_BACKLOG = 4

Kind = TypeVar("Kind", SourceKind, SinkKind)


@dataclass(frozen=True)
class Endpoint(Generic[Kind]):
    location: str  # as the user wrote it
    kind: Kind


Source = Endpoint[SourceKind]
Sink = Endpoint[SinkKind]


def _is_lossless_link(location: str, sending: bool) -> bool:
    return links.is_link(location) and links.parse_address(location, sending).options.lossless


def _is_stream(location: str) -> bool:
    return scheme_of(location) in SCHEMES


# The first kind that matches is taken. If none does, the installed plug-ins are asked.
SOURCE_KINDS = (
    SourceKind(name="camera", spelling="camera:0", matches=locations.is_camera, node="live"),
    SourceKind(name="topic", spelling="ros2:/TOPIC", matches=is_topic, node="live"),
    SourceKind(
        name="lossless link",
        spelling="zmq://HOST:PORT?lossless",
        matches=lambda location: _is_lossless_link(location, sending=False),
        node="live",
        live=False,
    ),
    SourceKind(name="link", spelling="zmq://HOST:PORT", matches=links.is_link, node="live"),
    SourceKind(name="stream", spelling="rtsp://HOST/PATH", matches=_is_stream, node="live"),
    SourceKind(
        name="test scene",
        spelling=locations.TEST,
        matches=lambda location: location == locations.TEST,
        node="live",
        live=False,
    ),
    SourceKind(name="bag", spelling="FILE.bag", matches=is_bag, node="read-bag", live=False),
)
FILE_SOURCE = SourceKind(name="file", spelling="FILE", matches=bool, node="capture", live=False)

BAG_SINK = SinkKind(
    name="bag",
    spelling="FILE.bag",
    matches=is_bag,
    node="write-bag",
    live=False,
    backlog=RECORDING_BACKLOG,
)
SINK_KINDS = (
    SinkKind(
        name="preview",
        spelling="preview:PORT",
        matches=lambda location: device_of(location, PREVIEW) is not None,
        node="preview",
        parameters=lambda location: preview_address.parse_address(location.removeprefix(PREVIEW)),
    ),
    SinkKind(
        name="virtual camera",
        spelling="virtualcam:DEVICE",
        matches=lambda location: device_of(location, VIRTUAL_CAMERA) is not None,
        node="virtualcam",
        parameters=lambda location: {"device": location.removeprefix(VIRTUAL_CAMERA) or None},
    ),
    SinkKind(
        name="lossless link",
        spelling="zmq://HOST:PORT?lossless",
        matches=lambda location: _is_lossless_link(location, sending=True),
        node="send",
        live=False,
        backlog=RECORDING_BACKLOG,
    ),
    SinkKind(name="link", spelling="zmq://HOST:PORT", matches=links.is_link, node="send"),
    SinkKind(name="topic", spelling="ros2:/TOPIC", matches=is_topic, node="publish"),
    BAG_SINK,
    SinkKind(
        name="stream",
        spelling="rtsp://HOST/PATH",
        matches=_is_stream,
        node="encode",
        backlog=_STREAM_BACKLOG,
    ),
    SinkKind(
        name="pipe", spelling="-", matches=locations.is_pipe, node="encode", live=False, backlog=1
    ),
)
FILE_SINK = SinkKind(
    name="file", spelling="FILE", matches=bool, node="encode", live=False, backlog=RECORDING_BACKLOG
)


def parse_source(location: str) -> Source:
    check_not_part_of_bag(location)
    return Endpoint(location, _kind_of(location, SOURCE_KINDS, FILE_SOURCE))


def parse_sink(location: str, may_be_bag_folder: bool = False) -> Sink:
    """A ROS 2 bag is a folder, whose name has no extension or one such as .2024."""
    kind, suffix = _kind_of(location, SINK_KINDS, FILE_SINK), extension(location)
    names_a_type = suffix.isalpha() or suffix in CONTAINERS or suffix in PICTURE_FORMATS
    if may_be_bag_folder and kind is FILE_SINK and not names_a_type:
        kind = BAG_SINK
    return Endpoint(location, kind)


def _kind_of(location: str, built_in: tuple[Kind, ...], file: Kind) -> Kind:
    for kind in built_in:
        if kind.matches(location):
            return kind
    # Looking for plug-ins is slow, so it is done only for a location with a prefix.
    if re.match(r"[A-Za-z][\w+.-]+:", location):
        for plug_in in _installed_kinds():
            if isinstance(plug_in, type(file)) and plug_in.matches(location):
                return plug_in
    if scheme_of(location):  # the stream's node then lists the schemes that it knows
        return next(kind for kind in built_in if kind.name == "stream")
    return file


@cache
def _installed_kinds() -> list[object]:
    from importlib.metadata import entry_points

    kinds: list[object] = []
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        try:
            kind = entry.load()
        except Exception as error:
            why = describe_unexpected(error)
            raise UsageError(f"cannot load {entry.value}: {why}; mend or uninstall it") from error
        if not isinstance(kind, SourceKind | SinkKind):
            raise UsageError(f"{entry.value} is no SourceKind or SinkKind; mend or uninstall it")
        kinds.append(kind)
    return kinds
