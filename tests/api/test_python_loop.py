"""Python as people write it: frames(), Writer, functions and generators as nodes, and plug-ins."""

import asyncio
import doctest
import gc
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import psutil
import pytest
import reference
from live_support import collector, eventually
from process_nodes import Yielding
from ros_support import robot_messages, write_bag
from sample_nodes import Count
from support import clip, correct, ffmpeg, raw, run, times, video

import ccstream
from ccstream.api import frames as frames_module
from ccstream.api import writer as writer_module


def numbered_pictures(count):
    return [np.full((48, 64, 3), (number, 100, 200), np.uint8) for number in range(count)]


def run_threads():
    return [x for x in threading.enumerate() if x.name in ("live", "capture", "decode", "loop")]


@pytest.mark.usefixtures("needs_ffmpeg")
def test_a_file_through_the_loop_is_what_the_command_writes():
    correct(clip("in.mkv", "-c:v ffv1 -pix_fmt yuv420p"), "theirs.mkv", codec="ffv1", strength=0.9)
    with ccstream.Writer("ours.mkv", codec="ffv1") as writer:
        for frame in ccstream.frames(Path("in.mkv"), strength=0.9):
            time.sleep(0.005)
            writer.write(frame)
    assert raw("ours.mkv", "yuv420p") == raw("theirs.mkv", "yuv420p") != raw("in.mkv", "yuv420p")
    assert times("ours.mkv") == times("in.mkv")


@pytest.mark.usefixtures("needs_ffmpeg")
def test_frames_are_upright_and_outlive_their_source_and_lost_sound_is_named(warned):
    ffmpeg(f"-i {clip('plain.mp4', audio=True)} -c copy -metadata:s:v rotate=90 in.mp4")
    kept = list(ccstream.frames("in.mp4", method="none"))
    gc.collect()
    shown = np.frombuffer(raw("in.mp4", "bgr24"), np.uint8).reshape(25, 160, 120, 3)
    assert np.abs(np.array([x.to_array("bgr") for x in kept]) - shown.astype(int)).mean() < 2
    with ccstream.Writer("out.mp4") as writer:
        for frame in kept + kept:
            writer.write(frame)
    assert times("out.mp4") == [Fraction(n, 25) for n in range(50)]
    assert video("out.mp4")["width"] == 120 and "audio stream 1 (aac) is dropped" in warned()


def test_a_bag_is_a_source_and_a_sink_too():
    write_bag(Path("in.bag"), robot_messages(1))
    with pytest.raises(ccstream.UsageError, match="choose one"):
        next(ccstream.frames("in.bag"))
    with ccstream.Writer("out.bag", topic="/seen") as writer:
        for picture in numbered_pictures(3):
            writer.write(picture)
    found = [x.to_array() for x in ccstream.frames("out.bag", topic="/seen", method="none")]
    assert np.array_equal(found, numbered_pictures(3))


def test_a_live_source_gives_a_slow_loop_its_newest_frame_and_leaving_releases_it():
    stream, numbers = ccstream.frames("test:", size="64x48", rate=100, method="none"), []
    for frame in stream:
        numbers.append(frame.sequence)
        if len(numbers) == 4:
            break
        time.sleep(0.3)
    assert min(np.diff(numbers)) > 3 and not run_threads()
    with pytest.raises(ccstream.UsageError, match="was released"):
        next(stream)


def test_an_error_in_the_loop_and_a_dropped_stream_release_the_source():
    with pytest.raises(ZeroDivisionError):
        for frame in ccstream.frames("test:", size="64x48", method="none"):
            frame.width / 0
    assert not run_threads()
    assert next(ccstream.frames("test:", size="64x48", method="none")).width == 64
    assert not run_threads()


