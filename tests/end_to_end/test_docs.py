"""The examples in the docs run, and the reference lists the whole public surface."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest
from camera_support import curves_text
from ros_support import robot_messages, write_bag
from support import COMMAND, ROOT, correct

import ccstream
from ccstream.cli.main import ccstream as group

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(sh|python|toml|glsl)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, request):
    if page.name == "opengl.md":
        request.getfixturevalue("needs_opengl")
    correct("test:", "in.mp4", frames=12, method="none")
    Path("curves.csv").write_text(curves_text())
    if page.name in ("README.md", "batch.md"):
        Path("footage").mkdir()
        Path("footage/in.mp4").symlink_to("../in.mp4")
    if page.name == "robots.md":
        write_bag(Path("in.bag"), robot_messages(1))
        write_bag(Path("recording"), robot_messages(2), "MCAP")
    path = f"{Path(COMMAND[0]).parent}{os.pathsep}{os.environ['PATH']}"
    for language, text in examples(page):
        if language in ("toml", "glsl"):
            Path("graph.toml" if language == "toml" else "vignette.glsl").write_text(text)
            continue
        if "(ccstream.Node)" in text:
            Path("grade.py").write_text(text)
        if language == "sh":
            text = "\n".join(line for line in text.splitlines() if line.startswith("ccstream"))
        shell = ["bash", "-e", "-o", "pipefail"] if language == "sh" else [sys.executable]
        done = subprocess.run(
            [*shell, "-c", text], env=os.environ | {"PATH": path}, capture_output=True, check=False
        )
        assert done.returncode == 0, (text, done.stderr)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_that_need_a_device_or_a_peer_are_valid_calls(page):
    """The tests of those features run the like against stand-ins."""
    for block in re.findall(r"^```text\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        for line in re.findall(r"^ccstream (.*)", block.replace("\\\n", ""), re.M):
            name, *arguments = shlex.split(line, comments=True)
            command = group.get_command(click.Context(group), name)
            assert command.make_context(name, arguments).params


def test_the_reference_lists_every_public_name():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    for name in ccstream.__all__:
        assert getattr(ccstream, name).__name__ == name
        assert re.search(rf"`{name}[`(]", reference), name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
