"""Send video to a URL, and go on after its server has gone and come back."""

import json
import os
import select
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ccstream.core.errors import MediaError
from ccstream.core.frame import Frame
from ccstream.media import log
from ccstream.media.containers import CONTAINERS
from ccstream.media.items import LIVE, Packet
from ccstream.media.locations import shown
from ccstream.media.orientation import upright
from ccstream.media.pipes import STALL_SECONDS, PipeWriter
from ccstream.media.urls import OWN_MUXERS, for_ffmpeg, scheme_of
from ccstream.media.write import relay
from ccstream.media.write.codecs import Quality
from ccstream.media.write.video_writer import VideoWriter
from ccstream.support.backoff import Backoff

TIMEOUT = 5.0  # seconds, to connect and to send one packet
_MUXER_OPTIONS = {
    "mpegts": {"omit_video_pes_length": "0"},  # or a receiver waits for the next frame's start
    "flv": {"flvflags": "no_duration_filesize"},
    "mp4": {"movflags": "delay_moov+default_base_moof", "frag_duration": "100000"},
    "matroska": {"live": "1", "cluster_time_limit": "0"},
    "webm": {"live": "1", "cluster_time_limit": "0"},
    "rtsp": {"rtsp_transport": "tcp"},
}
_DATAGRAM = "1316"  # bytes: seven TS packets, the most that fit in an Ethernet frame


class StreamWriter:
    """Failing to connect at first is an error. Later, a live source's frames wait for no one."""

    def __init__(
        self,
        url: str,
        kind: str,
        quality: Quality,
        side_streams: bool,
        stopping: Callable[[], bool],
    ) -> None:
        self._url, self._kind, self._name = for_ffmpeg(url), kind, shown(url, "")
        self._quality = replace(quality, delivery="stream")
        self._side_streams, self._stopping = side_streams, stopping
        self._listening = "listen" in url.partition("?")[2]
        self._announcement: Packet | None = None
        self._reached = self._was_open = self._live = self._away = False
        self._backoff, self._retry_at = Backoff(), 0.0
        self._writer: VideoWriter | None = None
        self._relay: subprocess.Popen[bytes] | None = None
        self._start()

    def add_frame(self, frame: Frame) -> None:
        self._live = LIVE in frame.properties
        if self._writer is None and time.monotonic() >= self._retry_at and not self._stopping():
            self._start()
        self._send(lambda writer: writer.add_frame(upright(frame)))  # few formats carry a rotation
        if self._away and relay.OPENED in self._hear():
            self._away = False
            log.info(f"{self._name} is back")

    def add_packet(self, packet: Packet) -> None:
        self._announcement = replace(packet, track=packet.programme.video, data=None)
        self._send(lambda writer: writer.add_packet(packet))

    def finish(self, complete: bool, flush: bool = True) -> None:
        self._send(lambda writer: writer.finish(complete, flush))
        if self._writer and (why := self._end(1 if self._stopping() else 2 * TIMEOUT)):
            self._lost(why, final=True)

    def close(self) -> None:
        self._end(0)

    def _start(self) -> None:
        scheme = scheme_of(self._url) or ""
        muxer = OWN_MUXERS.get(scheme, CONTAINERS[self._kind].muxer)
        options = {"flush_packets": "1", "max_delay": "0", "max_interleave_delta": "1"}
        options |= _MUXER_OPTIONS.get(muxer, {}) | {"tcp_nodelay": "1"}
        options |= {"pkt_size": _DATAGRAM} if scheme in ("udp", "srt") else {}
        waits = [STALL_SECONDS if self._listening else TIMEOUT, TIMEOUT]
        order = {"url": self._url, "muxer": muxer, "options": options, "waits": waits}
        self._relay = process = subprocess.Popen(
            [sys.executable, "-m", relay.__name__],
            cwd=Path(__file__).parents[3],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # so that Ctrl-C lets it send the end of the stream
        )
        assert process.stdin
        self._said = b""
        self._began = time.monotonic()
        pipe = PipeWriter(process.stdin.fileno(), self._stopping)
        pipe.write(json.dumps(order).encode() + b"\n")
        try:
            self._writer = VideoWriter(
                self._url, self._kind, self._quality, False, self._side_streams, pipe
            )
        except BaseException:
            pipe.close()
            self.close()
            raise
        if self._announcement:
            self._writer.add_packet(self._announcement)

    def _send(self, action: Callable[[VideoWriter], None]) -> None:
        if self._writer is None or self._relay is None:
            return
        try:
            action(self._writer)
        except MediaError as error:
            if not isinstance(error.__cause__, OSError):
                raise
            self._lost(self._end(0.5) or "it stopped taking video")

    def _hear(self) -> str:
        """What the relay has said so far. Windows cannot tell without waiting."""
        output = self._relay.stdout if self._relay and os.name != "nt" else None
        if output and select.select([output], [], [], 0)[0]:
            self._said += output.read(4096)
        return self._said.decode(errors="replace") if output else ""

    def _end(self, patience: float) -> str | None:
        """Let the relay finish, and say what went wrong if anything did."""
        writer, process, self._writer, self._relay = self._writer, self._relay, None, None
        if process is None:
            return None
        if not patience:
            process.kill()
        if writer:
            writer.close()
        with process:
            assert process.stdin and process.stdout
            process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(patience)
            process.kill()
            lines = (self._said + process.stdout.read()).decode(errors="replace").splitlines()
        self._reached = relay.OPENED in lines
        self._was_open |= self._reached
        reasons = [line for line in lines if line != relay.OPENED]
        return None if process.returncode == 0 else (reasons or ["it does not answer"])[-1]

    def _lost(self, why: str, final: bool = False) -> None:
        if self._stopping() and (self._was_open or why == "it does not answer"):
            return
        awaiting = self._listening and time.monotonic() - self._began > STALL_SECONDS
        if not (self._live and (self._was_open or awaiting)):
            remedy = "check the address, and that its server is running"
            raise MediaError(f"cannot send to {self._name}: {why}; {remedy}")
        if self._reached:
            self._away = True
            log.warning(f"lost {self._name}: {why}{'' if final else '; reconnecting'}")
        self._retry_at = time.monotonic() + self._backoff.next(time.monotonic() - self._began)
