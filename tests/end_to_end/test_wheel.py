import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from support import EXAMPLES, ROOT

# Runs the unpacked wheel as if no extra were installed.
BARE = """
import sys
sys.path.insert(0, "site")
for name in "distributed rosbags cyclonedds colour moderngl pyvirtualcam".split():
    sys.modules[name] = None
import ccstream.__main__ as entry
assert "site" in entry.__file__.split("/")
entry.main()
"""


def bare(line):
    command = [sys.executable, "-c", BARE, *line.split()]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)


def test_the_wheel_is_whole_and_works_without_extras(monkeypatch):
    shutil.copytree(
        ROOT / "ccstream", "source/ccstream", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, "source")
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd="source", capture_output=True, check=True)
    with zipfile.ZipFile(next(Path().glob("*.whl"))) as wheel:
        wheel.extractall("site")
        shipped = set(wheel.namelist())
    files = (path for path in Path("source/ccstream").rglob("*") if path.is_file())
    assert {path.relative_to("source").as_posix() for path in files} <= shipped

    assert bare("examples").returncode == 0 == bare("examples").returncode
    assert {x.name for x in Path("graphs").iterdir()} == {x.name for x in EXAMPLES.iterdir()}
    Path("graphs/correct.toml").write_text("mine")
    assert "pass -y" in bare("examples").stderr
    monkeypatch.delenv("CCSTREAM_COMPILE_QUIETLY")
    first, second = (bare("correct test: a.mp4 --frames 1 -y") for _ in range(2))
    assert first.returncode == second.returncode == 0
    assert first.stderr.startswith("compiling") and second.stderr == ""
    for line, package in [
        ("batch a.mp4 out --scheduler tcp://127.0.0.1:1", "distributed"),
        ("correct a.mp4 a.bag", "rosbags"),
        ("correct a.mp4 b.mp4 --backend gl", "moderngl"),
        ("correct a.mp4 virtualcam:", "pyvirtualcam"),
    ]:
        done = bare(line)
        assert done.returncode == 1 and f"pip install {package}" in done.stderr
