import gc
import logging
import signal
import socket
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from pathlib import Path

import av
import cv2
import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from live_support import (
    collector,
    correcting,
    eventually,
    free_port,
    mjpeg_server,
    rtsp_server,
    running,
)
from support import clip, correct, packets, probe, run, streams, times

import ccstream
from ccstream.live.backlog import Backlog
from ccstream.live.clock import Clock
from ccstream.support.backoff import Backoff
from ccstream.support.redaction import identity_of, redact, redact_url
from tools.bench.live.camera import camera, make_jpegs

PIXEL = ccstream.Frame.from_array(np.zeros((1, 1, 3), np.uint8))


@contextmanager
def serving(handler):
    handler = type("Quiet", (handler,), {"log_message": lambda *_: None})
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def ip_camera(interval, count, jpegs):
    """As a cheap camera: no timestamps, and it hangs up after `count` pictures."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=b")
            self.end_headers()
            try:
                for jpeg in (jpegs() for _ in range(count)):
                    head = b"--b\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n"
                    self.wfile.write(head % len(jpeg) + jpeg + b"\r\n")
                    time.sleep(interval)
            except ConnectionError:
                pass

    return Handler


def jpeg(width=64, height=48):
    return cv2.imencode(".jpg", np.full((height, width, 3), (90, 130, 170), np.uint8))[1].tobytes()


def assert_one_clock(frames):
    assert [frame.sequence for frame in frames] == list(range(len(frames)))
    assert frames[0].time == 0 and all(a.time < b.time for a, b in pairwise(frames))


@pytest.mark.parametrize("kind", ["rtsp", "mjpeg"])
def test_a_server_that_is_killed_or_stalls_is_reopened(kind, needs_ffmpeg, request, warned):
    port = free_port()
    url, server = f"http://127.0.0.1:{port}/video", partial(mjpeg_server, port)
    if kind == "rtsp":
        request.getfixturevalue("needs_rtsp_server")
        url, server = f"rtsp://127.0.0.1:{port}/cam", partial(rtsp_server, port, "play")

    def more_frames():
        count = len(frames)
        eventually(lambda: len(frames) > count + 10)

    with server() as first, running(source=url, timeout=3) as (_, frames):
        more_frames()
        first.kill()
        eventually(lambda: "Connection refused" in warned())
        with server(wait=False) as second:
            more_frames()
            second.send_signal(signal.SIGSTOP)
            eventually(lambda: "came for 3 s; reconnecting" in warned())
        with server(wait=False):
            more_frames()
    assert_one_clock(frames)
    assert max(np.diff([frame.time for frame in frames])) > 3  # the outage is kept as a gap
    assert {(frame.width, frame.height) for frame in frames} == {(160, 120)}


def test_a_recording_keeps_picture_and_sound_across_a_restart(needs_rtsp_server, needs_ffmpeg):
    port = free_port()
    url = f"rtsp://admin:s3cr3t@127.0.0.1:{port}/cam"
    with rtsp_server(port, "play", "s3cr3t") as first, correcting(url, "out.mkv") as job:
        eventually(lambda: Path("out.mkv").exists() and Path("out.mkv").stat().st_size > 50_000)
        first.kill()
        eventually(lambda: "still trying" in job.said())
        size = Path("out.mkv").stat().st_size
        with rtsp_server(port, "play", "s3cr3t"):
            eventually(lambda: Path("out.mkv").stat().st_size > size + 100_000)
            job.send_signal(signal.SIGINT)
            assert job.wait(60) == 130
    assert "rtsp://***@127.0.0.1" in job.said() and "is back" in job.said()
    assert "s3cr3t" not in job.said() and b"s3cr3t" not in Path("out.mkv").read_bytes()
    assert packets("out.mkv", "a")[-1][0] == pytest.approx(float(times("out.mkv")[-1]), abs=0.7)


def test_a_wrong_password_or_path_has_its_remedy(needs_rtsp_server, monkeypatch):
    port = free_port()
    monkeypatch.setenv("CCSTREAM_DEBUG", "1")
    with rtsp_server(port, "play", "right"):
        done = run("correct", f"rtsp://admin:wr0ng@127.0.0.1:{port}/cam", "out.mp4")
        assert done.returncode == 1 and "check the user name and password" in done.stderr
        assert "Traceback" in done.stderr and "wr0ng" not in done.stderr
        with pytest.raises(ccstream.NodeError, match="check the path"):
            correct(f"rtsp://admin:right@127.0.0.1:{port}/other", "out.mp4")
    assert not Path("out.mp4").exists()


@pytest.mark.parametrize("scheme", ["rtsp", "http", "rtmp", "tcp"])
def test_a_server_that_never_answers_meets_the_deadline(scheme):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"{scheme}://me:pw@127.0.0.1:{silent.getsockname()[1]}/a/b"
        with pytest.raises(ccstream.NodeError, match=r"nothing came for 0\.3 s") as raised:
            correct(url, "out.mp4", timeout=0.3)
    assert "pw" not in str(raised.value)


def test_a_stop_does_not_wait_for_a_silent_server():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"rtsp://127.0.0.1:{silent.getsockname()[1]}/"
        with correcting(url, "out.mp4", "--timeout", "600") as job, silent.accept()[0]:
            job.send_signal(signal.SIGINT)
            assert job.wait(60) == 130 and not Path("out.mp4").exists()


def test_giving_up_still_finishes_the_outputs():
    with pytest.raises(ccstream.NodeError, match=r"has been away for 0\.5 s"):
        with serving(ip_camera(0.04, 25, jpeg)) as host:
            graph = ccstream.Graph().add("live", source=f"http://{host}/", give_up=0.5)
            graph.add("estimate").add("plot", path="light.png").connect("live", "estimate", "plot")
            started = graph.start()
            eventually(lambda: started.stats["plot"].received)
        started.wait(60)
    assert Path("light.png").exists()


def test_a_slow_camera_without_timestamps_gets_its_real_rate():
    with (
        serving(ip_camera(0.2, 99, jpeg)) as host,
        running(source=f"http://{host}/") as (_, frames),
    ):
        eventually(lambda: len(frames) > 5)
    assert 1 / frames[0].duration in (4, 5)
    assert np.median(np.diff([float(frame.time) for frame in frames])) > 0.15  # not FFmpeg's 0.04


def test_damaged_pictures_and_a_change_of_size_are_survived():
    good = [jpeg()] * 30
    parts = iter([*good, good[0][:200], b"nonsense", *[jpeg(32, 32)] * 999])
    with (
        serving(ip_camera(0.04, 999, lambda: next(parts))) as host,
        running(source=f"http://{host}/") as (_, frames),
    ):
        eventually(lambda: frames and frames[-1].width == 32)
    assert frames[0].width == 64


def test_reconnecting_leaks_no_thread_or_descriptor(caplog):
    caplog.set_level(logging.INFO, "ccstream")
    me, counts = psutil.Process(), []
    with serving(ip_camera(0.04, 18, jpeg)) as host, running(source=f"http://{host}/"):
        for number in (1, 4):
            eventually(lambda n=number: caplog.text.count("is back") == n)
            counts.append((me.num_fds(), threading.active_count()))
    assert counts[1][0] <= counts[0][0] + 1 and counts[1][1] <= counts[0][1] + 1  # the server's


def test_lost_connections_are_freed_without_the_collectors_help(caplog, needs_ffmpeg):
    caplog.set_level(logging.INFO, "ccstream")
    gc.collect()
    gc.disable()
    try:
        with camera(make_jpegs(None, "160:120")[:9], 100, frames=80) as url:
            graph = ccstream.Graph().add("live", source=url).add("preview", port=0)
            with graph.connect("live", "preview", policy="latest").start():
                eventually(lambda: caplog.text.count("is back") >= 6)
                assert sum(type(x) is av.container.InputContainer for x in gc.get_objects()) <= 4
    finally:
        gc.enable()


def test_a_file_on_a_web_server_plays_to_its_end_and_a_page_is_refused(needs_ffmpeg):
    clip("in.mp4", "-pix_fmt yuv420p -movflags faststart", audio=True)
    Path("page.html").write_text("<html>Log in</html>")
    with serving(SimpleHTTPRequestHandler) as host:
        stats = correct(f"http://{host}/in.mp4", "out.mp4")
        with pytest.raises(ccstream.NodeError, match="that of the video, not of a page"):
            correct(f"http://{host}/page.html", "other.mp4")
    assert stats["live"].emitted + stats["live"].dropped == 25 and streams("out.mp4", "audio")


@pytest.mark.parametrize("source", ["test:", "in.mp4"])
def test_frames_never_come_before_their_time(source, needs_ffmpeg):
    clip("in.mp4")
    with running(source=source, frames=12, skip=False) as (started, frames):
        started.wait(60)
    ended = time.monotonic()
    assert_one_clock(frames)
    assert np.diff([frame.captured for frame in frames]) == pytest.approx([0.04] * 11)
    assert ended >= frames[-1].captured


def test_realtime_keeps_the_sound(needs_ffmpeg):
    stats = correct(clip("in.mp4", audio=True), "out.mp4", realtime=True)
    assert "live" in stats and float(probe("out.mp4")["format"]["duration"]) == pytest.approx(
        1, abs=0.15
    )
    assert [x for _, x in packets("out.mp4", "a")] == [x for _, x in packets("in.mp4", "a")]


def test_a_source_that_is_held_up_skips_to_the_present():
    class Stall(ccstream.Node):
        def process(self, item, port):
            time.sleep(0.6 * (item.sequence == 2))
            self.emit(item)

    frames = []
    graph = (
        ccstream.Graph().add("live", source="test:", size="32x32", frames=12).add("stall", Stall)
    )
    stats = graph.add("sink", collector(frames)).connect("live", "stall", "sink", capacity=1).run()
    assert (
        stats["live"].dropped >= 5
        and frames[-1].time == (11 + stats["live"].dropped) * frames[0].duration
    )


def test_no_kernel_is_loaded_once_frames_flow(monkeypatch):
    import numba

    from ccstream.kernels import balance, rgb, thumbnail

    for cached in (thumbnail._kernel, rgb.rgb_kernel, balance._global_pass):
        cached.cache_clear()
    loads, njit, frames = [], numba.njit, []
    monkeypatch.setattr(
        numba, "njit", lambda *a, **k: loads.append(time.monotonic()) or njit(*a, **k)
    )
    graph = ccstream.Graph().add("live", source="test:", frames=5).add("estimate").add("balance")
    graph.add("sink", collector(frames)).connect("live", "estimate", "balance", "sink").run()
    assert len(loads) >= 2 and max(loads) < frames[0].captured


def test_a_new_method_does_not_freeze_the_picture_while_it_compiles(monkeypatch):
    from ccstream.nodes import balance

    frames, compiled = [], threading.Event()
    graph = (
        ccstream.Graph().add("live", source="test:", size="64x48").add("estimate").add("balance")
    )
    graph.add("sink", collector(frames)).connect("live", "estimate", "balance", "sink")
    with graph.start() as started:
        eventually(lambda: frames)
        monkeypatch.setattr(balance, "with_cast", lambda light: compiled.wait(60) and light)
        started.set("estimate", method="local")
        eventually(lambda: sum(f.properties["illuminant"].field.size > 3 for f in frames) > 5, 30)
        compiled.set()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("in.mp4 out.mp4 --size 640x480", "--size needs a live source"),
        ("test: out.mp4 --freeze-white-balance", "does not apply to a test scene"),
        ("test: out.mp4 --size big", "size must be like 1280x720"),
        ("test: preview: --crf 20", "--crf needs a file or a stream"),
        ("test: preview:eighty", "should be preview:, preview:PORT"),
        ("test: preview:99999", "port must be"),
        ("rtspx://me:pw@127.0.0.1/ out.mp4", "did you mean 'rtsp'"),
        ("rtsp://me:pw/pw@127.0.0.1/ out.mp4", "write / ? #"),
        ("RTSP://me:pw@127.0.0.1:x/ out.mp4", "no valid host and port"),
        ("test: udp://127.0.0.1", "udp://HOST:PORT"),
        ("test: rtmp://127.0.0.1/live/pw --format mkv", "leave out the format"),
        ("test: out.mp4 --report http://me:pw@127.0.0.1/", "cannot be used here"),
    ],
)
def test_a_wrong_call(arguments, message):
    done = run("correct", *arguments.split())
    assert done.returncode == 2 and message in done.stderr and done.stderr.count("\n") == 1
    assert "pw" not in done.stderr


@given(secret=st.text("XYZ@:/?#&=%'!", min_size=1).map(lambda text: f"Q{text}Q"))
def test_no_secret_survives_redaction(secret):
    plain = secret.translate(dict.fromkeys(map(ord, "&/?@")))
    for url in (
        f"rtsp://admin:{secret}@cam.example/1",
        f"http://cam.example/video.cgi?user=admin&pwd={secret.replace('&', '')}",
        f"rtsp://cam.example/user=admin&password={plain}&channel=1",
        f"rtmp://cam.example/live/{plain}",
    ):
        assert "Q" not in redact_url(url) + redact(f"cannot open {url!r}: refused"), url
    assert "Q" not in redact(f"cannot read 'rtsp:/admin:{secret}@cam.example/1'")
    assert redact("see 'rtsp://a:b@cam.example:554/1'.") == "see 'rtsp://***@cam.example:554/1'."


def test_cameras_differ_by_channel_and_not_by_password():
    one, same, other = (
        identity_of(f"http://me:{secret}@cam.example/v?channel={channel}&token={secret}")
        for channel, secret in ((1, "old"), (1, "new"), (2, "new"))
    )
    assert one == same != other and "new" not in same


@given(st.lists(st.tuples(st.none() | st.floats(-1e6, 1e6), st.floats(0, 9), st.booleans())))
def test_the_clock_never_runs_back_or_far_ahead(events):
    clock, now, placed = Clock(), 0, []
    for stamp, waited, reconnected in events:
        if reconnected:
            clock.reconnect()
        now += waited
        placed.append((clock.place(stamp, now), now))
    # The limit is against the wall clock, not the last frame: after a source that lagged is
    # reconnected, the clock rightly jumps forward by all that it had fallen behind.
    assert all(a <= b <= max(a, now) + 1.001 for (a, _), (b, now) in pairwise(placed))


def test_the_clock_follows_good_timestamps_through_jitter():
    clock = Clock()
    placed = [clock.place(500 + i / 25, i // 5 / 5) for i in range(50)]
    assert placed == pytest.approx(np.arange(50) / 25)


def test_an_outage_is_a_gap_even_if_an_old_packet_ends_it():
    clock = Clock()
    assert [clock.place(*x) for x in ((9, 100), (9.04, 103), (1, 103))] == pytest.approx(
        [0, 0.04, 3]
    )


def test_a_backlog_keeps_a_burst_and_skips_when_behind():
    backlog = Backlog()
    for arrived in (1.0, 1.01, 1.02):
        backlog.put(replace(PIXEL, captured=arrived))
    assert (len(backlog), backlog.skipped) == (3, 0)
    backlog.put(replace(PIXEL, captured=1.2))
    assert (backlog.take(0).captured, backlog.take(0), backlog.skipped) == (1.2, None, 3)


def test_backoff_doubles_and_starts_over_after_a_good_spell():
    backoff = Backoff()
    assert [backoff.next(x) for x in (0, 0, 0, 0, 0, 0, 60)] == [0.25, 0.5, 1, 2, 4, 4, 0.25]
