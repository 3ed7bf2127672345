"""Choosing, finding and steering cameras. tools/v4l2vm tries the same on a real kernel."""

import errno
import logging
from fractions import Fraction
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from support import run

import ccstream
from ccstream.cli.main import ccstream as command
from ccstream.live import cameras, v4l2
from ccstream.live.modes import Mode, choose_mode
from ccstream.live.white_balance import WhiteBalance

VGA, HD, FULL_HD = (640, 480), (1280, 720), (1920, 1080)
WEBCAM = [
    Mode(name, size, Fraction(rate))
    for name, size, rates in [
        ("yuyv422", VGA, (30, 15)),
        ("yuyv422", HD, (10,)),
        ("yuyv422", FULL_HD, (5,)),
        ("h264", HD, (30,)),
        ("mjpeg", VGA, (30, 15)),
        ("mjpeg", HD, (60, 30, 10)),
        ("mjpeg", FULL_HD, (Fraction(30000, 1001),)),
    ]
    for rate in rates
]


@pytest.mark.parametrize(
    ("size", "rate", "chosen"),
    [
        (None, None, "1280x720 at 30 fps mjpeg"),
        (VGA, None, "640x480 at 30 fps yuyv422"),
        (FULL_HD, 30, "1920x1080 at 29.97 fps mjpeg"),
        (None, 10, "1280x720 at 10 fps yuyv422"),
        (None, 15, "640x480 at 15 fps yuyv422"),
    ],
)
def test_the_mode_that_is_chosen(size, rate, chosen):
    assert str(choose_mode("it", WEBCAM, size, rate)) == chosen


def test_without_mjpeg_smooth_comes_before_sharp():
    assert str(choose_mode("it", WEBCAM[:4], None, None)) == "640x480 at 30 fps yuyv422"


@given(
    modes=st.lists(st.sampled_from(WEBCAM), min_size=1),
    size=st.sampled_from([VGA, HD, FULL_HD]),
    rate=st.sampled_from([5, 10, 24, 30, 60]),
)
def test_what_is_asked_for_is_given_or_refused(modes, size, rate):
    if any(mode.size == size and round(mode.rate) == rate for mode in modes):
        mode = choose_mode("it", modes, size, rate)
        assert (mode.size, round(mode.rate)) == (size, rate)
    else:
        with pytest.raises(ccstream.UsageError, match=r"does not offer .* the nearest are \d"):
            choose_mode("it", modes, size, rate)


@pytest.fixture
def machine(monkeypatch):
    """Add a device node with machine(number, name, …); it returns the node's controls."""
    nodes = {}

    class Device:
        def __init__(self, path):
            self.about, self.controls, self.stubborn, error = nodes[path]
            if error:
                raise OSError(error, "refused")

        __enter__, __exit__ = lambda self: self, lambda self, *_: None
        capabilities, modes = lambda self: self.about, lambda self: WEBCAM

        def control(self, which):
            return self.controls.get(which)

        def set_control(self, which, value):
            if not self.stubborn:  # as many do, it jumps to its manual temperature
                self.controls |= {v4l2.WHITE_BALANCE_TEMPERATURE: 4000, which: value}

    def add(number, name, driver="uvcvideo", captures=True, stubborn=False, error=0):
        node = Path.cwd() / f"video{number}"
        node.touch()
        controls = {v4l2.AUTO_WHITE_BALANCE: 1, v4l2.WHITE_BALANCE_TEMPERATURE: 5200}
        about = v4l2.Capabilities(driver, name, f"usb-{number}", captures)
        nodes[str(node)] = about, controls, stubborn, error
        return controls

    monkeypatch.setattr(v4l2, "Device", Device)
    monkeypatch.setattr(cameras, "DEVICES", Path.cwd())
    monkeypatch.setattr(cameras, "DESCRIPTIONS", Path.cwd() / "sys")
    monkeypatch.setattr(cameras, "device_format", lambda: "v4l2")
    return add


def test_listing_and_finding(machine):
    machine(0, "Loop", v4l2.LOOPBACK_DRIVER)
    machine(2, "Desk\x1b[2J")
    machine(3, "Desk", captures=False)
    machine(4, "Twin")
    machine(10, "Twin")
    found = cameras.list_cameras()
    assert [Path(camera.device).name for camera in found] == [
        "video2",
        "video4",
        "video10",
        "video0",
    ]
    assert len({camera.identity for camera in found}) == 4
    for location in ("camera:", "camera:0", "camera:desk", f"camera:{Path.cwd()}/video2"):
        assert cameras.find_camera(location, found) == found[0]
    with pytest.raises(ccstream.UsageError, match="give its number"):
        cameras.find_camera("camera:twin", found)
    with pytest.raises(ccstream.MediaError, match="choose from camera:0"):
        cameras.find_camera("camera:4", found)
    listed = CliRunner().invoke(command, ["cameras"], color=True).stdout
    assert "  mjpeg      1280x720  60 30* 10 fps\n" in listed and "\x1b" not in listed


