"""Nodes in processes of their own."""

import os
import signal
import threading
from fractions import Fraction
from pathlib import Path

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from live_support import collector, eventually, process
from process_nodes import Acquire, Crash, Finding, Idle, Locks, OwnProcess, Stuck, Through
from sample_nodes import Count, Fail, Scale
from support import COMMAND, EXAMPLES, ROOT, clip, ffmpeg, packets, run, video

import ccstream
from ccstream.graph.processes.memory import SharedMemory, nameless_file
from ccstream.graph.processes.pickling import Codec
from ccstream.pipeline.correction import correction_graph
from ccstream.pipeline.shadows import shadows_graph

ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT / "tests" / "helpers")}


@pytest.fixture(scope="module")
def ends():
    files = [nameless_file(), nameless_file()]
    return Codec(SharedMemory(files, 0)), Codec(SharedMemory(files, 1))


def crossed(ends, value):
    return ends[1].decode(ends[0].encode(value))


def isolated(graph, names=None):
    for name in names or graph.names:
        graph.set(name, process=True)
    return graph


def chain(*nodes):
    graph, results = ccstream.Graph(), []
    for i, (kind, params) in enumerate([*nodes, (collector(results), {})]):
        graph.add(f"n{i}", kind, **params)
    return graph.connect(*graph.names), results


def memory_files():
    links = (os.path.realpath(path) for path in Path("/proc/self/fd").iterdir())
    return sum("memfd:ccstream" in link for link in links)


plain = st.none() | st.integers() | st.floats(allow_nan=False) | st.binary() | st.fractions()
plain |= st.text(st.characters()) | st.builds(Finding, st.text(), st.floats(0, 1))


@given(st.recursive(plain, lambda x: st.lists(x) | st.tuples(x, x) | st.dictionaries(plain, x)))
def test_values_cross_unchanged(ends, value):
    assert repr(crossed(ends, value)) == repr(value)


def test_arrays_are_copied_once_and_their_memory_is_used_again():
    files = [nameless_file(), nameless_file()]
    here, there = ends = Codec(SharedMemory(files, 0)), Codec(SharedMemory(files, 1))
    kept = crossed(ends, np.full((500, 500), 7, np.uint16))
    for number in range(200):
        picture = np.full((500, 500), number, np.uint16)
        a, b = crossed(ends, (picture, picture))
        back = here.decode(there.encode(a[::-1, 3:]))
        assert a is b and np.array_equal(back, picture[::-1, 3:])
    assert (kept == 7).all()
    used = [os.fstat(file).st_blocks * 512 for file in files]
    assert used[0] < 8 * picture.nbytes and used[1] == 0


def test_a_handle_comes_home_as_itself(ends):
    lock = threading.Lock()
    assert crossed(ends[::-1], crossed(ends, {"lock": lock}))["lock"] is lock


@pytest.mark.parametrize("source", ["in.mp4", "in.mkv", "in.png"])
def test_every_node_in_a_process_gives_the_same_file(needs_ffmpeg, source):
    Path("s.srt").write_text("1\n00:00:00,100 --> 00:00:00,500\nhello\n")
    clip("whole.mp4", audio=True, seconds=2)
    ffmpeg("-ss 0.5 -i whole.mp4 -c copy -metadata:s:v rotate=90 in.mp4")  # with an edit list
    ffmpeg("-i whole.mp4 -i s.srt -c:a libopus -pix_fmt yuv420p10le -color_range pc in.mkv")
    ffmpeg("-i whole.mp4 -frames:v 1 in.png")
    kind = "png" if source == "in.png" else "mov"
    for name, place in (("threads", lambda graph: graph), ("processes", isolated)):
        values = {"report": f"{name}.jsonl", "method": "grey-world"}
        place(correction_graph(source, [f"{name}.{kind}"], values)).run()
    for suffix in (kind, "jsonl"):
        assert Path(f"threads.{suffix}").read_bytes() == Path(f"processes.{suffix}").read_bytes()


@pytest.mark.parametrize("name", ["in.y4m", "in.ts", "in.nut"])
def test_a_pipe_s_streams_cross_too(needs_ffmpeg, name):
    options = {"in.y4m": "-pix_fmt yuvj422p -vf setsar=4/3", "in.ts": "-c:v h264 -c:a aac"}
    clip(name, options.get(name, "-c:v mjpeg -c:a pcm_s16le"), audio=name != "in.y4m")
    for output, nodes in (("a.mov", ()), ("b.mov", ("capture", "decode", "encode"))):
        settings = ["capture.source=-", f"encode.sink={output}", "estimate.method=none"]
        settings += [f"{node}.process=true" for node in nodes]
        flags = [f"--set={setting}" for setting in settings]
        done = run(
            "run", EXAMPLES / "correct.toml", *flags, input=Path(name).read_bytes(), text=False
        )
        assert done.returncode == 0 and not done.stderr, done.stderr
    assert video("a.mov") == video("b.mov")
    assert all(packets("a.mov", kind) == packets("b.mov", kind) for kind in "va")


