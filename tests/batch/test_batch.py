import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pytest
from live_support import eventually, free_port, is_listening, process
from PIL import Image
from support import COMMAND, clip, correct, ffmpeg, packets, probe, raw, run, times

from ccstream.batch import helper, jobs, library, state
from ccstream.batch.protocol import Analysis, Order, piece_file
from ccstream.core.errors import UsageError

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")
LAMP = "-vf colorchannelmixer=rr=.7:bb=1.3:enable=floor(t/1.3),format=yuv420p"
UNEVEN = LAMP + r",select='lt(mod(n*n\,7)\,2)+lt(n\,20)' -fps_mode vfr"
OPEN_GOP = "-x264-params keyint=12:open-gop=1:bframes=3:b-adapt=0:scenecut=0"
FFV1 = {"codec": "ffv1"}


@pytest.fixture(autouse=True)
def folders(in_scratch_folder):
    Path("in").mkdir()


def picture(name, colour=(190, 150, 100)):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    shade = np.linspace(0.3, 1, 64)[:, None] * np.ones((48, 1, 1))
    Image.fromarray(np.uint8(shade * colour)).save(name)


def job_for(name, kind=None, piece=0.4, **flags):
    out = Path("out").absolute()
    (out / state.FOLDER).mkdir(parents=True, exist_ok=True)
    return jobs.jobs_for(library.scan(Path(name).absolute(), out, kind), out, flags, piece)[0]


def in_pieces(job):
    """As a schedule would, but in this process and from last to first."""
    assert helper.carry_out(Order(job, "begin")).outcome == "analysed"
    count = state.load(job.work / "analysis.json", Analysis).pieces
    for order in [*(Order(job, "render", i) for i in range(count)[::-1]), Order(job, "join")]:
        answer = helper.carry_out(order)
        assert answer.outcome == "done", answer
    return count


def decoded(path):
    """Each frame's time and checksum."""
    lines = ffmpeg(f"-i {path} -map 0:v -fps_mode passthrough -f framemd5 -").decode().splitlines()
    sums = [line.split()[-1] for line in lines if not line.startswith("#")]
    return list(zip(times(path), sums, strict=True))


def durations(path):
    return probe(path, "-select_streams", "v", "-show_entries", "packet=duration")["packets"]


def visible(folder="out"):
    found = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return sorted(str(path) for path in found if state.FOLDER not in path.parts)


@pytest.mark.parametrize(
    "name, options, kind, flags",
    [
        ("a.mp4", f"{LAMP} {OPEN_GOP}", "mkv", FFV1),
        ("a.mkv", f"{UNEVEN} {OPEN_GOP}", "mkv", FFV1 | {"method": "local"}),
        ("a.mp4", f"{UNEVEN} {OPEN_GOP}", "mp4", {"crf": 0}),
        ("a.mkv", f"{UNEVEN} {OPEN_GOP}", "mkv", {"crf": 0}),
        ("a.ts", f"{LAMP} {OPEN_GOP}", "ts", {"crf": 0, "strength": 0.8}),
        ("a.mpg", f"{LAMP} -c:v mpeg2video -bf 2 -g 12", "mkv", FFV1),
        ("a.avi", f"{LAMP} {OPEN_GOP}", "nut", FFV1),
        (
            "a.mov",
            "-pix_fmt yuv420p10le -color_trc arib-std-b67 -c:v libx265 "
            "-x265-params keyint=12:open-gop=1:log-level=none",
            "mkv",
            FFV1,
        ),
    ],
)
def test_pieces_are_bit_identical_to_one_process(name, options, kind, flags):
    job = job_for(clip(f"in/{name}", options, seconds=3, audio=True), kind, **flags)
    assert in_pieces(job) >= 3
    correct(f"in/{name}", f"one.{kind}", **flags)
    assert decoded(job.output_path) == decoded(f"one.{kind}")
    assert raw(job.output_path, "yuv420p")[:999] != raw(f"in/{name}", "yuv420p")[:999]
    assert durations(job.output_path) == durations(f"one.{kind}")
    assert packets(job.output_path, "a") == packets(f"one.{kind}", "a")


@pytest.mark.parametrize(
    "kind, codec",
    [("mp4", "h264"), ("mp4", "hevc"), ("webm", "vp9"), ("mkv", "av1"), ("mov", "prores")],
)
def test_lossy_pieces_join_with_the_same_times(kind, codec):
    job = job_for(clip("in/a.mkv", f"{UNEVEN} -g 9", seconds=3), kind, codec=codec)
    assert in_pieces(job) >= 3
    correct("in/a.mkv", f"one.{kind}", codec=codec)
    assert times(job.output_path) == times(f"one.{kind}")
    ours, one = (
        np.frombuffer(
            ffmpeg(f"-xerror -i {x} -fps_mode passthrough -f rawvideo -pix_fmt rgb24 -"), "u1"
        )
        for x in (job.output_path, f"one.{kind}")
    )
    assert np.abs(ours.astype(int) - one).mean() < 2.5
    lengths = [float(probe(x)["format"]["duration"]) for x in (job.output_path, f"one.{kind}")]
    assert lengths[0] == pytest.approx(lengths[1], abs=0.05)


