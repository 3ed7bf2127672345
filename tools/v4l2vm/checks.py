"""Run by `python -m tools.v4l2vm`, as root in its machine. They load and unload drivers."""

import logging
import os
import re
import signal
import subprocess
import urllib.request
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from live_support import eventually, running
from support import COMMAND

import ccstream
from ccstream.cli.main import ccstream as command
from ccstream.live import v4l2

SMALL = {"size": "320x180", "rate": 5, "timeout": 15}
VIVID, LOOPBACK = "/dev/video1", "/dev/video0"
AUTOMATIC_GAIN = 0x00980912


def shell(line):
    return subprocess.run(line, shell=True, check=True, capture_output=True, timeout=300).stdout


def plug_in(number=1):
    shell(f"modprobe vivid node_types=0x1 num_inputs=1 input_types=0 vid_cap_nr={number}")


@pytest.fixture(autouse=True)
def devices(tmp_path, monkeypatch, caplog):
    if "console=ttyS0 quiet loglevel=1" not in Path("/proc/cmdline").read_text():
        pytest.exit("run these through python -m tools.v4l2vm")
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "ccstream")
    shell("modprobe v4l2loopback exclusive_caps=1 card_label=ccstream video_nr=0")
    plug_in()
    yield
    shell("rmmod vivid v4l2loopback")  # which fails if anything has left a device open


def camera(**params):
    return running(source="camera:0", **SMALL | params)


def refusal(**params):
    with pytest.raises(ccstream.NodeError) as raised, camera(**params) as (run, _):
        run.wait(60)
    return str(raised.value.cause)


def test_listing_agrees_with_v4l2_ctl():
    listed = CliRunner().invoke(command, ["cameras"]).stdout
    assert listed.startswith(f"camera:0 (vivid)  {VIVID}\n") and "camera:1" not in listed
    theirs = shell(f"v4l2-ctl -d {VIVID} --list-formats-ext")
    section = theirs.decode().partition("'YUYV'")[2].partition("1280x720")[2].partition("Size")[0]
    rates = re.findall(r"\(([\d.]+) fps", section)
    assert f"yuyv422    1280x720  {' '.join(f'{float(rate):g}' for rate in rates)} fps" in listed
    assert listed.count("*") == 1
    report = CliRunner().invoke(command, ["doctor"]).stdout
    assert "ok  cameras         camera:0 (vivid)" in report and "ok  virtual camera" in report


@pytest.mark.parametrize("driver", ["pyav", "opencv"])
def test_capture_gives_the_mode_and_the_colours(driver, caplog):
    with camera(driver=driver) as (_, frames):
        eventually(lambda: len(frames) > 10, 120)
        assert b"Frames per second: 5.000" in shell(f"v4l2-ctl -d {VIVID} --get-parm")
    assert "320x180 at 5 fps" in caplog.text and (frames[0].width, frames[0].height) == (320, 180)
    assert np.median(np.diff([float(f.time) for f in frames])) == pytest.approx(0.2, rel=0.2)
    bars = frames[-1].to_rgb()[170, 20::40]  # 75% colour bars
    expected = [(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1)]
    np.testing.assert_allclose(bars[:7], 0.75 * np.array(expected), atol=0.03)


def test_a_mode_that_is_not_offered():
    assert "does not offer 320x180 at 7 fps; the nearest are 320x180" in refusal(rate=7)


def test_busy():
    with subprocess.Popen(
        ["v4l2-ctl", "-d", VIVID, "--stream-mmap"], stderr=subprocess.PIPE
    ) as user:
        try:
            user.stderr.read(1)
            assert f"in use by v4l2-ctl (process {user.pid})" in refusal()
        finally:
            user.kill()


def test_forbidden():
    refusal(rate=7)  # loads the modules, which the next user may not be able to read
    os.seteuid(65534)
    try:
        assert "not allowed to use camera:0 (vivid" in (said := refusal(fresh=True))
    finally:
        os.seteuid(0)
    assert "usermod -aG video" in said


