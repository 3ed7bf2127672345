"""zmq:// between graphs, on loopback."""

import re
import select
import socket
import stat
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import cv2
import imagezmq
import numpy as np
import pytest
import zmq
from live_support import collector, correcting, eventually, free_port, running
from support import EXAMPLES, ROOT, clip, correct, packets, run
from wire_samples import VERSION_1

import ccstream
from ccstream.net import receivers, senders
from ccstream.net.address import parse_address
from ccstream.net.keys import make_keys


class Numbers(ccstream.Node):
    """Frames whose red is their number."""

    inputs = {}
    outputs = {"out": ccstream.Frame}

    class Params(ccstream.Params):
        frames: int = 10**6
        pause: Annotated[float, ccstream.param("Between frames.")] = 0.005

    count = 0

    def produce(self):
        time.sleep(self.params.pause)
        pixels = np.full((24, 32, 3), (self.count % 256, 100, 200), np.uint8)
        frame = ccstream.Frame.from_array(pixels, time=Fraction(self.count, 200))
        self.emit(frame.with_properties(number=self.count))
        self.count += 1
        return self.count < self.params.frames


def sending(address, give_up=None, **params):
    graph = ccstream.Graph().add("numbers", Numbers, **params)
    return graph.add("send", sink=address, give_up=give_up).connect("numbers", "send").start()


def numbers(frames):
    return [frame.properties["number"] for frame in frames]


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def link(port):
    return f"zmq://127.0.0.1:{port}"


@contextmanager
def raw_socket(kind):
    with zmq.Context() as context, context.socket(kind) as end:
        end.linger, end.rcvtimeo = 0, 60_000
        yield end


@contextmanager
def breaking_proxy(port, every):
    """Passes TCP on, and breaks each connection after that many bytes."""
    listener, done = socket.create_server(("127.0.0.1", 0)), threading.Event()

    def serve():
        while not done.is_set():
            if not select.select([listener], [], [], 0.05)[0]:
                continue
            with (
                listener.accept()[0] as near,
                suppress(OSError),
                socket.create_connection(("127.0.0.1", port)) as far,
            ):
                left = every
                while left > 0 and not done.is_set():
                    for end in select.select([near, far], [], [], 0.05)[0]:
                        data = end.recv(1000)
                        (far if end is near else near).sendall(data)
                        left = left - len(data) if data else 0

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield listener.getsockname()[1]
    finally:
        done.set()
        thread.join()
        listener.close()


def test_each_subscriber_gets_the_newest_frame_and_the_end(link, port):
    with running(source=link) as (first, frames), raw_socket(zmq.REQ) as slow:
        slow.connect(f"tcp://127.0.0.1:{port}")
        with sending(link, frames=150) as sender:
            slow.send_json({"version": 1})
            slow.recv_multipart()
            eventually(lambda: frames and numbers(frames)[-1] > 60)
            reached = numbers(frames)[-1]
            slow.send_json({"version": 1})
            assert int(re.search(rb'"number":(\d+)', slow.recv_multipart()[0])[1]) >= reached
            assert sender.wait(60)
        assert first.wait(60)
    assert numbers(frames) == sorted(set(numbers(frames))) and numbers(frames)[-1] == 149
    assert all(frame.planes[0][0, 0, 0] == frame.properties["number"] for frame in frames)


def test_either_end_of_a_live_link_may_be_restarted(link):
    with running(source=link) as (_, frames):
        for _ in range(2):
            before = len(frames)
            with sending(f"{link}?jpeg=90"):
                eventually(lambda: len(frames) > before + 5)  # noqa: B023
                with running(source=link) as (_, others):
                    eventually(lambda: len(others) > 2)
    assert (np.diff([frame.time for frame in frames]) > 0).all()
    assert np.abs(frames[-1].to_rgb()[0, 0, 1:] * 255 - (100, 200)).max() < 4


def test_a_lossless_link_gives_the_same_file(link, needs_ffmpeg):
    clip("in.mkv", "-vf setpts=N*N/400/TB,setsar=4/3 -fps_mode vfr -pix_fmt yuv420p10le")
    correct("in.mkv", "near.mkv", codec="ffv1", method="none")
    with correcting("in.mkv", f"{link}?lossless", "--method", "none") as sender:
        correct(f"{link}?lossless", "far.mkv", codec="ffv1", method="none")
        assert sender.wait(60) == 0, sender.said()
    assert packets("far.mkv", "v") == packets("near.mkv", "v")


