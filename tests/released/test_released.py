"""The two promises: what a release offered still exists, and what it stored still opens.

Each folder here was written by the release that it is named after, from generated scenes and a
made-up camera. Its key files have their keys taken out. Batch state and the wire format have their
stored samples in batch/test_batch.py and helpers/wire_samples.py.
"""

import shutil
import socket
from pathlib import Path

import numpy as np
import pytest
import zmq
from PIL import Image
from support import correct
from surface import public_surface

import ccstream
from ccstream.pipeline.correction import correction_graph

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name, autouse=True)
def stored_files(request, in_scratch_folder):
    shutil.copytree(request.param, ".", dirs_exist_ok=True)


def codes_apart(first, second):
    return np.abs(np.asarray(Image.open(first)).astype(int) - np.asarray(Image.open(second))).max()


def test_the_whole_surface_is_still_offered():
    assert set(Path("surface.txt").read_text().splitlines()) - public_surface() == set()


def test_a_graph_file_is_valid():
    graph = ccstream.Graph.load("graph.toml")
    graph.check()
    assert "compare" in graph.names


def test_a_report_replays_to_the_same_picture():
    correct("source.png", "now.png", replay="report.jsonl")
    assert codes_apart("now.png", "replayed.png") <= 1 < codes_apart("now.png", "source.png")


def test_a_profile_gives_the_same_picture():
    correct("source.png", "now.png", profile="profile.json", method="gamut")
    assert codes_apart("now.png", "profiled.png") <= 1 < codes_apart("now.png", "source.png")


def test_saved_settings_are_restored():
    lights = []
    graph = ccstream.Graph().add("live", source="test:", size="96x54", frames=1).add("estimate")
    graph.add("look", lambda frame: lights.append(frame.properties["illuminant"]))
    graph.connect("live", "estimate", "look").run()
    assert (lights[0].strength, lights[0].tone_curve) == (0.8, 0)
    assert lights[0].rgb / lights[0].rgb[1] == pytest.approx(
        np.array([1.3, 0.96, 0.55]) / 0.96, 0.01
    )


def test_key_files_still_join_a_link():
    for name in ("sender", "receiver"):
        public, secret = (key.decode() for key in zmq.curve_keypair())
        for kind in ("key", "key_secret"):
            template = Path(f"template.{kind}.txt").read_text()
            Path(f"{name}.{kind}").touch(0o600)
            Path(f"{name}.{kind}").write_text(template.format(public=public, secret=secret))
    with socket.create_server(("127.0.0.1", 0)) as free:
        link = (
            f"zmq://127.0.0.1:{free.getsockname()[1]}?lossless&key={{}}.key_secret&allow={{}}.key"
        )
    options = {"method": "none", "give_up": 30.0}
    sender = correction_graph("source.png", [link.format("sender", "receiver")], options)
    with sender.start():
        correct(link.format("receiver", "sender"), "now.png", **options)
    assert codes_apart("now.png", "source.png") == 0