def test_edges_and_a_live_source_work_from_processes(needs_ffmpeg):
    shadows_graph("test:", ["a.mkv"], {"mode": "edges", "frames": 5}).run()
    stats = isolated(shadows_graph("test:", ["b.mkv"], {"mode": "edges", "frames": 5})).run()
    assert packets("a.mkv", "v") == packets("b.mkv", "v") and stats["edges"].emitted == 5


def test_live_parameters_reach_the_process_and_nothing_is_left():
    before = memory_files()
    graph, results = chain((Count, {"to": 10**6}), (Scale, {"process": True, "pause": 0.002}))
    with graph.start() as running:
        eventually(lambda: len(results) > 3)
        running.set("n1", factor=0)
        eventually(lambda: results[-1] == 0)
    assert results[:3] == [0, 2, 4] and memory_files() == before
    assert not [x for x in psutil.Process().children() if "processes.child" in str(x.cmdline())]


def test_frames_outlive_the_process_that_made_them():
    graph, results = chain(("scene", {"frames": 3, "process": True}))
    graph.run()
    with ccstream.Harness("scene") as harness:
        assert np.array_equal(results[2].planes[0], harness.pull(3)[2].planes[0])
    assert results[2].time == Fraction(2, 25) and not results[2].planes[0].flags.writeable


@pytest.mark.parametrize("where", ["open", "process", "flush", "close"])
def test_an_exception_keeps_its_type_and_place(where):
    with pytest.raises(ccstream.NodeError, match=r"'n1' failed: KeyError.*sample_nodes") as caught:
        chain((Count, {}), (Fail, {"where": where, "process": True}))[0].run()
    assert isinstance(caught.value.cause, KeyError)


def test_a_crash_is_reported_by_name():
    with pytest.raises(ccstream.NodeError, match=r"'n1': its process \d+ was killed by signal 11"):
        chain((Count, {}), (Crash, {"process": True}))[0].run()


def test_a_process_that_dies_while_idle_is_noticed():
    running = chain((Idle, {}), (Through, {"process": True}))[0].start()
    eventually(Path("pid").exists)
    os.kill(int(Path("pid").read_text()), signal.SIGKILL)
    with pytest.raises(ccstream.NodeError, match=r"'n1'.*signal 9"):
        running.wait(60)


def test_a_source_in_a_process_sees_the_stop_and_a_stuck_node_is_killed():
    with chain((Idle, {"process": True}), (Through, {}))[0].start():
        eventually(Path("pid").exists)
    running = chain((Count, {}), (Stuck, {"process": True}))[0].start()
    eventually(Path("stuck").exists)
    running.abort()
    assert running.wait(60)
    eventually(lambda: not psutil.pid_exists(int(Path("pid").read_text())))


def test_killing_the_parent_leaves_no_process_segment_or_socket(tmp_path):
    Path("tmp").mkdir()
    Path("g.toml").write_text(
        'version = 1\nedges = ["scene -> a -> b"]\n[nodes.scene]\nprocess = true\n'
        '[nodes.a]\ntype = "process_nodes:Through"\nprocess = true\n'
        '[nodes.b]\ntype = "process_nodes:Stuck"\nprocess = true\n'
    )
    environment = ENVIRONMENT | {"TMPDIR": str(tmp_path / "tmp")}
    with process([*COMMAND, "run", "g.toml"], env=environment) as parent:
        eventually(Path("stuck").exists)
        children = psutil.Process(parent.pid).children()
        shared = {
            m.path for x in children for m in x.memory_maps() if "ccstream" in Path(m.path).name
        }
    assert len(children) == 3 and all(path.startswith("/memfd:") for path in shared) and shared

    def ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    eventually(lambda: all(map(ended, children)))
    assert not list(Path("tmp").iterdir())


def test_what_cannot_cross_is_named():
    with pytest.raises(ccstream.NodeError, match="a lock cannot cross"):
        chain((Locks, {}), (Acquire, {"process": True}))[0].run()
    with pytest.raises(ccstream.GraphError, match="cannot import Collect"):
        ccstream.Graph().add("sink", collector([]), process=True)
    with pytest.raises(ccstream.GraphError, match="process must be true or false"):
        ccstream.Graph().add("balance", process="yes")


def test_a_node_keeps_a_parameter_of_its_own_called_process():
    assert "[[" not in ccstream.Graph().add("film", OwnProcess, process="E-6").to_mermaid()
    assert "[[" in ccstream.Graph().add("balance", process=True).to_mermaid()
