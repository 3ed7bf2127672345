"""Live runs, and real servers on loopback that can be killed and started again."""

import shlex
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

from support import COMMAND, PATTERN

import ccstream

SYSTEM_PYTHON = "/usr/bin/python3"  # the one that has GStreamer's bindings


def eventually(condition, seconds=60):
    """Its first true result. The deadline is only against hanging, never a measure of speed."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    """Without connecting, which would use up a server that takes one client."""
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    return any(row[1].endswith(f":{port:04X}") and row[3] == "0A" for row in rows)


def collector(into):
    class Collect(ccstream.Node):
        outputs = {}

        def process(self, item, port):
            into.append(item)

    return Collect


@contextmanager
def running(**params):
    """A run of one live node, and the list that its frames go to."""
    frames = []
    graph = ccstream.Graph().add("live", **params).add("collect", collector(frames))
    with graph.connect("live", "collect").start() as run:
        yield run, frames


@contextmanager
def process(command, **options):
    arguments = shlex.split(command) if isinstance(command, str) else list(map(str, command))
    options = {"stdin": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **options}
    with subprocess.Popen(arguments, **options) as started:
        try:
            yield started
        finally:
            started.kill()


@contextmanager
def correcting(*arguments, **options):
    """The installed command. Its `said()` is what it has printed so far."""
    log = Path(f"said-{time.monotonic_ns()}.txt")
    with (
        log.open("w") as file,
        process([*COMMAND, "correct", *arguments], stderr=file, **options) as run,
    ):
        run.said = log.read_text
        yield run


@contextmanager
def mjpeg_server(port, wait=True):
    """It listens only until its one client comes, so do not `wait` if that is knocking already."""
    pattern, url = PATTERN.format(size="160x120", seconds=600), f"http://127.0.0.1:{port}/video"
    output = f"-pix_fmt yuvj422p -f mpjpeg -listen 1 {url}"
    with process(f"ffmpeg -nostdin -re -f lavfi -i {pattern} {output}") as server:
        eventually(lambda: not wait or is_listening(port))
        yield server


@contextmanager
def rtsp_server(port, *arguments, wait=True):
    script = Path(__file__).with_name("rtsp_server.py")
    with process([SYSTEM_PYTHON, script, port, *arguments]) as server:
        eventually(lambda: not wait or is_listening(port))
        yield server
