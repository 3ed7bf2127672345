"""Measure the live path on a 720p30 MJPEG source. Needs ffmpeg and the `dev` extra.

PYTHON is an interpreter that has OpenCV's contrib wheel; `make bench` sets one up.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import psutil

import ccstream
from ccstream.core.frame import Frame
from ccstream.nodes.live import Live
from tools.bench.live.camera import camera, make_jpegs

SUBJECT = [sys.executable, "-m", "tools.bench.live.subject", "correct"]
PEER = """
import sys, cv2
capture, balancer = cv2.VideoCapture(sys.argv[1]), cv2.xphoto.createGrayworldWB()
frame = balanced = None
while True:
    if sys.argv[2] == "plain":
        balanced = balancer.balanceWhite(capture.read()[1])
    else:
        frame = capture.read(frame)[1]
        balanced = balancer.balanceWhite(frame, balanced)
"""
SETTLE_SECONDS, WINDOW_SECONDS, ROUNDS = 6, 10, 3


def _run_with_sinks(
    url: str, frames: int, pauses: list[float]
) -> tuple[list[Any], tuple[int, int]]:
    """For a sink that takes each pause, frames' ages since decoding and since arriving, in ms."""
    decoded: dict[float, float] = {}

    class Stamping(Live):
        def _send_frame(self, frame: Frame) -> None:
            decoded[frame.captured] = time.monotonic()
            super()._send_frame(frame)

    def sink(pause: float, ages: list[tuple[float, float]]) -> type[ccstream.Node]:
        class Sink(ccstream.Node):
            outputs = {}

            def process(self, item: Frame, port: str) -> None:
                now = time.monotonic()
                assert np.ptp(item.properties["illuminant"].rgb) > 0, "give a stronger cast"
                ages.append((now - decoded[item.captured], now - item.captured))
                time.sleep(pause)

        return Sink

    graph = ccstream.Graph().add("live", Stamping, source=url, frames=frames, fresh=True)
    graph.add("estimate").add("balance").connect("live", "estimate", "balance", capacity=1)
    graph.add("preview", port=0).connect("balance", "preview", policy="latest")
    graph.connect("estimate", "preview.before", policy="latest")
    ages: list[list[tuple[float, float]]] = [[] for _ in pauses]
    for i, pause in enumerate(pauses):
        graph.add(f"sink{i}", sink(pause, ages[i])).connect("balance", f"sink{i}", policy="latest")
    with graph.start() as run:
        before, after = (_dropped_by(run, count) for count in (30, frames - 5))
        run.wait()
    # A slow sink's last frame has waited for it, since the source had stopped.
    return [1000 * np.array(x[:-1]) for x in ages], (before, after - before)


def _dropped_by(run: Any, frames: int) -> int:
    """Read on the way, since a camera's frames also pile up while a run starts and ends."""
    while run.stats["live"].emitted < frames and not run.wait(0.05):
        pass
    return run.stats["live"].dropped + run.stats["sink0"].dropped


def latency(clip: Path | None, peer: str) -> None:
    with camera(make_jpegs(clip, "1280:720")) as url:
        (ages, slow), dropped = _run_with_sinks(url, 1800, [0, 0.2])
    print("Latency over 60 s, in ms")
    for name, column in (("decoded frame", 0), ("packet's arrival", 1)):
        median, worst = np.percentile(ages[:, column], [50, 99])
        print(f"  from the {name} to a sink: median {median:.2f}, 99th percentile {worst:.2f}")
    print(f"  frames dropped: {dropped[0]} up to the first second's end, and {dropped[1]} after it")
    print(
        f"  age at a second sink that takes 5 a second: median {np.median(slow[:, 1]):.0f}, "
        f"oldest {slow[:, 1].max():.0f}, oldest after the first second {slow[5:, 1].max():.0f}"
    )


def _cpu_share(command: list[str]) -> float:
    with psutil.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            time.sleep(SETTLE_SECONDS)
            process.cpu_percent()
            time.sleep(WINDOW_SECONDS)
            assert process.poll() is None, f"{command} has failed"
            return process.cpu_percent()
        finally:
            process.kill()


def cpu(clip: Path | None, peer: str) -> None:
    with camera(make_jpegs(clip, "1280:720")) as url:
        subprocess.run([*SUBJECT, url, "virtualcam:", "--frames", "1"], check=True)  # compiles
        commands = {
            "OpenCV's loop": [peer, "-c", PEER, url, "plain"],
            "OpenCV's loop, reusing its buffers": [peer, "-c", PEER, url, "reuse"],
            "ccstream, to preview:": [*SUBJECT, url, "preview:0"],
            "ccstream, to virtualcam: and preview:": [*SUBJECT, url, "virtualcam:", "preview:0"],
        }
        rounds = [{name: _cpu_share(x) for name, x in commands.items()} for _ in range(ROUNDS)]
    print(f"CPU, as a share of one core (median of {ROUNDS} windows of {WINDOW_SECONDS} s)")
    for name in commands:
        ratio = statistics.median(shares[name] / shares["OpenCV's loop"] for shares in rounds)
        print(f"  {name:40} {statistics.median(x[name] for x in rounds):5.1f}% {ratio:5.2f}x")


def endurance(clip: Path | None, peer: str) -> None:
    print("Over 100,000 small frames at 400 a second, from a source that hangs up 50 times")
    with (
        tempfile.TemporaryDirectory() as folder,
        camera(make_jpegs(clip, "320:180"), 400, frames=2200) as url,
    ):
        report, sinks = Path(folder, "report"), ["virtualcam:", "preview:0", f"{folder}/out.mkv"]
        command = [*SUBJECT, url, *sinks, "--preset", "ultrafast", "--report", str(report)]
        with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                returns = (line for line in process.stderr if "is back" in line)
                for number, _ in enumerate(returns, 1):
                    if number % 10 and number != 2:
                        continue
                    frames, memory = report.read_bytes().count(b"\n"), process.memory_info().rss
                    print(
                        f"  {number:3} reconnections {frames:7} frames {memory / 1e6:6.1f} MB "
                        f"{process.num_threads():3} threads {process.num_fds():3} descriptors",
                        flush=True,
                    )
                    if number >= 50 and frames >= 100_000:
                        break
            finally:
                process.kill()


def main() -> None:
    parts: dict[str, Callable[[Path | None, str], None]] = {
        part.__name__: part for part in (latency, cpu, endurance)
    }
    parser = argparse.ArgumentParser(prog="python -m tools.bench.live", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--peer", default=".venv-peer/bin/python", metavar="PYTHON")
    parser.add_argument("--clip", type=Path, metavar="FILE")
    arguments = parser.parse_args()
    if strange := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {strange.pop()!r}; choose from {', '.join(parts)}")
    for name in arguments.parts or parts:
        parts[name](arguments.clip, arguments.peer)


if __name__ == "__main__":
    main()
