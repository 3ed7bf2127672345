import logging
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings
from live_support import SYSTEM_PYTHON

from ccstream.gl.context import GlError, context, on_gl_thread

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

os.environ["CCSTREAM_COMPILE_QUIETLY"] = "1"  # or what a command says would depend on test order
SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"
NEEDS_DATA = "needs the real clips in ../shared/data"  # the only skip that CI allows


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") and NEEDS_DATA not in str(report.longrepr):
        report.outcome = "failed"
    return report


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CCSTREAM_SETTINGS", str(tmp_path / "settings"))
    for name in ("CYCLONEDDS_URI", "ROS_LOCALHOST_ONLY", "ROS_STATIC_PEERS", "ROS_DOMAIN_ID"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    for name in ("http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip(NEEDS_DATA)
    return SHARED_DATA


@pytest.fixture
def needs_ffmpeg():
    if not (shutil.which("ffmpeg") and shutil.which("ffprobe")):
        pytest.skip("needs the ffmpeg and ffprobe commands")


@pytest.fixture(scope="session")
def needs_rtsp_server():
    trial = "import gi; gi.require_version('GstRtspServer', '1.0')"
    if not shutil.which(SYSTEM_PYTHON) or subprocess.call([SYSTEM_PYTHON, "-c", trial]):
        pytest.skip("needs GStreamer's RTSP server; .ci/run lists the packages")


@pytest.fixture(scope="session")
def needs_ros1():
    if not shutil.which(SYSTEM_PYTHON) or subprocess.call([SYSTEM_PYTHON, "-c", "import rosbag"]):
        pytest.skip("needs Debian's python3-rosbag and python3-sensor-msgs")


@pytest.fixture(scope="session")
def needs_opengl():
    try:
        on_gl_thread(context)
    except GlError as error:
        pytest.skip(str(error))


@pytest.fixture
def warned(caplog):
    """Call it for the warnings so far, as one text."""
    caplog.set_level(logging.WARNING, "ccstream")
    return lambda: "\n".join(r.getMessage() for r in caplog.records if r.name == "ccstream")
