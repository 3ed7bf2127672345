import os
import threading
import time

import numpy as np
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st
from sample_nodes import Count, Fail, Hold, Scale, recorder

from ccstream import Error, Frame, Graph, GraphError, Harness, Node, NodeError
from ccstream.graph import run as run_module
from ccstream.graph.edge import Edge
from ccstream.graph.link import END, Link

ENDLESS = 10**12


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_fan_out_delivers_everything_in_order_and_a_graph_can_run_again():
    a, b = recorder(), recorder()
    graph = Graph().add("count", Count, to=500).add("scale", Scale).add("a", a).add("b", b)
    graph.connect("count", "scale", "a").connect("count", "b")
    stats = graph.run()
    assert a.seen["in"] == list(range(0, 1000, 2)) and b.seen["in"] == list(range(500))
    assert a.hooks == ["flush", "close"]
    assert (stats["scale"].received, stats["scale"].emitted, stats["a"].dropped) == (500, 500, 0)
    graph.run()
    assert len(b.seen["in"]) == 1000


def test_pixels_are_not_copied():
    pixels = np.zeros((4, 4, 3), np.uint8)

    class One(Node):
        inputs = {}

        def produce(self):
            self.emit(Frame.from_array(pixels, copy=False))
            return False

    sink = recorder()
    graph = Graph().add("one", One).add("estimate", method="none").add("balance").add("sink", sink)
    graph.connect("one", "estimate", "balance", "sink").run()
    assert np.shares_memory(sink.seen["in"][0].planes[0], pixels)


def test_block_bounds_the_queue_exactly():
    gate = threading.Event()
    sink = recorder(each=lambda item: gate.wait(30))
    graph = Graph().add("count", Count, to=100).add("sink", sink)
    run = graph.connect("count", "sink", capacity=3).start()
    until(lambda: run.stats["count"].emitted == 4)  # one in hand and three waiting
    time.sleep(0.2)
    assert run.stats["count"].emitted == 4
    gate.set()
    assert run.wait(30) and sink.seen["in"] == list(range(100))
    assert run.stats["count"].seconds < run.stats["sink"].seconds  # waiting is not work


def test_latest_with_room_keeps_the_newest_few_in_order():
    with zmq.Context() as context:
        link = Link(context, Edge("a", "out", "b", "in", "latest", 3), threading.Event())
        for number in range(10):
            link.send(number)
        link.end()
        assert (list(iter(link.receive, END)), link.dropped) == ([7, 8, 9], 7)
        context.destroy()


def test_latest_hands_over_the_newest_and_counts_drops():
    gate = threading.Event()
    slow, fast = recorder(each=lambda item: gate.wait(30)), recorder()
    graph = Graph().add("count", Count, to=300).add("slow", slow).add("fast", fast)
    run = graph.connect("count", "slow", policy="latest").connect("count", "fast").start()
    until(lambda: len(fast.seen["in"]) == 300)
    gate.set()
    assert run.wait(30)
    assert slow.seen["in"][-1] == 299 and len(slow.seen["in"]) <= 2
    assert run.stats["slow"].dropped == 300 - len(slow.seen["in"])


@given(delayed=st.lists(st.booleans(), min_size=2, max_size=4), capacity=st.integers(1, 3))
def test_branches_that_rejoin_never_deadlock(delayed, capacity):
    ports = [f"p{i}" for i in range(len(delayed))]
    sink = recorder(ports)
    graph = Graph().add("count", Count, to=40).add("sink", sink)
    for port, holds in zip(ports, delayed, strict=True):
        graph.add(port, Hold) if holds else graph.add(port, Scale, factor=1)
        graph.connect("count", port, f"sink.{port}", capacity=capacity)
    assert graph.start().wait(30)
    assert all(items == list(range(40)) for items in sink.seen.values())


@pytest.mark.parametrize("hook", ["open", "process", "flush", "close"])
def test_an_exception_stops_the_graph_and_names_the_node(hook):
    sink = recorder()
    graph = Graph().add("count", Count, to=ENDLESS if hook in ("open", "process") else 5)
    graph.add("culprit", Fail, where=hook).add("sink", sink).connect("count", "culprit", "sink")
    with pytest.raises(
        NodeError, match=rf"'culprit' failed: KeyError: '{hook}'.*sample_nodes"
    ) as caught:
        graph.run()
    assert caught.value.node == "culprit" and isinstance(caught.value.__cause__, KeyError)
    assert sink.hooks == {"open": [], "close": ["flush", "close"]}.get(hook, ["close"])