def test_a_lossless_link_holds_its_sender_back_and_survives_broken_connections(link, port):
    frames, go = [], threading.Event()

    class Slow(collector(frames)):
        def process(self, item, port):
            assert go.wait(60)
            super().process(item, port)

    with breaking_proxy(port, every=40_000) as near:
        graph = ccstream.Graph().add("live", source=f"zmq://:{near}?lossless").add("slow", Slow)
        with graph.connect("live", "slow").start() as receiver:
            sender = sending(f"{link}?lossless", frames=60, pause=0)
            eventually(lambda: receiver.stats["live"].emitted == 5)
            time.sleep(0.3)
            assert sender.stats["numbers"].emitted < 20
            go.set()
            assert sender.wait(60) and receiver.wait(60)
    assert numbers(frames) == list(range(60))


def test_a_lossless_link_fails_loudly_for_what_it_cannot_vouch_for(link, monkeypatch):
    monkeypatch.setattr(senders, "_PRESENT_SECONDS", 0.6)
    link += "?lossless"
    with pytest.raises(ccstream.NodeError, match=r"no receiver for 0\.1 s, and only 0 frames"):
        sending(link, give_up=0.1).wait(60)

    sender = sending(link, frames=40)
    with running(source=link, frames=3) as (first, _):
        assert first.wait(60)
    with (
        pytest.raises(ccstream.NodeError, match="to an earlier receiver"),
        running(source=link) as (second, frames),
    ):
        second.wait(60)
    assert numbers(frames) == list(range(numbers(frames)[0], 40))
    with pytest.raises(ccstream.NodeError, match="was restarted at frame"):
        sender.wait(60)

    with (
        pytest.raises(ccstream.NodeError, match="was restarted after"),
        running(source=link) as (receiver, frames),
    ):
        sender = sending(link)
        eventually(lambda: frames)
        sender.abort()
        sender.wait(60)
        sending(link, frames=2).wait(60)
        receiver.wait(60)
    assert numbers(frames)[-2:] == [0, 1]

    with (
        pytest.raises(ccstream.NodeError, match="was stopped after"),
        running(source=link) as (receiver, frames),
    ):
        with sending(link):
            eventually(lambda: frames)
        receiver.wait(60)


@pytest.mark.parametrize("ours, theirs", [("", "?lossless"), ("?lossless", "")])
def test_the_two_ends_must_agree_on_lossless(link, ours, theirs):
    sender = sending(link + theirs)
    with pytest.raises(ccstream.NodeError, match=r"add \?lossless"):
        correct(link + ours, "out.mp4")
    sender.abort()
    assert sender.wait(60)


def test_bad_messages_are_counted_and_the_link_goes_on(link, port, monkeypatch, warned):
    monkeypatch.setattr(receivers, "MAX_PART", 10_000)
    bad = [[b"junk"], [VERSION_1, bytes(5)], [b'{"version":2}'], [VERSION_1, bytes(20_000)]]
    with raw_socket(zmq.ROUTER) as sender, running(source=link) as (receiver, frames):
        sender.bind(f"tcp://127.0.0.1:{port}")
        route = sender.recv_multipart()[0]
        for parts in bad:
            sender.send_multipart([route, *parts])
        while (fresh := sender.recv_multipart()[0]) == route:
            pass
        sender.send_multipart([fresh, VERSION_1, bytes(6)])
        eventually(lambda: frames)
        assert receiver.stats["live"].dropped == 4
    for words in (
        "header is wrong",
        "wrong number of bytes",
        "version 2",
        "over the limit",
        "4 bad",
    ):
        assert words in warned()


def test_bad_requests_do_not_trouble_the_sender(link, port):
    with sending(link) as sender, raw_socket(zmq.DEALER) as rude:
        rude.connect(f"tcp://127.0.0.1:{port}")
        for request in (b"", b'{"version":1,"have":-1}', b'{"version":2}'):
            rude.send(request)
        assert rude.recv_json()["error"] == "version" and sender.stats["send"].dropped == 3
        rude.send(bytes(10**6))
        with running(source=link) as (_, frames):
            eventually(lambda: frames)


def test_only_allowed_keys_get_frames(link, warned):
    assert run("keys", "robot", "desk").returncode == 0 and run("keys", "desk").returncode == 2
    assert stat.S_IMODE(Path("desk.key_secret").stat().st_mode) == 0o600
    assert (
        zmq.auth.load_certificate("desk.key_secret")[0] == zmq.auth.load_certificate("desk.key")[0]
    )
    make_keys("stranger")
    Path("trusted").mkdir()
    Path("desk.key").rename("trusted/desk.key")
    with sending(f"{link}?key=robot.key_secret&allow=trusted"):
        for options in (
            "key=stranger.key_secret&allow=robot.key",
            "key=desk.key_secret&allow=stranger.key",
            "",
        ):
            with pytest.raises(ccstream.NodeError, match="check the keys"):
                correct(f"{link}?{options}", "out.mp4", give_up=1)
        with running(source=f"{link}?key=desk.key_secret&allow=robot.key") as (_, frames):
            eventually(lambda: frames)
    assert "not in its allow-list" in warned()
    with pytest.raises(ccstream.NodeError, match="has no secret-key"):
        sending(f"{link}?key=robot.key&allow=trusted").wait(60)