def test_async_for_gives_every_frame_and_leaving_releases_the_source():
    correct("test:", "in.y4m", size="64x48", frames=20, method="none")

    async def read():
        numbers = [frame.sequence async for frame in ccstream.frames("in.y4m", method="none")]
        async for _ in ccstream.frames("test:", size="64x48", method="none"):
            break
        return numbers

    assert asyncio.run(read()) == list(range(20))
    eventually(lambda: not run_threads())


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ccstream.frames("test:", strenght=1), ccstream.UsageError, "mean 'strength'"),
        (lambda: ccstream.frames("test:", strength=2), ccstream.UsageError, "up to 1"),
        (lambda: ccstream.frames("a.mp4", size="8x8"), ccstream.UsageError, "needs a live source"),
        (lambda: next(ccstream.frames("none.mp4")), ccstream.MediaError, "none.mp4"),
        (lambda: ccstream.Writer("a.mp4", codek="h264"), ccstream.UsageError, "mean 'codec'"),
        (lambda: ccstream.Writer("a.mp4", rate=0), ccstream.UsageError, "rate must be"),
        (lambda: ccstream.Writer("a.png", crf=20), ccstream.UsageError, "does not apply"),
        (lambda: ccstream.Writer("taken.mp4"), ccstream.UsageError, "exists"),
        (lambda: ccstream.Writer("a.mp4").close(), ccstream.MediaError, "no frame arrived"),
    ],
)
def test_mistakes_are_named(call, error, message):
    Path("taken.mp4").write_text("mine")
    with pytest.raises(error, match=message):
        call()
    assert Path("taken.mp4").read_text() == "mine"


@pytest.mark.usefixtures("needs_ffmpeg")
def test_arrays_from_one_reused_buffer_are_written_at_the_given_rate():
    buffer = np.empty((48, 64, 3), np.uint8)
    with ccstream.Writer("out.nut", codec="ffv1", rate=29.97, order="bgr") as writer:
        for picture in numbered_pictures(50):
            buffer[:] = picture
            writer.write(buffer)
    assert raw("out.nut", "bgr24") == np.array(numbered_pictures(50)).tobytes()
    assert times("out.nut") == [Fraction(1001 * n, 30000) for n in range(50)]
    with pytest.raises(ccstream.UsageError, match="closed"):
        writer.write(buffer)


@pytest.mark.usefixtures("needs_ffmpeg")
def test_what_was_written_survives_an_error_or_a_forgotten_close():
    with pytest.raises(KeyError), ccstream.Writer("failed.mkv") as writer:
        for picture in numbered_pictures(9):
            writer.write(picture)
        raise KeyError
    (kept,) = Path().glob("failed*.mkv")
    assert len(times(kept)) == 9
    program = "import ccstream, numpy; ccstream.Writer('a.mkv').write(numpy.zeros((16, 16, 3)))"
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)
    assert len(times("a.mkv")) == 1


@pytest.mark.parametrize("layout", ["yuv420p", "yuv422p", "nv12", "bgra", "gbrp", "yuv420p10le"])
def test_to_array_matches_the_reference(layout):
    frame = reference.random_frame(layout, 37, 21)
    expected = reference.coded_rgb(frame).clip(0, 1)
    assert np.abs(frame.to_array() - 255 * expected).max() < 0.75  # OpenCV works in fixed point
    assert np.abs(frame.to_array("bgr", np.uint16)[..., ::-1] - 65535 * expected).max() < 0.6
    floats = frame.to_array(dtype=np.float32)
    assert np.allclose(floats, expected, atol=1e-5) and floats.flags.writeable
    with pytest.raises(ccstream.UsageError, match="not int32"):
        frame.to_array(dtype=np.int32)


def test_a_frame_copies_its_array_unless_told_not_to():
    buffer = np.zeros((4, 4, 3), np.uint8)
    copied, shared = (ccstream.Frame.from_array(buffer, copy=copy) for copy in (True, False))
    changed = copied.with_rgb(buffer)
    buffer[:] = 9
    assert [x.to_array().max() for x in (ccstream.Frame.from_array(buffer), shared)] == [9, 9]
    assert copied.to_array().max() == changed.to_array().max() == 0


@pytest.mark.usefixtures("needs_ffmpeg")
@pytest.mark.parametrize("source", ["in.mp4", "in.jpg"])
def test_a_frame_crosses_a_multiprocessing_queue(source):
    ffmpeg(f"-i {clip('in.mp4', audio=True)} -frames:v 1 in.jpg")
    frame, queue = next(ccstream.frames(source)), multiprocessing.get_context("spawn").Queue()
    pickle.dumps(frame)  # a queue would only print its failure
    queue.put(frame)
    copy = queue.get(timeout=30)
    assert np.array_equal(copy.to_array(), frame.to_array()) and not copy.planes[0].flags.writeable
    assert copy.properties["illuminant"].mired == frame.properties["illuminant"].mired
    with ccstream.Writer("out.mkv") as writer:
        writer.write(copy)
    assert video("out.mkv")["width"] == frame.width


@pytest.mark.parametrize("shape", [(48, 64), (48, 64, 1)])
def test_a_grey_array_passes_through(shape):
    grey = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    for result in (ccstream.Corrector()(grey), ccstream.correct(grey)):
        assert np.array_equal(result, grey) and not np.shares_memory(result, grey)


