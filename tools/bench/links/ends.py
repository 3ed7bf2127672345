"""The two ends of each contest, as nodes and as programs: python -m tools.bench.links.ends …

A sender stamps each 1080p frame with the system's monotonic clock, which all processes share.
A receiver reads one byte of each page, and at the end writes each frame's number and two times.
"""

import json
import sys
import time
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import imagezmq
import numpy as np

import ccstream
from ccstream.core.frame import Array

_WARM_SECONDS = 1.0  # for a subscriber to join


def pictures(height: int) -> list[Array]:
    """Several, so that they are not all in the processor's cache."""
    random = np.random.default_rng(0)
    return [random.integers(0, 256, (height, height * 16 // 9, 3), np.uint8) for _ in range(8)]


def arrival(number: int, sent: float, pixels: Array) -> tuple[int, float, float]:
    pixels.reshape(-1)[::4096].sum()
    return number, sent, time.monotonic()


class Source(ccstream.Node):
    inputs = {}

    class Params(ccstream.Params):
        frames: int
        pause: float
        height: int = 1080

    def open(self) -> None:
        self._frames = list(map(ccstream.Frame.from_array, pictures(self.params.height)))
        self._count = 0

    def produce(self) -> bool:
        time.sleep(self.params.pause if self._count else _WARM_SECONDS)
        frame = replace(self._frames[self._count % 8], time=Fraction(self._count, 30))
        self.emit(frame.with_properties(number=self._count, sent=time.monotonic()))
        self._count += 1
        return self._count < self.params.frames


class Sink(ccstream.Node):
    outputs = {}

    class Params(ccstream.Params):
        path: str

    def open(self) -> None:
        self._rows: list[tuple[int, float, float]] = []

    def process(self, item: ccstream.Frame, port: str) -> None:
        self._rows.append(
            arrival(item.properties["number"], item.properties["sent"], item.planes[0])
        )

    def close(self) -> None:
        Path(self.params.path).write_text(json.dumps(self._rows))


def send(address: str, frames: str, pause: str, height: str = "1080") -> None:
    graph = ccstream.Graph().add(
        "source", Source, frames=int(frames), pause=float(pause), height=int(height)
    )
    graph.add("send", sink=address).connect("source", "send").run()


def receive(address: str, path: str, give_up: str = "60") -> None:
    graph = ccstream.Graph().add("live", source=address, fresh=True, give_up=float(give_up))
    graph.add("sink", Sink, path=path).connect("live", "sink").run()


def peer_send(address: str, frames: str, pause: str, pattern: str) -> None:
    images = pictures(1080)
    with imagezmq.ImageSender(address, pattern == "reqrep") as sender:
        for number in range(int(frames)):
            time.sleep(float(pause) if number else _WARM_SECONDS)
            sender.send_image([number, time.monotonic()], images[number % 8])
        sender.send_image(None, images[0][:1])


def peer_receive(address: str, path: str, pattern: str) -> None:
    rows = []
    with imagezmq.ImageHub(address, pattern == "reqrep") as hub:
        while True:
            said, image = hub.recv_image()
            if pattern == "reqrep":
                hub.send_reply()
            if said is None:
                break
            rows.append(arrival(said[0], said[1], image))
    Path(path).write_text(json.dumps(rows))


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