@pytest.mark.parametrize(
    "address, sends, words",
    [
        ("zmq://*:5555", True, "needs keys"),
        ("zmq://robot.invalid:5555", False, "needs keys"),
        ("zmq://0.0.0.0:5555?imagezmq=pubsub", True, "open to anyone"),
        ("zmq://*:5555?insecure", False, "the other machine's name"),
        ("zmq://*:5555?key=a", True, "give both"),
        ("zmq://*:5555?insecure=0", True, "needs keys"),
        ("zmq://localhost", True, "HOST:PORT"),
        ("zmq://:70000", True, "HOST:PORT"),
        ("zmq://:1?jpg=3", True, "did you mean 'jpeg'"),
        ("zmq://:1?jpeg=101", True, "up to 100"),
        ("zmq://:1?jpeg=80", False, "the sender's choice"),
        ("zmq://:1?imagezmq=reqrep&lossless", True, "no lossless mode"),
    ],
)
def test_addresses_that_are_refused_before_any_socket(address, sends, words):
    with pytest.raises(ccstream.UsageError, match=words):
        parse_address(address, sends)


def test_a_port_that_is_taken(link, port):
    with (
        socket.create_server(("127.0.0.1", port)),
        pytest.raises(ccstream.NodeError, match="another port"),
    ):
        sending(link).wait(60)


def test_the_client_in_the_docs(link, port):
    page = (ROOT / "docs" / "network.md").read_text("utf-8")
    (client,) = re.findall(r"^```py\n(.*?)^```", page, re.M | re.S)
    assert len(client.splitlines()) <= 10
    with correcting("test:", f"{link}?layout=rgb24", "--method", "none") as sender:
        command = [sys.executable, "-u", "-c", client.replace("5555", str(port))]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as reader:
            lines = [reader.stdout.readline() for _ in range(3)]
            reader.kill()
    assert all("(360, 640, 3)" in line for line in lines), sender.said()


@pytest.mark.parametrize("jpeg", [False, True])
@pytest.mark.parametrize("pattern", ["pubsub", "reqrep"])
def test_real_imagezmq_peers_send_and_receive(link, port, pattern, jpeg):
    endpoint, replies = f"tcp://127.0.0.1:{port}", pattern == "reqrep"
    with (
        imagezmq.ImageHub(endpoint, replies) as hub,
        sending(f"{link}?imagezmq={pattern}&name=eye" + "&jpeg=95" * jpeg),
    ):
        for _ in range(3):
            name, bgr = hub.recv_jpg() if jpeg else hub.recv_image()
            bgr = cv2.imdecode(np.frombuffer(bgr, np.uint8), 1) if jpeg else bgr
            assert name == "eye" and np.abs(bgr[0, 0, :2] - np.array([200, 100])).max() < 4
            if replies:
                hub.send_reply()
    with (
        running(source=f"{link}?imagezmq={pattern}&name=eye") as (_, frames),
        imagezmq.ImageSender(endpoint, replies) as sender,
    ):

        def send():
            for name, pixels in (("eye", bgr), ("other", 0 * bgr)):
                sender.send_jpg(
                    name, cv2.imencode(".jpg", pixels)[1]
                ) if jpeg else sender.send_image(name, pixels)
            return len(frames) > 2

        eventually(send)
    assert all(np.abs(255 * x.to_rgb()[0, 0, 1:] - (100, 200)).max() < 6 for x in frames)


def test_the_shipped_pair(port):
    make_keys("robot"), make_keys("desk")
    ends = {}
    for name, node, key in (("sender", "send", "sink"), ("receiver", "live", "source")):
        path = EXAMPLES / f"{name}.toml"
        options = re.search(r"zmq://.*(\?.*)\"", path.read_text())[1]
        ends[name] = ccstream.Graph.load(path).set(node, **{key: f"zmq://:{port}{options}"})
    ends["sender"].set("live", source="test:")
    ends["receiver"].set("preview", port=0)
    with ends["receiver"].start() as receiver, ends["sender"].start():
        eventually(lambda: receiver.stats["preview"].received > 3)