def test_a_damaged_piece_or_plan_is_never_used():
    job = job_for(clip("in/a.mkv", "-g 10", seconds=2), **FFV1)
    helper.carry_out(Order(job, "begin"))
    for index in range(5):
        helper.carry_out(Order(job, "render", index))
    piece = piece_file(job, 1, "video")
    piece.write_bytes(piece.read_bytes()[:-9])  # at the end of a packet
    assert helper.carry_out(Order(job, "join")).message == "a stored piece is damaged"
    piece.unlink()
    shutil.copy(piece_file(job, 1, "plan"), "plan")
    piece_file(job, 1, "plan").write_bytes(Path("plan").read_bytes()[:-9])
    assert helper.carry_out(Order(job, "render", 1)).outcome == "unsplittable"
    assert not piece_file(job, 1, "video").exists()
    done = run("batch", "in", "out", "--codec", "ffv1", "--piece", 0.4)
    assert "in one piece since a stored plan is damaged" in done.stderr
    correct("in/a.mkv", "one.mkv", **FFV1)
    assert decoded("out/a.mkv") == decoded("one.mkv")


def test_a_tree_with_bad_files_and_its_reruns():
    odd = os.fsdecode(b"<img src=x>#\xff.png")
    for name in ("a.png", "deep/er/b.jpg", odd, ".hidden/c.png"):
        picture(f"in/{name}")
    clip("in/c.mp4", audio=True)
    Path("in/bad.mov").write_text("no film")
    Path("in/notes.txt").write_text("no film")
    Path("in/deep/loop").symlink_to("..")
    os.mkfifo("in/pipe.mp4")
    done = run("batch", "in", "out")
    assert done.returncode == 1 and "error: 'bad.mov' is not" in done.stderr
    assert done.stdout.startswith("4 corrected, 0 up to date, 2 failed, 1 of other types left out")
    assert visible() == sorted([odd, "a.png", "c.mp4", "contact-sheet.html", "deep/er/b.jpg"])
    page = Path("out/contact-sheet.html").read_text()
    assert page.count("data:image/jpeg") == 8 and "<img src=x>" not in page and "bad.mov" in page
    correct("in/a.png", "a.png")
    assert Path("a.png").read_bytes() == Path("out/a.png").read_bytes()
    assert not list(Path("out").rglob("work-*/*.png"))

    Path("in/bad.mov").unlink()
    Path("in/pipe.mp4").unlink()
    os.utime("out/c.mp4")
    assert run("batch", "in", "out").stdout.startswith("0 corrected, 4 up to date, 0 failed")
    picture("in/a.png", (100, 150, 190))
    Path("out", odd).unlink()
    Path("out/deep/er/b.jpg").write_text("retouched")
    done = run("batch", "in", "out", "--crf", 30)  # which bears on the clip alone
    assert done.stdout.startswith("3 corrected, 0 up to date, 1 failed") and "-y" in done.stderr
    assert Path("out/deep/er/b.jpg").read_text() == "retouched"
    done = run("batch", "in", "out", "--crf", 30, "-y")
    assert done.returncode == 0 and done.stdout.startswith("1 corrected, 3 up to date")


def test_names_never_clash_and_results_are_not_sources():
    for name in ("a.mov", "a.mkv", "a.wmv", "b.MP4", "c.png", "done/a.mkv"):
        Path("in", name).parent.mkdir(exist_ok=True)
        Path("in", name).touch()
    found = library.scan(Path("in").absolute(), Path("in/done").absolute(), "mkv")
    assert list(found.outputs.values()) == ["a.mkv", "a.mov.mkv", "a.wmv.mkv", "b.mkv", "c.png"]
    picture("in/in/c.png")
    assert "c.png: its output would replace a source" in run("batch", "in", ".", "-y").stderr
    assert Path("in/c.png").stat().st_size == 0


def test_an_output_stays_with_the_source_that_it_was_made_from():
    picture("in/real/a.png")
    Path("in/link").symlink_to("real")
    assert run("batch", "in", "in/done", "--format", "jpg").returncode == 0
    made = Path("in/done/real/a.jpg").read_bytes()
    picture("in/real/a.bmp", (100, 150, 190))
    found = library.scan(Path("in").absolute(), Path("in/done").absolute(), "jpg").outputs
    assert (found["real/a.png"], found["link/a.bmp"]) == ("real/a.jpg", "link/a.bmp.jpg")
    assert len(library.scan(Path("in").absolute(), Path("out").absolute(), None).outputs) == 4
    picture("card/real/a.png", (100, 190, 100))
    assert "was made from" in run("batch", "card", "in/done", "--format", "jpg").stderr
    assert Path("in/done/real/a.jpg").read_bytes() == made


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("in in", "would replace their sources"),
        ("nowhere out", "cannot find"),
        ("in out --codec h265x", "unknown video codec"),
        ("in out --format mk", "did you mean 'mkv'"),
        ("in out --piece nan", "--piece"),
        ("in out --profile none.json", "none.json"),
        ("in out --workers 2 --scheduler x", "leave out --workers"),
        ("in out --scheduler bad://127.0.0.1:1", "tcp://HOST:PORT"),
        ("in in/a.png/x", "cannot write"),
    ],
)
def test_wrong_calls(arguments, words):
    picture("in/a.png")
    done = run("batch", *arguments.split())
    assert done.returncode and words in done.stderr and done.stderr.count("\n") == 1


