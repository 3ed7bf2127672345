"""Latency and throughput beside imagezmq, a link that is cut, and a large bag."""

import argparse
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

import ccstream
from ccstream.core.frame import Array
from ccstream.net.keys import make_keys
from tools.bench.links.ends import Sink, Source

ROUNDS, DEADLINE = 5, 120
CUTS = (0.3, 0.9, 1.5, 4.0, 12.0)  # seconds
Contest = Callable[[Path, int, float], None]


@contextmanager
def started(*arguments: object, inside: str | None = None) -> Iterator["subprocess.Popen[str]"]:
    command = ["ip", "netns", "exec", inside] if inside else []
    command += [sys.executable, "-m", "tools.bench.links.ends", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def in_process(path: Path, frames: int, pause: float) -> None:
    graph = ccstream.Graph().add("source", Source, frames=frames, pause=pause)
    graph.add("sink", Sink, path=path, process=True).connect("source", "sink").run()


def over_tcp(options: str, path: Path, frames: int, pause: float) -> None:
    address = f"zmq://:{free_port()}{options}"
    with started("receive", address, path) as receiver, started("send", address, frames, pause):
        receiver.wait(DEADLINE)


def peer(pattern: str, scheme: str, path: Path, frames: int, pause: float) -> None:
    address = f"tcp://127.0.0.1:{free_port()}" if scheme == "tcp" else f"ipc://{path}.socket"
    with (
        started("peer_receive", address, path, pattern) as receiver,
        started("peer_send", address, frames, pause, pattern),
    ):
        receiver.wait(DEADLINE)


def rows_of(path: Path) -> Array:
    return np.array(json.loads(path.read_text()))


def race(title: str, contests: dict[str, Contest], pause: float, folder: Path) -> None:
    figures: dict[str, list[float]] = {name: [] for name in contests}
    for _ in range(ROUNDS):
        for name, contest in contests.items():
            contest(folder / "rows", 50 if pause else 300, pause)
            _, sent, came = rows_of(folder / "rows")[10:].T
            figure = 1000 * np.median(came - sent) if pause else (len(came) - 1) / np.ptp(came)
            figures[name].append(float(figure))
    print(title)
    first = next(iter(figures.values()))
    for name, values in figures.items():
        print(f"  {name:32} {np.median(values):7.2f}  {np.median(np.divide(values, first)):.2f}x")


def speed(folder: Path) -> None:
    both = {"imagezmq REQ/REP, tcp": partial(peer, "reqrep", "tcp")}
    both["imagezmq PUB/SUB, tcp"] = partial(peer, "pubsub", "tcp")
    latency: dict[str, Contest] = {**both, "imagezmq REQ/REP, ipc": partial(peer, "reqrep", "ipc")}
    latency |= {"process = true": in_process, "zmq://": partial(over_tcp, "")}
    race("Median ms for a 1080p RGB frame, at 30 a second", latency, 1 / 30, folder)
    flood: dict[str, Contest] = {**both, "zmq://?lossless": partial(over_tcp, "?lossless")}
    race("Frames a second, flat out", flood, 0, folder)


@contextmanager
def two_machines() -> Iterator[tuple[str, str, Callable[[bool], None]]]:
    """Their names, and a switch for the wire. A bridge between them hides the cut from both."""
    a, b, hub = (f"ccstream-{os.getpid()}-{x}" for x in ("a", "b", "hub"))

    def ip(words: str) -> None:
        subprocess.run(["ip", *words.split()], check=True)

    with ExitStack() as stack:
        for name in (a, b, hub):
            ip(f"netns add {name}")
            stack.callback(ip, f"netns delete {name}")
        ip(f"-n {hub} link add wire up type bridge")
        for number, name in enumerate((a, b), 1):
            ip(f"-n {hub} link add to{number} up master wire type veth peer eth0 netns {name}")
            ip(f"-n {name} address add 10.77.0.{number}/24 dev eth0")
            ip(f"-n {name} link set eth0 up")
            ip(f"-n {name} link set lo up")
        yield (
            a,
            b,
            lambda whole: ip(f"-n {hub} link set to1 {'master wire' if whole else 'nomaster'}"),
        )


def cuts(folder: Path) -> None:
    for name in "ab":
        make_keys(str(folder / name))
    frames, path = round(30 * (sum(CUTS) + 3 * len(CUTS) + 6)), folder / "rows"
    for options in ("", "&lossless"):
        sink, source = (
            f"zmq://10.77.0.1:5555?key={folder}/{x}.key_secret&allow={folder}/{y}.key{options}"
            for x, y in ("ab", "ba")
        )
        with (
            two_machines() as (a, b, connect),
            started("receive", source, path, inside=b) as receiver,
            started("send", sink, frames // (1 + bool(options)), 1 / 30, 360, inside=a) as sender,
        ):
            mended: list[float] = []
            for seconds in CUTS:
                time.sleep(3 if not options or not mended else 2)
                connect(False)
                time.sleep(seconds)
                connect(True)
                mended.append(time.monotonic())
            codes = receiver.wait(DEADLINE), sender.wait(DEADLINE)
        numbers, _, came = rows_of(path).T
        waits = ", ".join(f"{came[came > x].min() - x:.2f}" for x in mended)
        print(f"{options[1:] or 'live'}: after cuts of {CUTS} s, frames came again in {waits} s")
        once = numbers.tolist() == list(range(frames // 2))
        print(f"  every frame once: {once}; exit codes {codes}" if options else f"  {codes}")


def bags(folder: Path) -> None:
    print("Peak MB and seconds to correct a bag of 720p rgb8")
    for name in ("in.bag", "in.db3", "in.mcap"):
        for frames in (40, 400):
            source, result = folder / name, folder / name.replace("in", "out")
            graph = ccstream.Graph().add("source", Source, frames=frames, pause=0, height=720)
            graph.add("write-bag", sink=source, overwrite=True).connect("source", "write-bag").run()
            command = ["-m", "ccstream", "correct", str(source), str(result), "--method=grey-world"]
            # Through a small process, since a child's peak starts from its parent's size.
            began = time.monotonic()
            peak = int(
                subprocess.check_output([sys.executable, "-c", _PEAK, sys.executable, *command])
            )
            size, seconds = source.stat().st_size / 1e9, time.monotonic() - began
            print(f"  {name:8} {size:5.2f} GB {peak / 1000:5.0f} MB {seconds:5.1f} s")
            source.unlink()
            result.unlink()


_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
PARTS = {"speed": speed, "cuts": cuts, "bags": bags}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.bench.links", description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="cuts needs root, for network namespaces")
    only = parser.parse_args().only
    for name in [only] if only else PARTS:
        if name == "cuts" and os.geteuid():
            print("The cut link is left out: network namespaces need root")
            continue
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](Path(folder))


if __name__ == "__main__":
    main()