@pytest.mark.parametrize(
    ("error", "remedy"), [(errno.ENODEV, "plug one in"), (errno.EACCES, "usermod -aG video")]
)
def test_a_camera_that_cannot_be_opened(machine, error, remedy):
    machine(0, "Desk", error=error)
    with (
        pytest.raises(ccstream.MediaError, match=remedy),
        ccstream.Harness("live", source="camera:0"),
    ):
        pass


def test_each_systems_words_for_busy_and_forbidden():
    camera = cameras.Camera(0, "Desk", "none", "Desk")
    assert "in use by another program" in str(cameras.explain(camera, errno.EBUSY))
    assert "in use" in str(cameras.explain(camera, errno.EIO, "Could not run graph"))
    assert "not allowed" in str(cameras.explain(camera, errno.EIO, "Cannot use Desk"))
    assert cameras.explain(camera, errno.EIO) is None


def test_freezing_keeps_the_temperature_and_is_undone(machine, caplog):
    caplog.set_level(logging.INFO, "ccstream")
    controls, balance = machine(0, "Desk"), WhiteBalance()
    (camera,) = cameras.list_cameras()
    for _ in range(2):  # the second time as after a stall, when it is frozen already
        balance.apply(camera, True)
        assert list(controls.values()) == [0, 5200]
    balance.restore()
    assert controls[v4l2.AUTO_WHITE_BALANCE] == 1

    controls[v4l2.AUTO_WHITE_BALANCE] = 0  # the user's own choice, which must stay
    balance.apply(camera, True)
    balance.restore()
    assert controls[v4l2.AUTO_WHITE_BALANCE] == 0 and "off already" in caplog.text


def test_a_camera_that_ignores_the_control_is_found_out(machine, warned):
    machine(0, "Desk", stubborn=True)
    WhiteBalance().apply(cameras.list_cameras()[0], True)
    assert "it ignores the control" in warned()


@pytest.mark.parametrize(
    ("system", "said", "target", "options"),
    [
        (
            "dshow",
            "  pixel_format=yuyv422  min s=1280x720 fps=5 max s=1280x720 fps=10 (tv, bt709)\n"
            "  vcodec=mjpeg  min s=1280x720 fps=5 max s=1280x720 fps=30\n",
            "video=7",
            {"video_size": "1280x720", "framerate": "30", "pixel_format": None},
        ),
        (
            "avfoundation",
            "Supported modes:\n  640x480@[1.000000 30.000000]fps\n"
            "  1280x720@[1.000000 30.000030]fps\n",
            "7:none",
            {"video_size": "1280x720", "framerate": "3000003/100000", "pixel_format": "nv12"},
        ),
    ],
)
def test_what_ffmpeg_is_asked_on_other_systems(monkeypatch, system, said, target, options):
    monkeypatch.setattr(cameras, "device_format", lambda: system)
    listed = [("6", "OBS Virtual Camera"), ("7", "Desk"), ("8", "Capture screen 0")]
    monkeypatch.setattr(cameras.devices, "video_devices", lambda _: listed)
    monkeypatch.setattr(cameras.devices, "log_of_opening", lambda *_: said)
    camera, _ = cameras.list_cameras()
    address = cameras.address_of(camera, choose_mode("it", cameras.modes_of(camera), None, None))
    assert address.target == target and {k: address.options.get(k) for k in options} == options


def test_the_doctor_covers_each_topic_and_gives_remedies(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path.cwd()))
    done = run("doctor")
    lines = done.stdout.splitlines()[1:]
    topics = {line[4:20].strip() for line in lines if line[:2] in ("ok", "--")}
    assert topics == {"cameras", "virtual camera", "codecs", "OpenGL", "kernel cache", "extras"}
    assert all(
        ("remedy:" in b) == a.startswith("--") for a, b in zip(lines, [*lines[1:], ""], strict=True)
    )
    assert done.returncode == 0 and f"0 compiled in {Path.cwd()}" in done.stdout
