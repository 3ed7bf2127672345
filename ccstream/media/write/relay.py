"""A program that sends the NUT on its standard input to a URL.

PyAV connects and disconnects an output while holding Python's lock and with no deadline, so in
the main process a slow server would stop every node. The first line of the input is the order,
as JSON, which keeps passwords out of the list of processes. It prints OPENED once connected, and
then the reason if it fails.
"""

import faulthandler
import json
import os
import sys
from typing import Any

import av

from ccstream.media.pyav.helpers import adts_filter
from ccstream.support.child_processes import die_with_parent

OPENED = "opened"


def main() -> None:
    die_with_parent()  # while it waits for a client, it would not notice being orphaned
    line = bytearray()
    while not line.endswith(b"\n"):  # unbuffered, since FFmpeg reads the rest
        line += os.read(0, 1) or sys.exit()
    try:
        with av.open("pipe:0", format="nut", options={"probesize": "32"}) as source:
            _relay(source, **json.loads(line))
    except av.FFmpegError as error:
        print(error.strerror, flush=True)
        os._exit(1)  # closing the output might wait on the server


def _relay(source: Any, url: str, muxer: str, options: dict[str, str], waits: list[float]) -> None:
    output = av.open(url, "w", format=muxer, container_options=options)
    streams = [output.add_stream_from_template(stream, opaque=True) for stream in source.streams]
    for stream in streams:
        stream.codec_context.codec_tag = "\0\0\0\0"  # NUT's means nothing to other formats
    filters = [adts_filter(stream) if muxer == "mp4" else None for stream in source.streams]
    _exit_after(waits[0])
    output.start_encoding()
    print(OPENED, flush=True)
    faulthandler.cancel_dump_traceback_later()
    for packet in source.demux():
        if packet.size:
            index, time_base = packet.stream_index, packet.time_base
            packet = filters[index].filter(packet)[0] if filters[index] else packet
            packet.stream, packet.time_base, packet.dts = streams[index], time_base, packet.pts
            _exit_after(waits[1])
            output.mux(packet)
            faulthandler.cancel_dump_traceback_later()
    _exit_after(waits[1])
    output.close()


def _exit_after(seconds: float) -> None:
    """This watchdog, unlike a thread of ours, runs without Python's lock."""
    faulthandler.dump_traceback_later(seconds, exit=True)


if __name__ == "__main__":
    main()
