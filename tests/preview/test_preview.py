import json
import re
import socket
from pathlib import Path

import cv2
import numpy as np
import pytest
from live_support import collector, eventually, free_port, mjpeg_server
from preview_support import previewing
from support import cast, clip, correct, ffmpeg

import ccstream
from ccstream.media.display import JpegMaker
from ccstream.media.scene import Room
from ccstream.pipeline.correction import correction_graph
from ccstream.preview.address import Guard, parse_address
from ccstream.preview.settings import Settings

SMALL = {"size": "160x90"}


def test_ffmpeg_and_opencv_read_the_corrected_stream(needs_ffmpeg):
    with previewing() as client:
        pixels = ffmpeg(f"-i {client.url}stream.mjpg -frames 2 -f rawvideo -pix_fmt rgb24 -")
        capture = cv2.VideoCapture(f"{client.url}stream.mjpg")
        assert capture.read()[1].shape == (360, 640, 3)
        capture.release()
    wall = np.frombuffer(pixels, np.uint8).reshape(2, 360, 640, 3)[0, :30]
    assert cast(wall) < 20 and cast(Room(640, 360).picture(0)[:30]) > 50


def test_a_jpeg_has_the_frames_colours():
    colour = np.full((48, 64, 3), (200, 100, 50), np.uint8)
    decoded = cv2.imdecode(np.frombuffer(JpegMaker()(ccstream.Frame.from_array(colour)), "u1"), 1)
    assert np.abs(decoded[..., ::-1] - colour.astype(int)).max() <= 2


def test_nothing_is_encoded_while_no_one_watches(monkeypatch):
    made, make = [], JpegMaker.__call__
    monkeypatch.setattr(JpegMaker, "__call__", lambda *a: made.append(1) or make(*a))

    def frames_pass():
        count = client.run.stats["preview"].received
        eventually(lambda: client.run.stats["preview"].received > count + 10)

    with previewing(**SMALL) as client:
        frames_pass()
        assert not made
        with client.connect() as connection:
            connection.request("GET", "/stream.mjpg")
            with connection.getresponse() as response:
                assert b"image/jpeg" in response.read(100)
        frames_pass()
        made.clear()
        frames_pass()
        assert not made


def test_a_viewer_that_never_reads_holds_up_no_other():
    with previewing() as client, socket.create_connection(("127.0.0.1", client.port)) as stuck:
        stuck.sendall(b"GET /stream.mjpg HTTP/1.1\r\nHost: localhost\r\n\r\n")
        eventually(lambda: client.run.stats["preview"].received > 40)
        assert client.ask("/pair")[1].count(b"\xff\xd8\xff") == 2


def test_other_sites_are_refused():
    change = {"node": "estimate", "values": {"strength": 0.1}}
    with previewing(**SMALL) as client:
        for path, body in (
            ("/", None),
            ("/stream.mjpg", None),
            ("/pair", None),
            ("/change", change),
        ):
            for headers in (
                {"Host": "rebound.example"},
                {"Host": "127.0.0.1.example"},
                {"Host": "[bad"},
                {"Origin": "http://other.example"},
                {"Origin": "http://127.0.0.1:1"},
                {"Origin": "null"},
                {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "image"},
            ):
                assert client.ask(path, body, **headers)[0] == 403, (path, headers)
        assert client.ask("/change", change, Content_Type="text/plain")[0] == 415
        assert client.values()["strength"] == 1
        assert client.ask("/", Sec_Fetch_Site="cross-site", Sec_Fetch_Dest="document")[0] == 200
        assert (
            client.ask("/change", change, Host="localhost:9", Origin="http://localhost:9")[0] == 200
        )
        assert not re.search(rb"(src|href)=.(https?:)?//", client.ask("/")[1])


def test_it_listens_on_loopback_and_needs_a_token_elsewhere():
    assert parse_address("") == {"host": "127.0.0.1", "port": 8750}
    assert parse_address("[::1]:80") == {"host": "::1", "port": 80}
    assert Guard("localhost", "127.0.0.1").token is None
    for bound in ("0.0.0.0", "::", "192.0.2.7"):
        guard, host = Guard(bound, bound), {"Host": "192.0.2.7:8750"}
        assert len(guard.token) >= 24 and guard.url(1).endswith(guard.token)
        assert [guard.refusal(host, x)[0] for x in ("", "wrong", "é\udc80")] == [401] * 3
        assert guard.refusal(host, guard.token) is None
        assert guard.refusal({"Host": "rebound.example"}, guard.token)[0] == 403


def test_a_token_guards_every_route(monkeypatch):
    monkeypatch.setenv("CCSTREAM_PREVIEW_TOKEN", token := "t" * 16)
    with previewing(**SMALL) as client:
        for path in ("/", "/stream.mjpg", "/pair", "/state", "/change", "/other"):
            assert client.ask(path)[0] == 401
        assert client.ask(f"/?token={token}")[0] == 200
        assert client.ask("/state", Authorization=f"Bearer {token}")[0] == 200
    monkeypatch.setenv("CCSTREAM_PREVIEW_TOKEN", "short")
    with pytest.raises(ccstream.NodeError, match="16 or more"):
        correct("test:", "preview:0")


def test_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(ccstream.NodeError, match="is in use; choose another"):
            correct("test:", f"preview:{port}")
    correct("test:", f"preview:{port}", frames=1)
    socket.create_server(("127.0.0.1", port)).close()  # it has let go


