import codecs
import os
import shutil
from pathlib import Path

import pytest
from support import EXAMPLES, ROOT, correct, run

from ccstream import Graph, GraphError
from ccstream.graph.catalogue import BUILT_IN
from ccstream.graph.overrides import apply_setting

# Version 1 as released. It must load in every later release.
VERSION_1 = """\
version = 1
edges = [
    "capture.video -> decode -> find",
    { from = "find", to = "balance", policy = "latest" },
    { from = "balance.out", to = "encode.frames", capacity = 2 },
    "capture.streams -> encode.streams",
]
[nodes.capture]
source = "café.mp4"
[nodes.decode]
frames = 3
[nodes.find]
type = "estimate"
method = "local"
[nodes.balance]
[nodes.encode]
sink = "out.mp4"
crf = 20
"""
MERMAID = """\
flowchart LR
    n0["capture"]
    n1["decode"]
    n2["find: Estimate"]
    n3["balance"]
    n4["encode"]
    n0 -->|"video"| n1
    n1 --> n2
    n2 -.->|"(latest)"| n3
    n3 -->|"frames"| n4
    n0 -->|"streams"| n4"""


def load(content):
    Path("g.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    graph = Graph.load("g.toml")
    graph.check()
    return graph


@pytest.mark.parametrize(
    "content",
    [
        VERSION_1,
        VERSION_1.replace("\n", "\r\n"),
        VERSION_1.replace("\n", "\r"),
        codecs.BOM_UTF8 + VERSION_1.encode(),
        VERSION_1.encode("utf-16"),
    ],
    ids=["plain", "crlf", "cr", "bom", "utf16"],
)
def test_version_1_loads_as_editors_save_it(content):
    assert load(content).to_mermaid() == MERMAID


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"estimate"', '"estimat"', "unknown node type 'estimat'; did you mean 'estimate'"),
        ("method =", "metod =", "node 'find': unknown key 'metod'; did you mean 'method'"),
        ('"local"', '"locl"', "did you mean 'local'"),
        ("capture.video", "capture.vidoe", "unknown output 'vidoe'; did you mean 'video'"),
        ("encode.frames", "encode.frame", "unknown input 'frame'; did you mean 'frames'"),
        ("-> decode", "-> decoder", "unknown node 'decoder'; did you mean 'decode'"),
        ("edges =", "edge =", "unknown key 'edge'; did you mean 'edges'"),
        ("policy =", "polcy =", "did you mean 'policy'"),
        ('"latest"', '"last"', "did you mean 'latest'"),
        ("capacity = 2", "capacity = 0", "capacity must be 1 to"),
        ('"latest"', '"latest", capacity = 0', "capacity must be 1 to"),
        ("crf = 20", "crf = 99", "crf must be a number from 0 up to 63, not 99"),
        ("crf = 20", "crf = nan", "crf must be a number"),
        ("frames = 3", 'frames = "3"', "must be a whole number"),
        ("frames = 3", "frames = true", "must be a whole number"),
        ('"balance.out", to = "encode.frames"', '"balance", to = "find"', "cycle"),
        ('"encode.frames"', '"encode.streams"', "sends Frame, but encode.streams takes Packet"),
        ('"capture.streams -> encode.streams"', '"decode -> balance"', "has an edge already"),
        ('"capture.streams -> encode.streams"', '"decode -> capture"', "wrong way round"),
        ('"capture.streams -> encode.streams"', '"decode"', "two ends"),
        ('"capture.streams -> encode.streams"', "3", "an edge is"),
        (" -> find", "", "nothing feeds its input 'in'"),
        ('sink = "out.mp4"', "", "'sink' is missing"),
        ('"out.mp4"', '"café.mp4"', "never overwritten"),
        ('"out.mp4"', '"g.toml"\nformat = "mp4"', "never overwritten"),
        ('"out.mp4"', '"out.mp5"', "unknown file type 'mp5'"),
        ('"out.mp4"', '"C:\\Users\\out.mp4"', "single quotes"),
        ('"out.mp4"', "“out.mp4”", "curly quotes"),
        ("version = 1", "version = 2", "upgrade ccstream"),
        ("version = 1", "", "version = 1"),
        ("crf = 20", "edges = []", "move it above"),
        ('"estimate"', '"sample_nodes:Scal"', "did you mean 'Scale'"),
        ('"estimate"', '"absent_module:Thing"', "No module named 'absent_module'"),
        ('"estimate"', '"os:getcwd"', "not a subclass"),
    ],
)
def test_mistakes_are_refused_before_anything_starts(old, new, message):
    assert old in VERSION_1
    with pytest.raises(GraphError) as caught:
        load(VERSION_1.replace(old, new))
    assert message in str(caught.value) and "\n" not in str(caught.value)


def test_a_legacy_code_page_is_named_not_guessed():
    with pytest.raises(GraphError, match="line 9 is not UTF-8"):
        load(VERSION_1.encode("cp1252"))


def test_settings():
    graph = load(VERSION_1)
    for setting in (
        "capture.source=2024",
        "encode.crf=17.5",
        "encode.overwrite=true",
        "find.method=none",
    ):
        apply_setting(graph, setting)
    nodes = graph._instantiate()
    assert nodes["capture"].params.source == "2024"
    assert (nodes["encode"].params.crf, nodes["encode"].params.overwrite) == (17.5, True)
    for setting, message in [
        ("encode.crf=low", "must be a number"),
        ("encod.crf=1", "did you mean 'encode'"),
        ("encode.cfr=1", "did you mean 'crf'"),
        ("crf=1", "node.param=value"),
    ]:
        with pytest.raises(GraphError, match=message):
            apply_setting(graph, setting)


def test_check_prints_mermaid_and_refuses_with_code_2():
    load(VERSION_1)
    assert run("check", "g.toml").stdout == MERMAID + "\n"
    refused = run("check", "g.toml", "--set", "find.methd=none")
    assert refused.returncode == 2 and refused.stderr.count("\n") == 1


@pytest.mark.parametrize("path", sorted((EXAMPLES).glob("*.toml")), ids=lambda p: p.name)
def test_every_shipped_graph_runs(path, request):
    if path.name == "shader.toml":
        request.getfixturevalue("needs_opengl")
    # test_live_sinks.py, test_ros_topics.py and test_links.py run these, with their other ends.
    if path.stem in ("webcam", "robot", "sender", "receiver"):
        assert run("check", path).returncode == 0
        return
    assert run("correct", "test:", "in.mp4", "--frames", 5).returncode == 0
    shutil.copy("in.mp4", "front.mp4")
    correct("in.mp4", "mask.png", frames=1)
    done = run("run", path, "--set", "encode.sink=result.mp4", "--stats")
    assert done.returncode == 0 and "dropped" in done.stderr, done.stderr
    assert Path("result.mp4").stat().st_size > 1000


def test_nodes_describes_every_node_and_finds_plug_ins():
    info = Path("site/plugin-1.dist-info")
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1\n")
    entries = "[ccstream.nodes]\nscale = sample_nodes:Scale\nbroken = absent:Thing\n"
    (info / "entry_points.txt").write_text(entries)
    done = run(
        "nodes", env=os.environ | {"PYTHONPATH": f"site{os.pathsep}{ROOT / 'tests' / 'helpers'}"}
    )
    headings = [line for line in done.stdout.splitlines() if line[:1].isalpha()]
    assert headings == [*BUILT_IN, "scale"]
    assert "factor: a number from 0 up to 10; default 2.0; live" in done.stdout
    assert "cannot load 'broken'" in done.stderr
    assert "did you mean 'encode'" in run("nodes", "encoder").stderr
