import os
import signal
import socket
import sys
import time
from pathlib import Path

import cv2
import numpy as np
import psutil
import pytest
from live_support import (
    collector,
    correcting,
    eventually,
    free_port,
    is_listening,
    mjpeg_server,
    process,
    rtsp_server,
)
from support import (
    EXAMPLES,
    clip,
    correct,
    ffmpeg,
    frames,
    leftovers,
    probe,
    rgb,
    run,
    streams,
    video,
)

import ccstream

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")


def lines_of(path):
    return Path(path).read_text().count("\n") if Path(path).exists() else 0


def size_of(path):
    return Path(path).stat().st_size if Path(path).exists() else 0


def test_recordings_play_after_kill_9():
    names = [f"out.{kind}" for kind in ("mp4", "mov", "mkv", "webm", "ts", "avi", "flv")]
    source = clip("in.mp4", seconds=60, audio=True)
    with correcting(source, *names, "f%d.jpg", "--realtime", "--report", "r.jsonl") as job:
        eventually(lambda: Path("f75.jpg").exists())
        job.kill()
    for name in names:
        assert len(frames(name)) >= 40 and streams(name, "audio"), name
    assert lines_of("r.jsonl") >= 60 and cv2.imread("f74.jpg").shape == (120, 160, 3)


@pytest.mark.parametrize("source", ["in.ts", "in.mkv"])
def test_sound_from_broadcast_and_from_ip_cameras_goes_into_every_recording(source):
    clip(
        source,
        "-pix_fmt yuv420p -c:a " + ("aac" if source == "in.ts" else "pcm_alaw -ar 8000"),
        audio=True,
    )
    port, names = free_port(), [f"out.{kind}" for kind in ("mp4", "mov", "ts", "flv")]
    with process(f"ffmpeg -listen 1 -i tcp://127.0.0.1:{port} -c copy got.mkv") as receiver:
        eventually(lambda: is_listening(port))
        correct(source, f"tcp://127.0.0.1:{port}", format="mp4")
        receiver.wait(60)
    correct(source, *names, realtime=True)
    for name in (*names, "got.mkv"):
        sound = np.frombuffer(ffmpeg(f"-i {name} -f s16le -ac 1 -ar 8000 -"), "i2")
        assert 6000 < len(sound) < 10000 and sound.std() > 1000, name
        assert float(probe(name)["format"]["duration"]) < 3


def test_a_stream_is_upright_and_in_a_form_that_players_take():
    flat = clip("flat.mov", "-vf scale=161:121 -c:v png")
    ffmpeg(f"-i {flat} -c copy -metadata:s:v rotate=90 in.mov")
    url = f"tcp://127.0.0.1:{(port := free_port())}"
    with process(f"ffmpeg -listen 1 -i {url} -c copy got.ts") as receiver:
        eventually(lambda: is_listening(port))
        correct("in.mov", url)
        receiver.wait(60)
    assert [video("got.ts")[x] for x in ("width", "height", "pix_fmt")] == [120, 160, "yuv420p"]


def test_ctrl_c_ends_a_recording_as_an_ordinary_file():
    port = free_port()
    for name in ("out.mp4", "light.png"):
        Path(name).write_text("older")
    url, extras = f"http://127.0.0.1:{port}/video", ["--report", "r.jsonl", "--plot", "light.png"]
    with mjpeg_server(port), correcting(url, "out.mp4", "-y", *extras) as job:
        eventually(lambda: lines_of("r.jsonl") > 30)
        job.send_signal(signal.SIGINT)
        assert job.wait(60) == 130 and "warning" not in job.said()
    stream = video("out.mp4")  # the source is full-range 4:2:2, which few players take
    assert (stream["pix_fmt"], stream["color_range"]) == ("yuv420p", "tv")
    assert int(stream["nb_frames"]) == lines_of("r.jsonl") and size_of("light.png") > 1000
    assert not leftovers()


def test_a_source_that_fails_to_open_leaves_the_old_recording():
    Path("out.mp4").write_text("older")
    assert run("correct", f"rtsp://127.0.0.1:{free_port()}/", "out.mp4", "-y").returncode == 1
    assert Path("out.mp4").read_text() == "older" and not leftovers()


