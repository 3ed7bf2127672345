"""The installed command: pipes, signals, the terminal, names and start-up."""

import os
import pty
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import av
import numpy as np
import pytest
from support import COMMAND, cast, clip, correct, ffmpeg, leftovers, run, video

from ccstream.cli.correct import correct as correct_command
from ccstream.light.methods import METHODS

Y4M_HEADER = b"YUV4MPEG2 W64 H48 F25:1 Ip A1:1 C420jpeg\n"
Y4M_FRAME = b"FRAME\n" + bytes([120]) * (64 * 48) + bytes([110]) * 768 + bytes([140]) * 768


def pictures(path):
    with av.open(f"file:{path}") as container:
        return [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]


def start(*arguments, **options):
    return subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, **options)


def wait_for_output(process, pattern=".ccstream*/*"):
    deadline = time.monotonic() + 60
    while not any(path.stat().st_size > 100 for path in Path().glob(pattern)):
        if process.poll() is not None or time.monotonic() > deadline:
            process.kill()
            pytest.fail("nothing was written")
        time.sleep(0.02)


def test_demo():
    assert run("demo").returncode == 0
    shown = np.array(pictures("demo/before-after.mp4")[::25])
    assert shown.shape == (8, 360, 1280, 3)
    before, after = shown[:, 30:, :640], shown[:, 30:, 640:]
    assert min(map(cast, before)) > 20 and max(map(cast, after)) < 10
    assert run("demo").returncode == 2


@pytest.mark.parametrize("arguments", [["--help"], ["correct", "--help"], ["nodes"]])
def test_help_loads_neither_numba_nor_pyav(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "ccstream", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded and not loaded & {"numba", "av", "cv2", "llvmlite"}


def test_y4m_through_pipes():
    stream = Y4M_HEADER + Y4M_FRAME * 7
    same = run("correct", "-", "-", "--method", "none", input=stream, text=False)
    assert same.stderr == b"" and same.stdout.partition(b"\n")[2] == Y4M_FRAME * 7
    fixed = run("correct", "-", "-", "--method", "grey-world", input=stream, text=False)
    assert set(fixed.stdout[-2 * 768 :]) == {128}
    assert b"standard input is empty" in run("correct", "-", "-", input=b"", text=False).stderr


@pytest.mark.usefixtures("needs_ffmpeg")
def test_a_pipe_in_another_format_carries_audio():
    source = ffmpeg(f"-i {clip('in.mp4', audio=True)} -c copy -f matroska -")
    done = run("correct", "-", "-", "--format", "mkv", input=source, text=False)
    Path("out.mkv").write_bytes(done.stdout)
    assert done.stderr == b"" and video("out.mkv")["codec_name"] == "h264"
    assert ffmpeg("-i out.mkv -vn -c copy -f md5 -") == ffmpeg("-i in.mp4 -vn -c copy -f md5 -")


def test_a_reader_that_leaves_gets_one_line():
    with start("correct", "test:", "-", stdout=subprocess.PIPE) as process:
        process.stdout.read(1000)
        process.stdout.close()
        assert process.wait(60) == 1
        assert process.stderr.read().count(b"\n") == 1


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_leaves_a_playable_file(number, code):
    with start("correct", "test:", "out.mp4", "--frames", "99999", "--crf", "1") as process:
        wait_for_output(process, "out.mp4")
        process.send_signal(number)
        assert process.wait(60) == code
        assert (
            process.stderr.read().decode() == f"stopped after {len(pictures('out.mp4'))} frames\n"
        )
    assert not leftovers()


def test_a_signal_ends_a_stalled_pipe_and_spares_the_old_output():
    Path("out.y4m").write_text("precious")
    with start("correct", "-", "out.y4m", "-y", stdin=subprocess.PIPE) as process:
        process.stdin.write(Y4M_HEADER + Y4M_FRAME * 20)
        process.stdin.flush()
        wait_for_output(process)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
        assert b"out.partial.y4m" in process.stderr.read()
    assert Path("out.y4m").read_text() == "precious" and pictures("out.partial.y4m")


def test_a_second_signal_gives_up_the_queue_but_not_the_file():
    Path("g.toml").write_text("""version = 1
edges = [{from = "scene", to = "slow", capacity = 500}, "slow -> encode"]
nodes.scene = {frames = 99999, width = 64, height = 64}
nodes.slow = {type = "slow:Slow"}
nodes.encode = {sink = "out.y4m"}""")
    Path("slow.py").write_text("""import time, ccstream
class Slow(ccstream.Node):
    def process(self, item, port):
        time.sleep(0.2)
        self.emit(item)""")
    with start("run", "g.toml") as process:
        wait_for_output(process)
        process.send_signal(signal.SIGINT)
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    assert 0 < len(pictures("out.y4m")) < 100


def test_progress_shows_on_a_terminal_only():
    assert run("correct", "test:", "quiet.mp4", "--frames", 5).stderr == ""
    ours, theirs = pty.openpty()
    command = [*COMMAND, "correct", "quiet.mp4", "out.mp4"]
    subprocess.run(
        command, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True, timeout=60
    )
    shown = b""
    while select.select([ours], [], [], 0.2)[0]:
        shown += os.read(ours, 2**16)
    os.close(ours)
    os.close(theirs)
    assert b"5/5" in shown and b"fps" in shown and b"left" in shown


@pytest.mark.parametrize(
    "stem",
    [
        "a b'\"$(x)&;",
        "日本語 🎬",
        "http:x",
        "test:1",
        "100%done",
        "a[1]*?",
        "-x",
        "new\nline",
        "caf\udce9",
        "x" * 245,
    ],
)
@pytest.mark.parametrize("extension", ["mp4", "png"])
def test_any_characters_in_names(stem, extension):
    source, output = f"{stem}.{extension}", f"{stem}.2.{extension}"
    correct("test:", source, frames=1)
    correct(source, output)
    assert sorted(path.name for path in Path().iterdir()) == sorted([source, output])
    assert len(pictures(Path(output).rename(f"plain.{extension}"))) == 1


def test_help_shows_the_common_flags_and_help_all_shows_every_flag_and_method():
    short, full = (run("correct", flag).stdout for flag in ("--help", "--help-all"))
    flags = [flag for x in correct_command.params for flag in x.opts if flag.startswith("--")]
    assert short.index("Examples:") < short.index("--method") and "--black-level" not in short
    assert [flag for flag in flags if f" {flag} " not in full] == []
    assert [method for method in METHODS if f"\n  {method} " not in full] == []
