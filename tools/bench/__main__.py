"""Measure ccstream's speed and memory beside its peers, in one run.

    python -m tools.bench --peer PYTHON [--clip FILE] [PART...]

PYTHON is an interpreter that has OpenCV's contrib wheel; `make bench` sets one up. The
clip, by default a generated scene with grain, is given a cast, looped and scaled to 1080p.
Needs ffmpeg.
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

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from tools.bench.frames import FFMPEG, HEIGHT, RATE, WIDTH, frame_speed, sizes_and_depths
from tools.bench.network import network_cost

SECONDS = 20
CCSTREAM = [sys.executable, "-m", "ccstream"]


def make_clip(folder: Path, source: Path | None) -> Path:
    cast = "colorchannelmixer=gg=0.88:bb=0.68," if source else ""  # the scene has its own
    filters = f"{cast}scale={WIDTH}:{HEIGHT},fps={RATE},format=yuv420p"
    if source is None:
        source, filters = folder / "scene.mp4", filters + ",noise=alls=6:allf=t"
        subprocess.run([*CCSTREAM, "correct", "test:", source, "--method", "none"], check=True)
    clip = folder / "clip.mp4"
    looped = ["-stream_loop", "-1", "-i", str(source), "-t", str(SECONDS), "-an"]
    untagged = ["-color_trc", "unknown", "-colorspace", "unknown", "-color_primaries", "unknown"]
    coding = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "20", *untagged]
    subprocess.run([*FFMPEG, *looped, "-vf", filters, *coding, clip], check=True)
    return clip


def measure(command: list[str]) -> tuple[float, float]:
    """Seconds, and peak memory in MB."""
    # A child's peak starts at its parent's, so a small process of its own starts the command.
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    began = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-S", "-c", launcher, *command])
    return time.perf_counter() - began, int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def correct_command(clip: Path, *options: str) -> list[str]:
    return [*CCSTREAM, "correct", str(clip), str(clip.with_name("out.mp4")), "-y", *options]


def transcode_speed(clip: Path) -> None:
    ours = correct_command(clip, "--preset", "veryfast", "--crf", "23")
    coding = ["-c:v", "libx264", "-preset", "veryfast", "-crf", "23"]
    theirs = [*FFMPEG, "-i", str(clip), *coding, str(clip.with_name("out.mp4"))]
    measure([*ours, "--frames", "1"])  # fills the kernel cache
    pairs = [(measure(theirs)[0], measure(ours)[0]) for _ in range(5)]
    print(f"A {SECONDS} s 1080p transcode with x264 veryfast, start-up included (median of 5)")
    print(f"  {'ffmpeg, no filter':46} {statistics.median(a for a, _ in pairs):6.2f} s")
    ratio = statistics.median(a / b for a, b in pairs)
    print(
        f"  {'ccstream correct':46} {statistics.median(b for _, b in pairs):6.2f} s  {ratio:5.2f}x"
    )


def still_speed(clip: Path) -> None:
    still, times = clip.with_name("still.jpg"), []
    subprocess.run([*FFMPEG, "-i", clip, "-frames:v", "1", "-q:v", "2", still], check=True)
    command = [*CCSTREAM, "correct", str(still), str(clip.with_name("out.jpg")), "-y"]
    for _ in range(8):
        began = time.perf_counter()
        cache = {"NUMBA_CACHE_DIR": str(clip.with_name("cache"))}
        subprocess.run(command, env=os.environ | cache, check=True)
        times.append(time.perf_counter() - began)
    print("A 1080p JPEG, from the command's start to its end")
    print(f"  {'first use':46} {times[0]:6.2f} s")
    print(f"  {'after that (median of 7)':46} {statistics.median(times[1:]):6.2f} s")


def memory(clip: Path) -> None:
    longer = clip.with_name("longer.mp4")
    subprocess.run([*FFMPEG, "-stream_loop", "9", "-i", clip, "-c", "copy", longer], check=True)
    print("Peak memory at 1080p")
    for name, command in {
        f"{SECONDS} s, default settings": correct_command(clip),
        f"{SECONDS} s, veryfast": correct_command(clip, "--preset", "veryfast"),
        f"{10 * SECONDS} s, veryfast": correct_command(longer, "--preset", "veryfast"),
    }.items():
        print(f"  {name:46} {measure(command)[1]:6.0f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="frame|network|sizes|still|transcode|memory")
    parser.add_argument("--peer", default=".venv-peer/bin/python", metavar="PYTHON")
    parser.add_argument("--clip", type=Path, metavar="FILE")
    arguments = parser.parse_args()
    parts: dict[str, Callable[[Path], None]] = {
        "frame": lambda clip: frame_speed(clip, arguments.peer),
        "network": network_cost,
        "sizes": sizes_and_depths,
        "still": still_speed,
        "transcode": transcode_speed,
        "memory": memory,
    }
    if strange := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {strange.pop()!r}; choose from {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder:
        clip = make_clip(Path(folder), arguments.clip)
        for name in arguments.parts or parts:
            parts[name](clip)


if __name__ == "__main__":
    main()