def test_a_bad_change_is_refused_and_the_picture_goes_on():
    with previewing(**SMALL) as client:
        for node, values, message in [
            ("estimate", {"strength": 7}, "strength must be"),
            ("estimate", {"method": ["auto"]}, "unknown method"),
            ("estimate", {"grey": [500, 0, 9, 9]}, "outside the 160x90 picture"),
            ("estimate", {"ignore": [0, 0, 1, 1]}, "nothing to measure"),
            ("estimate", {"lookahead": 1}, "cannot change while"),
            ("live", {"source": "/etc/passwd"}, "cannot change while"),
            ("live", {"freeze_white_balance": True}, "does not apply"),
            ("nobody", {}, "unknown node"),
        ]:
            status, body = client.ask("/change", {"node": node, "values": values})
            assert status == 400 and message in body.decode()
        assert [client.ask("/change", x)[0] for x in (b"{", b"[]", b" " * 10**5)] == [400, 400, 413]
        assert client.ask("/state?since=x")[0] == 400 and client.ask("/pair")[0] == 200
    assert not Path("settings").exists()


def test_a_grey_area_that_cannot_be_read_is_shown_and_its_light_is_not_saved(needs_ffmpeg):
    source = clip("in.mp4", "-vf drawbox=0:0:80:60:white:fill -pix_fmt yuv420p", seconds=20)
    with previewing(source) as client:
        client.change(grey=[0.1, 0.1, 0.2, 0.2], lock=True)
        eventually(lambda: "clipped or black" in client.state()["trouble"])
    assert "held" not in Settings(str(Path(source).absolute())).load()["estimate"]


def test_the_latest_change_wins_over_one_that_it_clashes_with():
    with previewing(**SMALL) as client:
        assert client.change(kelvin=3000, strength=0.5) == []
        assert client.change(method="grey-world") == ["kelvin"]
        assert [client.values()[x] for x in ("kelvin", "strength")] == [None, 0.5]


def test_no_password_reaches_the_page_or_the_settings(needs_ffmpeg):
    port = free_port()
    url = f"http://admin:s3cr3t@127.0.0.1:{port}/video"
    with mjpeg_server(port) as server, previewing(url) as client:
        client.change(strength=0.5)
        server.kill()
        eventually(lambda: "still trying" in client.state()["trouble"])
        assert b"s3cr3t" not in client.ask("/")[1] + client.ask("/state")[1]
        with client.connect() as connection:  # the stream stays up, on the last picture
            connection.request("GET", "/stream.mjpg")
            with connection.getresponse() as response:
                eventually(
                    lambda seen=[]: (
                        seen.append(response.readline()) or seen.count(b"--frame\r\n") > 2
                    )
                )
    (saved,) = Path("settings").iterdir()
    assert "s3cr3t" not in saved.name + saved.read_text()


def test_settings_are_kept_for_each_source_and_yield_to_flags(needs_ffmpeg, warned):
    with previewing(**SMALL) as client:
        client.change(strength=0.6, method="grey-world", warmth=5000)
        client.change(warmth=None, rebalance=1)

    def restored(source="test:", **flags):
        with previewing(source, **flags) as client:
            return [client.values()[name] for name in ("strength", "method", "warmth", "rebalance")]

    assert restored() == [0.6, "grey-world", None, 0]
    assert restored(strength=1) == [1, "grey-world", None, 0]
    assert restored(fresh=True) == restored(clip("in.mp4", seconds=20)) == [1, "auto", None, 0]
    assert restored(kelvin=3000) == [0.6, "auto", None, 0] and not warned()


def test_a_locked_light_survives_a_restart():
    def lights(steer, **flags):
        frames = []
        graph = correction_graph("test:", ["preview:0"], SMALL | flags).add(
            "sink", collector(frames)
        )
        with previewing(graph=graph.connect("balance", "sink")) as client:
            steer(client, frames)
        return [frame.properties["illuminant"].rgb for frame in frames]

    def lock_the_second_lamp(client, frames):
        eventually(lambda: frames and frames[-1].time > 2.3)
        client.change(lock=True)
        eventually(lambda: frames[-1].time > 3)

    first = lights(lock_the_second_lamp)
    second = lights(lambda client, frames: eventually(lambda: frames))
    assert second[0] == pytest.approx(first[-1], abs=0.005) and second[0] != pytest.approx(
        first[0], abs=0.1
    )
    flagged = lights(lambda client, frames: eventually(lambda: frames), method="learned")
    assert flagged[0] == pytest.approx(first[0], abs=0.02)
    lights(lambda client, frames: client.change(lock=False))
    assert Settings("test:").load() == {"estimate": {}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not JSON"),
        ("[]", "lack their version"),
        ('{"version": 2}', "upgrade ccstream"),
        ('{"version": 1, "nodes": {"estimate": 3}}', "lack their version or their nodes"),
    ],
)
def test_settings_that_cannot_be_read_are_left_alone(content, message, warned):
    path = Settings("test:").path
    path.parent.mkdir()
    path.write_text(content)
    with previewing(**SMALL) as client:
        client.change(strength=0.5)
        assert message in warned() and message in client.state()["unsaved"]
    assert path.read_text() == content


def test_version_1_settings_open_and_set_only_what_the_page_could(warned):
    nodes = {
        "estimate": {"strength": 0.25, "grey": [900, 0, 9, 9], "later": 1, "lookahead": 2},
        "preview": {"host": "0.0.0.0"},
    }
    path = Settings("test:").path
    assert path.name == "test-5aff61a9.json"
    path.parent.mkdir()
    path.write_text(json.dumps({"version": 1, "source": "test:", "nodes": nodes}), "utf-16")
    with previewing(**SMALL) as client:
        assert client.values()["strength"] == 0.25 and "saved grey is not used" in warned()
        client.change(warmth=5000)
    assert Settings("test:").load() == nodes | {"estimate": nodes["estimate"] | {"warmth": 5000}}
