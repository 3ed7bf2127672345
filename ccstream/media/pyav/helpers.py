"""Small helpers over PyAV, which also hide how its versions 17 to 19 differ."""

import logging
import re
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import av.logging
from av.sidedata.sidedata import SideData, SideDataContainer

# By FFmpeg's AVFieldOrder. In "tb" and "bt" the fields are stored interleaved.
FIELD_ORDERS = ("unknown", "progressive", "tt", "bb", "tb", "bt")
_DUMPED_ORDERS = {
    "progressive": "progressive",
    "top first": "tt",
    "bottom first": "bb",
    "top coded first": "tb",
    "bottom coded first": "bt",
}
_CHROMA_LOCATIONS = ("left", "center", "topleft", "top", "bottomleft", "bottom")
_logging_lock = threading.Lock()

# How many errors each of FFmpeg's codecs and formats has logged, by its name. For damage that
# they conceal or skip, it is the only sign.
errors_logged: Counter[str] = Counter()


class _ErrorCounter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        errors_logged[record.name.removeprefix("libav.")] += 1


logging.getLogger("libav").addHandler(_ErrorCounter(logging.ERROR))
if av.logging.get_level() is None:  # the program has not asked for FFmpeg's log, so keep it quiet
    av.logging.set_level(av.logging.ERROR)
    av.logging.set_skip_repeated(False)
    logging.getLogger("libav").propagate = False


def open_container(file: Any, mode: str, **arguments: Any) -> Any:
    if isinstance(file, Path):
        file = f"file:{file.absolute()}"  # or a name with a colon is taken for a protocol
    if int(av.__version__.split(".")[0]) < 19:
        arguments["metadata_errors"] = "surrogateescape"  # old files hold tags that are not UTF-8
    return av.open(file, mode, **arguments)  # type: ignore[call-overload]


def versions() -> str:
    return f"PyAV {av.__version__} with FFmpeg {av.ffmpeg_version_info}"


def fraction(value: Any) -> Fraction | None:
    """None where FFmpeg has zero or nothing."""
    return Fraction(value.numerator, value.denominator) if value else None


def is_described(audio: Any) -> bool:
    """Whether probing got as far as this audio stream's first packet."""
    return audio.codec_context is None or bool(audio.codec_context.sample_rate)


def reason(error: Exception) -> str:
    """FFmpeg's own words for a failure, without its numbers and paths."""
    logged = getattr(error, "log", None)
    text = logged[2] if logged else getattr(error, "strerror", None) or str(error)
    return " ".join(text.split()).rstrip(".")


def side_data(frame: av.VideoFrame) -> dict[str, Any]:
    # Not frame.side_data: in PyAV 17 that makes a cycle, which holds the pixels until collected.
    try:
        found = SideDataContainer(frame)  # type: ignore[call-arg]
    except ValueError:  # PyAV 17 meets a type that it has no name for
        return {}
    # Iterating gives the entries in some versions, and their types in others.
    entries = (x if isinstance(x, SideData) else found[x] for x in found)
    return {entry.type.name: entry for entry in entries}


def copy_packet(packet: Any) -> Any:
    """A packet of one's own to change, sharing the data of the original."""
    copy = av.Packet(packet)
    copy.pts, copy.dts, copy.duration = packet.pts, packet.dts, packet.duration
    copy.time_base, copy.is_keyframe = packet.time_base, packet.is_keyframe
    for data in packet.iter_sidedata():
        copy.set_sidedata(data)
    return copy


def own_packet(packet: Any) -> Any:
    """A copy with its own data. A camera's packets are its driver's buffers, which are few."""
    copy = av.Packet(packet.size)
    copy.update(packet)
    copy.pts, copy.dts, copy.duration = packet.pts, packet.dts, packet.duration
    copy.time_base, copy.is_keyframe = packet.time_base, packet.is_keyframe
    return copy


def detached(stream: Any) -> Any:
    """A stream with all of an input stream's parameters, which outlives that one's container."""
    copy: Any = av.open("unused", "w", format="null").add_stream_from_template(stream, opaque=True)
    copy.time_base = stream.time_base
    if stream.type == "video":
        with suppress(ValueError):  # a tag that is not text; the codec then does without
            copy.codec_context.codec_tag = stream.codec_context.codec_tag
    return copy


def adts_filter(source: Any) -> Any:
    """What AAC from MPEG-TS needs on its way into MP4, if `source` is that; else None.

    FFmpeg adds this itself, except to a fragmented file.
    """
    context = source.codec_context
    if source.type != "audio" or context.name != "aac" or context.extradata:
        return None
    return av.BitStreamFilterContext("aac_adtstoasc", source)


def new_decoder(stream: Any) -> Any:
    """A decoder of one's own for an input stream, since several nodes may decode it."""
    if stream.codec_context is None:
        raise ValueError("there is no decoder for this stream")
    # A stream made from a template is PyAV's one way to copy all of a decoder's parameters.
    template = detached(stream)
    context = template.codec_context
    # The template and its container refer to each other, which would keep the decoder and its
    # threads alive until a garbage collection. Closing the container ends that.
    template.container.close()
    context.options = {"pkt_timebase": str(fraction(stream.time_base) or 0)}
    return context


@contextmanager
def captured_log() -> Iterator[list[tuple[int, str, str]]]:
    """This thread's log down to INFO, as the level, name and text of each piece."""
    with _logging_lock, av.logging.Capture() as lines:
        level = av.logging.get_level()
        av.logging.set_level(av.logging.INFO)
        try:
            yield lines
        finally:
            av.logging.set_level(level)


def field_order_and_chroma_location(container: Any, index: int) -> tuple[str, str]:
    """Before version 19, PyAV shows these only in its printed summary of a file."""
    context = container.streams[index].codec_context
    if hasattr(context, "chroma_sample_location"):
        locations = ("unspecified", *_CHROMA_LOCATIONS)
        return FIELD_ORDERS[context.field_order], locations[context.chroma_sample_location]
    with captured_log():
        av.logging.set_libav_level(av.logging.VERBOSE)
        try:
            summary = container.dumps_format()
        finally:
            av.logging.set_libav_level(av.logging.INFO)
    line = re.search(rf"^ *Stream #0:{index}\b.*Video: .*?, \w+\((.*)", summary, re.MULTILINE)
    words = re.split(r", | \(|\)", line[1]) if line else []
    order = next((_DUMPED_ORDERS[w] for w in words if w in _DUMPED_ORDERS), "unknown")
    return order, next((w for w in words if w in _CHROMA_LOCATIONS), "unspecified")


class Filters:
    """A chain of FFmpeg's filters that gives at most one frame for each, set up for `like`."""

    def __init__(self, like: av.VideoFrame, steps: Sequence[tuple[str, str]]) -> None:
        self._graph = graph = av.filter.Graph()
        last = graph.add(
            "buffer",
            f"video_size={like.width}x{like.height}:pix_fmt={like.format.name}:time_base=1/1000"
            f":colorspace={int(like.colorspace)}:range={int(like.color_range)}",
        )
        for name, arguments in [*steps, ("buffersink", "")]:
            step = graph.add(name, arguments or None)
            if name == "paletteuse":  # takes each picture's palette as its second input
                split, palette = graph.add("split"), graph.add("palettegen", "stats_mode=single")
                last.link_to(split)
                split.link_to(palette, 1)
                palette.link_to(step, 0, 1)
                last = split
            last.link_to(step)
            last = step
        graph.configure()

    def __call__(self, frame: av.VideoFrame) -> Any:
        self._graph.push(frame)
        try:
            return self._graph.pull()
        except BlockingIOError:
            return None
