"""The work on one frame, on one thread: beside the peers, and at each size and depth."""

import statistics
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

import ccstream
from ccstream.core.frame import Array, Frame, guess_tags
from ccstream.core.layout import LAYOUTS

WIDTH, HEIGHT, RATE = 1920, 1080, 25
FRAMES, ROUNDS = 75, 9  # consecutive frames, as the tracker meets them
FFMPEG = ["ffmpeg", "-v", "error", "-y", "-nostdin"]
Round = Callable[[], float]  # gives seconds a frame

# Times one round of the frames for each line that it reads. Its buffers are made once, which
# is OpenCV at its best.
PEER = """
import sys, time, cv2, numpy
cv2.setNumThreads(1)
frames = numpy.fromfile(sys.argv[1], "uint8").reshape(-1, 1620, 1920)
arrays = [cv2.cvtColor(frame, cv2.COLOR_YUV2BGR_I420) for frame in frames]
balancer = cv2.xphoto.createGrayworldWB()
bgr = balanced = yuv = None
print(cv2.__version__, flush=True)
for line in sys.stdin:
    began = time.perf_counter()
    if line.strip() == "alone":
        for array in arrays:
            balanced = balancer.balanceWhite(array, balanced)
    else:
        for frame in frames:
            bgr = cv2.cvtColor(frame, cv2.COLOR_YUV2BGR_I420, bgr)
            balanced = balancer.balanceWhite(bgr, balanced)
            yuv = cv2.cvtColor(balanced, cv2.COLOR_BGR2YUV_I420, yuv)
    print((time.perf_counter() - began) / len(frames), flush=True)
"""


