"""Makes and inspects media with the ffmpeg command, which shares no code with PyAV's build."""

import json
import shlex
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np

from ccstream.pipeline.correction import correction_graph

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "ccstream" / "examples"
COMMAND = [str(Path(sys.executable).with_name("ccstream"))]
# A moving pattern with a warm cast, far enough from clipping to be corrected.
PATTERN = (
    "testsrc2=s={size}:r=25:d={seconds},hue=s=0.5,format=gbrp,"
    "lutrgb=r=50+val*.7:g=35+val*.6:b=20+val*.45"
)


def run(*arguments, **options):
    """The installed command."""
    options = {"capture_output": True, "text": True, "timeout": 120, **options}
    return subprocess.run([*COMMAND, *map(str, arguments)], check=False, **options)


def correct(source, *sinks, **values):
    """What `ccstream correct` does, without the cost of a new process."""
    return correction_graph(str(source), list(map(str, sinks)), values).run()


def ffmpeg(arguments):
    command = ["ffmpeg", "-v", "error", "-y", "-nostdin", *shlex.split(arguments)]
    done = subprocess.run(command, capture_output=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def clip(name, options="-pix_fmt yuv420p", size="160x120", seconds=1, audio=False, inputs=""):
    sound = f"-f lavfi -i sine=d={seconds}" if audio else ""
    pattern = PATTERN.format(size=size, seconds=seconds)
    ffmpeg(f"-f lavfi -i {pattern} {sound} {inputs} {options} {name}")
    return name


def probe(path, *more):
    shown = more or ("-show_streams", "-show_format", "-show_chapters")
    command = ["ffprobe", "-v", "error", "-of", "json", *shown, f"file:{path}"]
    return json.loads(subprocess.run(command, capture_output=True, timeout=120, check=True).stdout)


def streams(path, kind):
    return [s for s in probe(path)["streams"] if s["codec_type"] == kind]


def video(path):
    return streams(path, "video")[0]


def frames(path):
    return probe(path, "-select_streams", "v:0", "-show_frames")["frames"]


def times(path):
    time_base = Fraction(video(path)["time_base"])
    return [frame["best_effort_timestamp"] * time_base for frame in frames(path)]


def packets(path, selected):
    """The time and the hash of each packet."""
    shown = probe(path, "-select_streams", selected, "-show_packets", "-show_data_hash", "md5")
    return [(float(p["pts_time"]), p["data_hash"]) for p in shown["packets"]]


def raw(path, pixel_format, before=""):
    accurate = "-sws_flags bicubic+accurate_rnd+full_chroma_int"
    output = f"-map 0:v:0 -fps_mode passthrough {accurate} -f rawvideo -pix_fmt {pixel_format} -"
    return ffmpeg(f"{before} -i {path} {output}")


def rgb(path, before=""):
    return np.frombuffer(raw(path, "rgb24", before), np.uint8).reshape(-1, 3).astype(float)


def cast(pixels):
    """The spread of the channels' means, in codes."""
    return np.ptp(np.reshape(pixels, (-1, 3)).mean(0))


def leftovers():
    return list(Path().glob(".ccstream*"))