def test_a_stall_is_survived(caplog):
    with camera(timeout=4) as (_, frames):
        eventually(lambda: frames, 120)
        shell(f"v4l2-ctl -d {VIVID} -c percentage_of_dropped_buffers=100")
        eventually(lambda: "no picture came for 4 s; reconnecting" in caplog.text, 60)
        count = len(frames)
        shell(f"v4l2-ctl -d {VIVID} -c percentage_of_dropped_buffers=0")
        eventually(lambda: len(frames) > count + 3, 120)
    assert np.diff([frame.time for frame in frames]).min() > 0


def test_unplugged_and_back_as_another_device(caplog):
    with camera() as (_, frames):
        eventually(lambda: frames, 120)
        with v4l2.Device(VIVID):  # vivid comes back by itself once nobody has it open
            subprocess.run(["v4l2-ctl", "-d", VIVID, "-c", "disconnect=1"], check=False)
            eventually(lambda: "is unplugged; plug it in" in caplog.text, 60)
            Path("/sys/bus/platform/drivers/vivid/unbind").write_text("vivid.0")
        count = len(frames)
        shell("rmmod vivid")
        plug_in(7)
        eventually(lambda: len(frames) > count + 3, 120)
    assert "is back after" in caplog.text


def test_freezing_reads_back_and_restores(monkeypatch, caplog):
    with camera(freeze_white_balance=True) as (_, frames):
        eventually(lambda: frames, 120)
    assert "it has no such control" in caplog.text

    # vivid has no white balance, so a control of the same kind stands in for it.
    monkeypatch.setattr(v4l2, "AUTO_WHITE_BALANCE", AUTOMATIC_GAIN)

    def automatic():
        return shell(f"v4l2-ctl -d {VIVID} -C gain_automatic").split()[-1] == b"1"

    with camera() as (run, frames):
        eventually(lambda: frames, 120)
        assert automatic() and "--freeze-white-balance holds it still" in caplog.text
        run.set("live", freeze_white_balance=True)
        eventually(lambda: not automatic(), 60)
    assert automatic() and "is frozen" in caplog.text


def test_an_mjpeg_camera(caplog):
    feed = f"ffmpeg -v error -re -f lavfi -i color=red:s=320x180:r=5 -c:v mjpeg -f v4l2 {LOOPBACK}"
    with subprocess.Popen(feed.split(), stdin=subprocess.DEVNULL) as feeder:
        try:
            eventually(lambda: b"MJPG" in shell(f"v4l2-ctl -d {LOOPBACK} --list-formats"), 120)
            with running(source="camera:ccstream", timeout=15) as (_, frames):
                eventually(lambda: len(frames) > 3, 120)
        finally:
            feeder.kill()
    assert "camera:1 (ccstream): 320x180" in caplog.text and "mjpeg" in caplog.text
    assert frames[-1].to_rgb()[100, 10] == pytest.approx((1, 0, 0), abs=0.1)


def test_the_one_command():
    flags = ["--size", "320x180", "--rate", "5", "--kelvin", "4500", "--timeout", "30"]
    arguments = [*COMMAND, "correct", "camera:0", "virtualcam:", "preview:", *flags]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        try:
            said = [process.stderr.readline() for _ in range(3)]
            assert said[2] == f"virtual camera: {LOOPBACK}, 320x180\n", said
            with urllib.request.urlopen("http://127.0.0.1:8750/stream.mjpg", timeout=200) as page:
                assert b"image/jpeg" in page.read(100)
            pixels = shell(
                f"ffmpeg -v error -f v4l2 -i {LOOPBACK} -frames 2 -f rawvideo -pix_fmt rgb24 -"
            )
            process.send_signal(signal.SIGINT)
            assert process.wait(120) == 130
        finally:
            process.kill()
    source = shell(f"ffmpeg -v error -f v4l2 -i {VIVID} -frames 1 -f rawvideo -pix_fmt rgb24 -")
    before = np.frombuffer(source, np.uint8).reshape(180, 320, 3)[150:]
    after = np.frombuffer(pixels, np.uint8).reshape(2, 180, 320, 3)[1, 150:]
    expected = ccstream.correct(before, transfer="bt1886", kelvin=4500)
    assert (
        np.median(np.abs(after - expected.astype(int)))
        <= 2
        < np.abs(before - expected.astype(int)).mean() / 2
    )