def test_state_has_a_version_and_a_lock():
    picture("in/a.png")
    job = job_for("in/a.png")
    job.home.mkdir()
    shutil.copy("in/a.png", "out/a.png")
    stored = {  # version 1, as it is released
        **{"version": 1, "source": "a.png", "output": "a.png", "settings": {}, "replaces": None},
        "source_root": job.source_root,
        **{"source_stamp": job.source_stamp, "output_stamp": [1, 1], "warnings": []},
        **{"sha256": state.digest_of(job.output_path), "frames": 1, "kelvin": 4000},
    }
    assert job.home.name == "53b5fe1e6b0382497011"
    (job.home / "record.json").write_text(json.dumps(stored))
    assert job.finished().kelvin == 4000
    (job.home / "record.json").write_text(json.dumps(stored)[:-5])
    assert job.finished() is None
    (job.home / "record.json").write_text(json.dumps(stored | {"version": 2}))
    with pytest.raises(UsageError, match="version 2"):
        job.finished()
    with state.locked(Path("out")):
        assert "another batch" in run("batch", "in", "out").stderr


def test_a_worker_without_the_storage_or_the_release_says_so():
    picture("in/a.png")
    job = job_for("in/a.png")
    assert "install 0.0 there" in helper.carry_out(Order(job, "begin", release="0.0")).message
    job.source_root += "-elsewhere"
    assert helper.carry_out(Order(job, "begin")).outcome == "unfit"


LONG = ("in", "out", "--codec", "ffv1", "--piece", "0.4")


def long_clip():
    clip("in/a.mkv", f"{LAMP} {OPEN_GOP} -preset veryfast", "640x360", 16, audio=True)
    correct("in/a.mkv", "one.mkv", **FFV1)


def rendered():
    return {path: path.stat().st_mtime_ns for path in Path("out").rglob("*.video")}


def is_gone(child):
    try:
        return child.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_helper_or_client_loses_only_pieces_in_flight():
    long_clip()
    for number in (signal.SIGKILL, signal.SIGINT):
        before = rendered()
        with process([*COMMAND, "batch", *LONG, "--workers", "2"]) as client:
            eventually(lambda: len(rendered()) > len(before))  # noqa: B023
            helpers = psutil.Process(client.pid).children()
            client.send_signal(number)
            assert client.wait(30) == (130 if number == signal.SIGINT else -number)
        eventually(lambda: all(map(is_gone, helpers)))  # noqa: B023
        assert before.items() <= rendered().items() and not Path("out/a.mkv").exists()
    before = rendered()
    with process([*COMMAND, "batch", *LONG, "--workers", "1"]) as client:
        eventually(lambda: len(rendered()) > len(before))
        psutil.Process(client.pid).children()[0].kill()
        assert before.items() <= rendered().items()
        assert client.wait(120) == 0
    assert decoded("out/a.mkv") == decoded("one.mkv") and not rendered()


def test_a_cluster_outlives_a_killed_worker():
    long_clip()
    picture("in/b.png")
    port, dask = free_port(), str(Path(sys.executable).with_name("dask"))
    address, quiet = f"tcp://127.0.0.1:{port}", {"stderr": subprocess.DEVNULL}
    confined = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(process([dask, "scheduler", *confined, "--port", str(port)], **quiet))
        worker = [dask, "worker", address, *confined, "--nthreads", "1", "--no-nanny"]
        workers = [stack.enter_context(process(worker, **quiet)) for _ in range(2)]
        eventually(lambda: is_listening(port))
        command = [*COMMAND, "batch", *LONG, "--scheduler", address]
        client = stack.enter_context(process(command, stderr=subprocess.PIPE, text=True))
        eventually(lambda: rendered() and psutil.Process(workers[0].pid).children())
        (its_helper,) = psutil.Process(workers[0].pid).children()
        workers[0].kill()
        assert not Path("out/a.mkv").exists()
        said = client.communicate(timeout=150)[1]
        assert client.returncode == 0 and "pieces" in said and "Traceback" not in said
        eventually(lambda: is_gone(its_helper))
    assert visible() == ["a.mkv", "b.png", "contact-sheet.html"]
    assert decoded("out/a.mkv") == decoded("one.mkv")