def raw_frames(clip: Path, count: int, size: tuple[int, int], name: str, *filters: str) -> Array:
    chain = ",".join([f"scale={size[0]}:{size[1]}", *filters, f"format={name}"])
    output = ["-frames:v", str(count), "-vf", chain, "-f", "rawvideo", "-"]
    data = subprocess.check_output([*FFMPEG, "-i", str(clip), *output])
    return np.frombuffer(data, LAYOUTS[name].dtype).reshape(count, size[1] * 3 // 2, size[0])


def as_frames(samples: Array, name: str = "yuv420p", **tags: str) -> list[Frame]:
    layout, (height, width) = LAYOUTS[name], (samples.shape[1] * 2 // 3, samples.shape[2])
    coding = replace(guess_tags(layout, WIDTH, HEIGHT), **tags)  # type: ignore[arg-type]
    planes = [(x[:height], *x[height:].reshape(2, height // 2, width // 2)) for x in samples]
    return [Frame(each, layout, coding, Fraction(i, RATE)) for i, each in enumerate(planes)]


def our_round(frames: list[Frame], method: str = "auto", **controls: object) -> Round:
    def run() -> float:
        with (
            ccstream.Harness("estimate", method=method, **controls) as estimate,
            ccstream.Harness("balance") as balance,
        ):
            began, corrected = time.perf_counter(), 0
            for frame in frames:
                (estimated,) = estimate.push(frame)
                corrected += balance.push(estimated)[0] is not estimated
                balance.outputs["out"].clear()
            seconds = time.perf_counter() - began
        # A frame that is judged right skips the kernel, and would flatter the figure.
        assert corrected == len(frames), f"{method} left frames untouched; give a stronger cast"
        return seconds / len(frames)

    return run


def each_of(items: list[Array], start: Callable[[], Callable[[Array, float], object]]) -> Round:
    def run() -> float:
        work, began = start(), time.perf_counter()
        for i, item in enumerate(items):
            work(item, i / RATE)
        return (time.perf_counter() - began) / len(items)

    return run


def ffmpeg_round(samples: Array) -> Round:
    """Its grayworld filter with the conversions that it needs, on three frames: it is slow."""
    pictures = [av.VideoFrame.from_ndarray(x.copy(), format="yuv420p") for x in samples[:3]]
    graph = av.filter.Graph()
    graph.threads = 1
    source = graph.add_buffer(
        width=WIDTH, height=HEIGHT, format=pictures[0].format, time_base=Fraction(1, RATE)
    )
    steps = [graph.add("grayworld"), graph.add("format", "yuv420p"), graph.add("buffersink")]
    graph.link_nodes(source, *steps).configure()

    def run() -> float:
        began = time.perf_counter()
        for picture in pictures:
            graph.push(picture)
            graph.pull()
        return (time.perf_counter() - began) / len(pictures)

    return run


@contextmanager
def opencv(python: str, samples: Path) -> Iterator[tuple[str, Callable[[str], float]]]:
    pipe, command = subprocess.PIPE, [python, "-c", PEER, str(samples)]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as peer:

        def ask(what: str) -> float:
            assert peer.stdout
            print(what, file=peer.stdin, flush=True)
            return float(peer.stdout.readline())

        assert peer.stdout
        yield peer.stdout.readline().strip(), ask


def compare(title: str, rounds: Mapping[str, Round], repeats: int = ROUNDS) -> None:
    """Prints each one's time, and its speed against the first."""
    # Taking turns spreads a busy neighbour over all of them; the first turn warms up.
    timings = [{name: run() for name, run in rounds.items()} for _ in range(repeats + 1)][1:]
    print(f"{title} (median of {repeats} rounds)")
    for name in rounds:
        milliseconds = 1000 * statistics.median(t[name] for t in timings)
        ratio = statistics.median(t[next(iter(rounds))] / t[name] for t in timings)
        print(f"  {name:46} {milliseconds:7.2f} ms {ratio:6.3f}x", flush=True)


def frame_speed(clip: Path, peer_python: str) -> None:
    samples = raw_frames(clip, FRAMES, (WIDTH, HEIGHT), "yuv420p")
    samples.tofile(clip.with_suffix(".yuv"))
    frames, copy = as_frames(samples), np.empty_like(samples[0])
    arrays = [cv2.cvtColor(x, cv2.COLOR_YUV2BGR_I420) for x in samples]
    with opencv(peer_python, clip.with_suffix(".yuv")) as (version, ask):
        rounds = {
            f"OpenCV {version} GrayworldWB with conversions": lambda: ask("whole"),
            "FFmpeg grayworld with conversions": ffmpeg_round(samples),
            "a memory copy": each_of(list(samples), lambda: lambda x, _: np.copyto(copy, x)),
            "ccstream auto": our_round(frames),
            "ccstream auto, sRGB curve": our_round(as_frames(samples, transfer="srgb")),
            "ccstream auto, identity basis": our_round(frames, basis="identity"),
            "ccstream local": our_round(frames, "local"),
        }
        compare("One 1080p yuv420p frame on one thread", rounds)
        rounds = {
            f"OpenCV {version} GrayworldWB": lambda: ask("alone"),
            "ccstream.Corrector": each_of(arrays, lambda: ccstream.Corrector(order="bgr")),
        }
        compare("One 1080p BGR array on one thread", rounds)


def sizes_and_depths(clip: Path) -> None:
    rounds = {}
    for width, height in ((1920, 1080), (854, 480), (1280, 720), (3840, 2160), (7680, 4320)):
        run = our_round(as_frames(raw_frames(clip, 25, (width, height), "yuv420p")))
        rounds[f"{height}p"] = lambda run=run, area=width * height / 1e6: run() / area
    compare("A megapixel of yuv420p, over a clip's first second", rounds, 5)
    to_hlg = "zscale=tin=709:pin=709:min=709:rin=tv:t=arib-std-b67:p=2020:m=2020_ncl:npl=200"
    hlg = raw_frames(clip, FRAMES, (WIDTH, HEIGHT), "yuv420p10le", "format=yuv420p10le", to_hlg)
    tags = {"transfer": "hlg", "primaries": "bt2020", "matrix": "bt2020"}
    depths = {
        "8 bits": our_round(as_frames(raw_frames(clip, FRAMES, (WIDTH, HEIGHT), "yuv420p"))),
        "10-bit HLG": our_round(as_frames(hlg, "yuv420p10le", **tags)),
    }
    compare("One 1080p frame", depths)
