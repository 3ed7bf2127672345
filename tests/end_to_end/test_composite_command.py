"""Compositing sources: pairing by time, movement, sound and flags."""

import cv2
import numpy as np
import pytest
from blending_scenes import MASKS, SOURCE, TARGET
from live_support import free_port, mjpeg_server
from support import clip, ffmpeg, frames, rgb, run, streams, times, video

import ccstream
from ccstream.pipeline.composite import composite_graph

DISC = MASKS["disc"]


def composite(*arguments, **values):
    return composite_graph(arguments[0], arguments[1], arguments[2:], values).run()


def counter(name, rate, seconds, size="32x32", more=""):
    """A clip whose grey level is 40 + 100 × its time."""
    source = f"color=s={size}:r={rate}:d={seconds},format=gray,geq=40+100*T"
    ffmpeg(f"-f lavfi -i {source} {more} -c:v ffv1 {name}")
    return name


@pytest.mark.parametrize("rate", [7, 25, 240])
def test_clips_are_matched_by_time(rate, needs_ffmpeg):
    front = counter("front.mkv", rate, 1.5, "64x64", "-output_ts_offset 9")
    back = counter("back.mkv", 10, 2, more="-f lavfi -i sine=d=2")
    composite(front, back, "out.mkv", codec="ffv1", at=(-9, -9))
    starts = np.arange(np.ceil(1.5 * rate)) / rate
    expected = [starts[starts <= n / 10 + 0.002].max() for n in range(20)]  # the last is held
    assert rgb("out.mkv").reshape(20, -1).mean(1) == pytest.approx(
        40 + 100 * np.array(expected), abs=2.1
    )
    assert times("out.mkv") == times(back) and streams("out.mkv", "audio")


def test_a_clip_on_a_still_moves_grows_and_keeps_its_sound(needs_ffmpeg):
    cv2.imwrite("back.png", np.zeros((200, 400, 3), np.uint8))
    cv2.imwrite("mask.jpg", np.full((9, 9), 255, np.uint8))
    keys = ["--key", "0,10,10,0.25", "--key", "0.96,200,50"]
    flags = ["--mask", "mask.jpg", *keys, "--keep", "1", "--feather", "0", "--codec", "ffv1"]
    done = run("composite", clip("in.mp4", audio=True), "back.png", "out.mkv", *flags)
    shown = rgb("out.mkv").reshape(25, 200, 400, 3).max(3) > 25
    boxes = [cv2.boundingRect(shown[n].view(np.uint8)) for n in (0, 12, 24)]
    np.testing.assert_allclose(
        boxes, [(10, 10, 40, 30), (105, 30, 100, 75), (200, 50, 160, 120)], atol=1
    )
    assert done.stderr == "" and streams("out.mkv", "audio")


def test_stills_give_a_still():
    for name, picture in (
        ("a.png", SOURCE),
        ("b.png", TARGET),
        ("m.png", np.dstack([DISC * 255] * 3)),
    ):
        cv2.imwrite(name, picture[..., ::-1].astype("u1"))
    assert (
        run("composite", "a.png", "b.png", "out.png", "--mask", "m.png", "--at=-7,9").stderr == ""
    )
    expected = ccstream.composite(SOURCE, TARGET, DISC, (-7, 9))
    assert np.array_equal(cv2.imread("out.png")[..., ::-1], expected)


def test_stills_cannot_move():
    cv2.imwrite("a.png", SOURCE)
    done = run("composite", "a.png", "a.png", "out.mp4", "--key", "0,0,0", "--key", "1,9,9")
    assert done.returncode and "make one input a clip" in done.stderr


def test_flags_about_capturing_reach_a_foreground(needs_ffmpeg):
    back = counter("back.mkv", 10, 1)
    for n in range(2):
        cv2.imwrite(f"{n}.png", np.full((32, 32, 3), 50 + 100 * n, np.uint8))
    composite("%d.png", back, "out.mkv", rate=2, codec="ffv1")
    assert rgb("out.mkv").reshape(10, -1).mean(1) == pytest.approx([50] * 5 + [150] * 5, abs=1)
    done = run("composite", "test:", back, "live.mkv", "--size", "320x240", "--scale", "0.05")
    assert (done.returncode, done.stderr) == (0, "")


def test_live_sources_in_either_place(needs_ffmpeg):
    cv2.imwrite("still.png", TARGET)
    assert (
        composite("test:", clip("in.mp4", seconds=0.4), "a.mp4", scale=0.1)["encode"].received == 10
    )
    with mjpeg_server(port := free_port()):
        composite(
            f"http://127.0.0.1:{port}/video",
            "still.png",
            "b.mp4",
            frames=10,
            box=(0.3, 0.3, 0.4, 0.4),
        )
    assert len(frames("b.mp4")) == 10 and video("b.mp4")["width"] == 150