@pytest.mark.parametrize("codec", ["hevc", "vp9", "av1"])
def test_other_codecs_record(codec):
    correct("test:", "out.mkv", frames=5, size="128x96", codec=codec)
    assert len(frames("out.mkv")) == 5 and video("out.mkv")["has_b_frames"] == 0


@pytest.mark.parametrize(
    ("url", "options"),
    [
        ("tcp://127.0.0.1:{}", {}),
        ("tcp://127.0.0.1:{}", {"format": "mp4"}),
        ("tcp://127.0.0.1:{}", {"format": "webm"}),
        ("http://127.0.0.1:{}/in", {"format": "mkv"}),
        ("rtmp://127.0.0.1:{}/live/key", {}),
    ],
)
def test_streaming_to_ffmpeg(url, options):
    url = url.format(port := free_port())
    clip("in.mp4", audio=True)
    with process(f"ffmpeg -listen 1 -i {url} -c copy got.mkv") as receiver:
        eventually(lambda: is_listening(port))
        correct("in.mp4", url, "same.mkv", **options)
        receiver.wait(60)
    assert len(frames("got.mkv")) == 25 and video("got.mkv")["has_b_frames"] == 0
    assert streams("got.mkv", "audio") and np.abs(rgb("got.mkv") - rgb("same.mkv")).mean() < 3


@pytest.mark.parametrize("scheme", ["udp", "rtp"])
def test_datagrams_fit_a_network_and_can_be_joined_midway(scheme):
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(60)
        with correcting(
            "test:", f"{scheme}://127.0.0.1:{receiver.getsockname()[1]}", "--report", "r"
        ):
            datagrams = [receiver.recv(2**16)]
            while lines_of("r") < 70:
                datagrams.append(receiver.recv(2**16))
    header = 12 * (scheme == "rtp")
    Path("got.ts").write_bytes(b"".join(x[header:] for x in datagrams[20:]))
    assert max(map(len, datagrams)) <= 1472 and len(frames("got.ts")) >= 10


def test_publishing_to_an_rtsp_server_that_restarts(needs_rtsp_server):
    port = free_port()
    url = f"rtsp://admin:s3cr3t@127.0.0.1:{port}/cam"
    with rtsp_server(port, "record", "s3cr3t") as first, correcting("test:", url) as job:
        eventually(lambda: size_of("got.h264") > 20_000)
        (relay,) = psutil.Process(job.pid).children()
        assert "s3cr3t" not in " ".join(relay.cmdline())
        first.kill()
        eventually(lambda: "reconnecting" in job.said())
        Path("got.h264").unlink()
        with rtsp_server(port, "record", "s3cr3t"):
            eventually(lambda: size_of("got.h264") > 20_000)
            eventually(lambda: "is back" in job.said())
            job.send_signal(signal.SIGINT)
            assert job.wait(60) == 130
    assert len(frames("got.h264")) > 5 and "s3cr3t" not in job.said()


def test_a_server_that_is_not_there_at_first_is_an_error():
    done = run("correct", "test:", f"rtmp://127.0.0.1:{free_port()}/live/k3y")
    assert done.returncode == 1 and "Connection refused; check the address" in done.stderr
    assert "k3y" not in done.stderr


def test_sinks_that_take_nothing_hold_up_no_other_and_leave_no_orphan():
    os.mkfifo("stuck.y4m")
    port, reader = free_port(), os.open("stuck.y4m", os.O_RDONLY | os.O_NONBLOCK)
    sinks = ["stuck.y4m", f"tcp://127.0.0.1:{port}?listen=1", "out.mkv"]
    with correcting("test:", *sinks, "--report", "r.jsonl") as job:
        eventually(lambda: lines_of("r.jsonl") > 75 and is_listening(port))
        job.kill()
    os.close(reader)
    assert len(frames("out.mkv")) > 40
    eventually(lambda: not is_listening(port))


def test_a_stop_does_not_wait_for_a_client_that_never_came():
    port = free_port()
    with correcting("test:", f"tcp://127.0.0.1:{port}?listen=1") as job:
        eventually(lambda: is_listening(port))
        job.send_signal(signal.SIGINT)
        assert job.wait(60) == 130 and "error" not in job.said()


