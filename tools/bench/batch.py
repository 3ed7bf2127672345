"""How a batch scales from one worker to two, each worker with a core to itself."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

CCSTREAM = [sys.executable, "-m", "ccstream"]
FFMPEG = ["ffmpeg", "-v", "error", "-y", "-nostdin"]
SECONDS, PIECE, CLIPS = 48, 4, 8


def timed(cores: list[int], *arguments: object) -> tuple[float, dict[str, float]]:
    """Seconds in all, and the workers' seconds by step."""
    began = time.perf_counter()
    said = subprocess.run(
        [*CCSTREAM, *map(str, arguments)],
        preexec_fn=lambda: os.sched_setaffinity(0, cores),
        capture_output=True,
        text=True,
        check=True,
    ).stderr
    steps = re.findall(r"^(\w[a-z ]*?) +([\d.]+) s$", said, re.M)
    return time.perf_counter() - began, {name: float(seconds) for name, seconds in steps}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.bench.batch", description=__doc__)
    parser.add_argument("--clip", type=Path, help="footage to loop; by default a generated scene")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=("short", "long"))
    arguments, cores = parser.parse_args(), sorted(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as name:
        source, folder = arguments.clip or Path(name, "scene.mp4"), Path(name)
        long, short, out = folder / "long.mp4", folder / "short", folder / "out"
        if not arguments.clip:
            timed(cores, "correct", "test:", source, "--method", "none")
        filters = "colorchannelmixer=gg=0.88:bb=0.68,scale=1280:720,fps=25,format=yuv420p"
        coding = f"-t {SECONDS} -an -vf {filters} -preset veryfast -crf 20 -g 50 -sc_threshold 0"
        subprocess.run(
            [*FFMPEG, "-stream_loop", "-1", "-i", source, *coding.split(), long], check=True
        )
        short.mkdir()
        cutting = f"-c copy -f segment -segment_time {SECONDS // CLIPS} -reset_timestamps 1"
        subprocess.run([*FFMPEG, "-i", long, *cutting.split(), short / "%d.mp4"], check=True)
        timed(cores, "correct", long, folder / "warm.mp4", "--frames", 9)

        for title, what in ((f"{CLIPS} short clips", short), ("one long clip", long)):
            if arguments.only not in (None, what.stem):
                continue
            results = []
            for workers in [1, 2] * arguments.rounds:
                shutil.rmtree(out, ignore_errors=True)
                flags = ("--workers", workers, "--piece", PIECE, "--stats")
                results.append(timed(cores[:workers], "batch", what, out, *flags))
            one, two = ([seconds for seconds, _ in results[i::2]] for i in range(2))
            gain = median(a / b for a, b in zip(one, two, strict=True))
            print(f"{title}: {median(one):.1f} s, then {median(two):.1f} s: {gain:.2f}x")
            for step in results[0][1]:
                shares = [steps[step] / sum(steps.values()) for _, steps in results[1::2]]
                print(f"  {step:30} {median(shares):6.1%} of the two workers' time")


if __name__ == "__main__":
    main()