def test_a_stuck_node_does_not_hold_up_a_failure():
    gate, entered = threading.Event(), threading.Event()
    stuck = recorder(each=lambda item: (entered.set(), gate.wait(100)))
    exits = recorder(each=lambda item: (entered.wait(30), exit(3)))
    graph = Graph().add("count", Count, to=ENDLESS).add("stuck", stuck).add("exits", exits)
    run = graph.connect("count", "stuck").connect("count", "exits").start()
    with pytest.raises(NodeError, match="'exits' failed: SystemExit"):
        run.wait(30)
    assert stuck.hooks == []
    gate.set()
    until(lambda: stuck.hooks == ["close"])


def test_stop_drains_and_flushes():
    sink = recorder()
    graph = Graph().add("count", Count, to=ENDLESS).add("hold", Hold).add("sink", sink)
    with graph.connect("count", "hold", "sink").start() as run:
        until(lambda: run.stats["hold"].received > 10)
    assert sink.seen["in"] == list(range(run.stats["count"].emitted))
    assert sink.hooks == ["flush", "close"]


def test_stop_has_a_deadline(monkeypatch):
    monkeypatch.setattr(run_module, "DRAIN_SECONDS", 0.1)
    gate = threading.Event()
    sink = recorder(each=lambda item: gate.wait(100))
    run = Graph().add("count", Count, to=1).add("sink", sink).connect("count", "sink").start()
    until(lambda: sink.seen["in"])
    run.stop()
    with pytest.raises(Error, match="'sink' was still busy"):
        run.wait(30)
    gate.set()


def test_live_parameters():
    sink = recorder()
    graph = Graph().add("count", Count, to=ENDLESS).add("scale", Scale).add("sink", sink)
    with graph.connect("count", "scale", "sink").start() as run:
        until(lambda: len(sink.seen["in"]) > 2)
        run.set("scale", factor=0)
        until(lambda: sink.seen["in"][-1] == 0)
        with pytest.raises(GraphError, match="cannot change while"):
            run.set("scale", pause=1)
        with pytest.raises(GraphError, match="up to 10"):
            run.set("scale", factor=11)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda self, item, port: item, "self.emit"),
        (lambda self, item, port: self.emit(item, "otu"), "did you mean 'out'"),
        (lambda self, item, port: self.emit("text"), "carries int, but was given str"),
    ],
)
def test_slips_in_a_node_are_explained(body, message):
    slip = type("Slip", (Node,), {"process": body, "outputs": {"out": int}})
    with pytest.raises(NodeError, match=message):
        Graph().add("count", Count).add("slip", slip).connect("count", "slip").run()


def test_runs_leave_no_threads_or_descriptors():
    graph = Graph().add("count", Count).add("scale", Scale).connect("count", "scale")
    graph.run()
    threads, descriptors = threading.active_count(), len(os.listdir("/dev/fd"))  # noqa: PTH208
    for _ in range(20):
        graph.run()
    until(lambda: threading.active_count() <= threads)
    assert len(os.listdir("/dev/fd")) <= descriptors  # noqa: PTH208


def test_harness():
    with Harness(Scale, factor=3) as harness:
        assert harness.push(2) == [6] and harness.push(3) == [9]
    assert harness.outputs == {"out": [6, 9]}
    with Harness("sample_nodes:Hold") as harness:
        assert harness.push(1) == [] and harness.flush() == [1]
    with Harness(Count, to=3) as harness:
        assert harness.pull(2) == [0, 1] and harness.pull(5) == [2]


def test_compare_pairs_frames_when_some_are_dropped():
    def frame(sequence, level):
        return Frame.from_array(np.full((2, 2, 3), level, np.uint8), sequence=sequence)

    with Harness("compare", labels=False) as harness:
        for sequence in range(3):
            harness.push(frame(sequence, sequence), "before")
        (joined,) = harness.push(frame(2, 9), "after")
    assert joined.planes[0][0, :, 0].tolist() == [2, 2, 9, 9]