def test_a_slow_sink_is_handed_the_newest_frame():
    fast, behind = [], []

    class Slow(ccstream.Node):
        outputs = {}

        def process(self, item, port):
            behind.append(len(fast) - 1 - item.sequence)
            time.sleep(0.2)

    graph = ccstream.Graph().add("live", source="test:", size="32x32", frames=30)
    graph.add("slow", Slow).add("fast", collector(fast)).connect("live", "slow", policy="latest")
    stats = graph.connect("live", "fast").run()
    assert len(fast) == 30 and stats["slow"].dropped > 15 and np.median(behind) <= 0


@pytest.fixture
def virtual_camera(monkeypatch):
    """The real pyvirtualcam, with a backend that keeps what it is sent."""
    library = pytest.importorskip("pyvirtualcam")
    opened = []

    class Backend:
        def __init__(self, **settings):
            self.settings, self.frames, self.closed = settings, [], False
            opened.append(self)

        def send(self, frame):
            self.frames.append(frame.copy())

        def device(self):
            return "Test Camera"

        def close(self):
            self.closed = True

    monkeypatch.setattr(library.camera, "BACKENDS", {"test": Backend})
    return opened


@pytest.mark.parametrize(
    "coding",
    [
        "-c:v mjpeg -pix_fmt yuvj422p",
        "-c:v ffv1 -vf scale=out_color_matrix=bt709 -pix_fmt yuv420p10le -colorspace bt709",
        "-c:v ffv1 -pix_fmt bgr0",
    ],
)
def test_the_virtual_camera_gets_the_corrected_colours_as_bt601(virtual_camera, coding):
    ffmpeg(f"-f lavfi -i color=0xc86432:s=160x120:d=0.2,format=rgb24 {coding} in.mkv")
    correct("in.mkv", "virtualcam:", kelvin=5000)
    correct("in.mkv", "out.mkv", kelvin=5000, codec="ffv1")
    (camera,) = virtual_camera
    assert camera.closed and [camera.settings[x] for x in ("width", "height", "fps")] == [
        160,
        120,
        25,
    ]
    shown = cv2.cvtColor(camera.frames[-1].reshape(180, 160), cv2.COLOR_YUV2RGB_I420)
    assert np.abs(shown.reshape(-1, 3) - rgb("out.mkv")[0]).max() <= 3


def test_the_virtual_camera_keeps_one_even_size(virtual_camera):
    with ccstream.Harness("virtualcam", device="/dev/video9") as harness:
        for shape in ((91, 161, 3), (50, 50, 3)):
            harness.push(ccstream.Frame.from_array(np.full(shape, 255, np.uint8)))
    (camera,) = virtual_camera
    assert [camera.settings[x] for x in ("width", "height", "device")] == [160, 92, "/dev/video9"]
    whole, boxed = (frame[: 160 * 92].reshape(92, 160) for frame in camera.frames)
    assert whole.min() > 230 and boxed[46, [0, 80]].tolist() == [16, 235]


def test_the_webcam_graph_runs(virtual_camera):
    graph = ccstream.Graph.load(EXAMPLES / "webcam.toml").set("preview", port=0)
    stats = graph.set("live", source="test:", frames=5).run()
    assert stats["virtualcam"].received == len(virtual_camera[0].frames) > 0


@pytest.mark.parametrize(
    ("platform", "remedy"),
    [("linux", "v4l2loopback-dkms"), ("darwin", "OBS Studio 30"), ("win32", "OBS Studio, which")],
)
def test_no_virtual_camera_says_what_to_install(virtual_camera, monkeypatch, platform, remedy):
    from ccstream.live import cameras
    from ccstream.live import virtual_camera as module

    monkeypatch.setattr(cameras, "DEVICES", Path.cwd())
    monkeypatch.setattr(sys.modules["pyvirtualcam"].camera, "BACKENDS", {})
    monkeypatch.setattr(module, "sys", type("System", (), {"platform": platform}))
    with pytest.raises(ccstream.NodeError, match=f"'virtualcam'.*{remedy}.*preview:"):
        correct("test:", "virtualcam:")
    monkeypatch.setitem(sys.modules, "pyvirtualcam", None)
    with pytest.raises(ccstream.NodeError, match=f"pip install pyvirtualcam.*{remedy}"):
        correct("test:", "virtualcam:")