def results_of(*nodes):
    graph, results = ccstream.Graph(), []
    for number, (kind, params) in enumerate([*nodes, (collector(results), {})]):
        graph.add(f"n{number}", kind, **params)
    graph.connect(*graph.names).run()
    return results


def test_a_function_is_a_node_whose_other_arguments_are_parameters():
    def scale(number, factor: int = 2):
        return number * factor

    def evens_twice(number):
        if number % 2 == 0:
            yield from (number, number)

    assert results_of((Count, {"to": 3}), (scale, {"factor": 10})) == [0, 10, 20]
    assert results_of((Count, {"to": 3}), (evens_twice, {}), (scale, {})) == [0, 0, 4, 4]
    with pytest.raises(ccstream.GraphError, match="factor must be a whole number"):
        results_of((Count, {}), (scale, {"factor": "ten"}))


def test_a_function_may_return_new_pixels_and_returns_nothing_only_as_a_sink():
    (frame,) = results_of(("scene", {"frames": 1}), (lambda frame: frame.to_array() // 100, {}))
    assert frame.to_array().max() == 2 and frame.duration == Fraction(1, 25)
    seen = []
    ccstream.Graph().add("a", Count, to=2).add("b", seen.append).connect("a", "b").run()
    assert seen == [0, 1]
    with pytest.raises(ccstream.NodeError, match="returned None"):
        results_of((Count, {}), (seen.append, {}))


@pytest.mark.parametrize("process", [False, True])
def test_produce_may_yield_and_is_closed_when_stopped(process):
    assert results_of((Yielding, {"to": 4, "process": process})) == [0, 1, 2, 3]
    Path("cleaned-up").unlink()
    results = []
    graph = ccstream.Graph().add("a", Yielding, to=10**9, process=process)
    with graph.add("b", collector(results)).connect("a", "b").start():
        eventually(lambda: results)
    assert Path("cleaned-up").exists()


@pytest.mark.usefixtures("needs_ffmpeg")
def test_short_runs_leave_no_threads_even_without_a_collection():
    clip("in.mp4", seconds=0.2)
    correct("in.mp4", "out.mp4", method="none")
    gc.collect()
    before = psutil.Process().num_threads()
    gc.disable()
    try:
        for _ in range(15):
            correct("in.mp4", "out.mp4", method="none", overwrite=True)
        eventually(lambda: psutil.Process().num_threads() <= before + 2, 5)
    finally:
        gc.enable()


PLUG_IN = """
import numpy, pathlib, ccstream

class Bars(ccstream.Node):
    inputs = {}
    class Params(ccstream.Params):
        source: str
    def produce(self):
        for number in range(int(self.params.source.removeprefix("bars:"))):
            yield ccstream.Frame.from_array(numpy.full((16, 16, 3), 99, "u1"), time=number / 25)

def tally(frame, sink: str):
    with pathlib.Path(sink.removeprefix("tally://")).open("a") as file:
        file.write("x")

BARS = ccstream.SourceKind(
    name="bars", spelling="bars:N", matches=lambda x: x.startswith("bars:"), node=Bars, live=False
)
TALLY = ccstream.SinkKind(
    name="tally", spelling="tally://FILE", matches=lambda x: x.startswith("tally:"), node=tally,
    live=False,
)
"""


def test_a_package_adds_a_source_and_a_sink_through_an_entry_point():
    Path("site/mine-1.dist-info").mkdir(parents=True)
    Path("site/mine.py").write_text(PLUG_IN)
    Path("site/mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    entries = "[ccstream.endpoints]\nbars = mine:BARS\ntally = mine:TALLY\n"
    Path("site/mine-1.dist-info/entry_points.txt").write_text(entries)
    environment = os.environ | {"PYTHONPATH": "site"}
    done = run("correct", "bars:7", "tally://count", "out.y4m", env=environment)
    assert (done.returncode, done.stderr, Path("count").read_text()) == (0, "", "x" * 7)
    assert (
        "--frames needs" in run("correct", "bars:7", "b.y4m", "--frames=2", env=environment).stderr
    )


@pytest.mark.parametrize(
    "module", [frames_module, writer_module, sys.modules[ccstream.Frame.__module__]]
)
def test_the_examples_in_docstrings_run(module):
    result = doctest.testmod(module)
    assert result.attempted and not result.failed
