import json
import sqlite3
import subprocess
from pathlib import Path

import cv2
import numpy as np
import pytest
from live_support import SYSTEM_PYTHON, collector
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from mcap_ros2.writer import Writer as McapWriter
from ros_support import (
    COOL,
    IMAGE,
    START,
    STEP,
    STORES,
    compressed,
    image,
    pixels_of,
    read_bag,
    robot_messages,
    scene,
    write_bag,
)
from rosbags import rosbag1
from sample_nodes import Hold
from support import cast, correct, leftovers, run, times

import ccstream
from ccstream.pipeline.correction import correction_graph
from ccstream.pipeline.shadows import shadows_graph
from ccstream.ros import spool

COLOUR = ("/left", "/right/compressed")
GREY_WORLD = {"method": "grey-world", "basis": "identity"}


def robot_bag(storage=None, mode=None):
    path = Path("in" if storage else "in.bag")
    return write_bag(path, robot_messages(2 if storage else 1), storage, mode)


def stored(path):
    with rosbag1.Reader(path) as reader:
        return [(x.topic, time, data) for x, time, data in reader.messages()]


def check_corrected(source, result, changed=COLOUR):
    (connections, before), (kept, after) = read_bag(source), read_bag(result)
    assert kept == connections
    assert [x[:2] for x in after] == [x[:2] for x in before]
    for (topic, _, old_bytes, old), (_, _, new_bytes, new) in zip(before, after, strict=True):
        if topic not in changed:
            assert new_bytes == old_bytes
            continue
        assert repr(vars(new) | {"data": 0}) == repr(vars(old) | {"data": 0})
        assert cast(pixels_of(old)) > 35 and cast(pixels_of(new)) < 6


@pytest.mark.parametrize(
    "storage, mode",
    [
        (None, None),
        ("SQLITE3", None),
        ("SQLITE3", "FILE"),
        ("MCAP", "STORAGE"),
        ("MCAP", "MESSAGE"),
    ],
)
def test_colour_topics_are_corrected_apart_and_the_rest_is_copied(storage, mode, warned):
    source, result = robot_bag(storage, mode), Path("out" if storage else "out.bag")
    correct(source, result, **GREY_WORLD)
    check_corrected(source, result)
    assert not warned() and not leftovers()
    if storage:
        said = [(x / "metadata.yaml").read_text() for x in (source, result)]
        assert said[0].replace(" in.", " out.") == said[1]


def test_ros_itself_reads_what_was_made_from_a_bag_that_it_wrote(needs_ros1):
    np.uint8(255 * scene()).tofile("scene")
    script = """
import json, sys, rosbag, genpy
from sensor_msgs.msg import Image, Imu
if sys.argv[1] != "read":
    with rosbag.Bag("in.bag", "w", compression=sys.argv[1]) as bag:
        for i in range(4):
            data = open("scene", "rb").read()
            bag.write("cam", Image(None, 64, 96, "rgb8", 0, 288, data), genpy.Time(5, i))
            bag.write("/imu", Imu(), genpy.Time(5, i))
else:
    bag = rosbag.Bag("out.bag")
    seen = [(x, t.to_nsec(), list(getattr(m, "data", ""))) for x, m, t in bag.read_messages()]
    print(json.dumps([bag.get_compression_info().compression, seen]))
"""
    for compression in ("lz4", "bz2"):
        subprocess.run([SYSTEM_PYTHON, "-c", script, compression], check=True)
        correct("in.bag", "out.bag", overwrite=True, topic=["/cam"], **GREY_WORLD)
        kept, seen = json.loads(subprocess.check_output([SYSTEM_PYTHON, "-c", script, "read"]))
        assert kept == compression
        expected = [(topic, 5 * 10**9 + i) for i in range(4) for topic in ("cam", "/imu")]
        assert sorted((topic, time) for topic, time, _ in seen) == sorted(expected)
        assert all(cast(data) < 3 for _, _, data in seen if data)


def test_the_mcap_package_reads_what_was_made_from_a_file_that_it_wrote():
    pixels = np.uint8(255 * scene())
    with Path("in.mcap").open("wb") as file, McapWriter(file) as writer:
        schema = writer.register_msgdef(IMAGE, STORES[2].generate_msgdef(IMAGE, ros_version=2)[0])
        note = writer.register_msgdef("acme/msg/Note", "string text")
        for i in range(3):
            fields = {"height": 64, "width": 96, "encoding": "rgb8", "step": 288}
            writer.write_message("/cam", schema, fields | {"data": pixels.tobytes()}, 10 + i)
            writer.write_message("/note", note, {"text": f"é{i}"}, 10 + i)
    correct("in.mcap", "out.mcap", **GREY_WORLD)
    with Path("out.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        seen = [(x.message.log_time, x.decoded_message) for x in reader.iter_decoded_messages()]
    assert [(time, x.text) for time, x in seen[1::2]] == [(10 + i, f"é{i}") for i in range(3)]
    assert [cast(np.frombuffer(x.data, np.uint8)) < 3 for _, x in seen[::2]] == [True] * 3


def test_an_old_bag_without_definitions_or_hashes_gains_no_false_ones():
    database = robot_bag("SQLITE3") / "in.db3"
    with sqlite3.connect(database) as db:
        db.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version = 3")
    Path("50% #1?").mkdir()
    correct(database.rename("50% #1?/old.db3"), "50% #1?/new.db3", **GREY_WORLD)
    with sqlite3.connect("50% #1?/new.db3") as db:
        assert set(db.execute("SELECT type_description_hash FROM topics")) == {("",)}
        defined = {name for (name,) in db.execute("SELECT topic_type FROM message_definitions")}
        assert IMAGE in defined and len(defined) == 2
        assert db.execute("SELECT count(*) FROM messages").fetchone() == (30,)


def test_topic_chooses_and_none_changes_nothing():
    source = robot_bag()
    correct(source, "one.bag", topic=["left"], **GREY_WORLD)
    check_corrected(source, Path("one.bag"), changed=["/left"])
    correct(source, "none.bag", method="none")
    assert stored("none.bag") == stored(source)


def test_shadows_keeps_each_encoding():
    shadows_graph(str(robot_bag("MCAP")), ["out"], {"theta": 30}).run()
    for topic, _, _, message in read_bag(Path("out"))[1]:
        if topic in COLOUR:
            pixels = pixels_of(message).astype(int)
            assert pixels.shape == (64, 96, 3) and np.ptp(pixels, axis=2).max() == 0 < pixels.std()


def test_a_topic_goes_to_a_video_with_its_own_times_and_back(needs_ffmpeg):
    correct(robot_bag(), "left.mp4", topic=["/left"], report="left.jsonl")
    assert [float(time) for time in times("left.mp4")] == [i * STEP / 1e9 for i in range(6)]
    correct("left.mp4", "new.mcap", topic=["/eye/compressed"], method="none")
    messages = read_bag(Path("new.mcap"))[1]
    assert {(x[0], pixels_of(x[3]).shape) for x in messages} == {("/eye/compressed", (64, 96, 3))}
    assert set(np.diff([x[1] for x in messages])) == {STEP}


def test_a_raw_topic_is_fit_to_look_at_and_a_clock_that_restarts_is_followed():
    grey = np.full((16, 16), round(0.18 * 4095), np.uint16)
    messages = [("/raw", image(1, number % 3, grey, "bayer_rggb16")) for number in range(6)]
    correct(write_bag(Path("in.bag"), messages), "%d.png", method="none", bits=12, report="r.jsonl")
    assert abs(int(cv2.imread(str(min(Path().glob("*.png"))))[8, 8, 1]) - 118) <= 1
    seconds = [json.loads(line)["time"] for line in Path("r.jsonl").read_text().splitlines()]
    assert seconds == pytest.approx(np.arange(6) * STEP / 1e9, abs=1e-4)


def test_damaged_and_unusable_messages_are_copied_and_told_of(warned):
    pixels = np.uint8(255 * scene())
    short, cut = image(1, 1, pixels, "rgb8"), compressed(1, 0, pixels)
    short.data, cut.data = short.data[:-1], cut.data[:20]
    messages = [("/a", (IMAGE, b"junk")), ("/a", short), ("/a", image(1, 2, pixels, "rgb8"))]
    messages += [("/b", image(1, 0, pixels, "8UC3")), ("/c", cut)]
    stats = correct(write_bag(Path("in.bag"), messages), "out.bag", method="none")
    assert stats["balance"].emitted == 1
    assert stored("out.bag") == stored("in.bag")
    for words in ("2 messages of /a are left", "/b is left as it is", "--topic", "/c is left"):
        assert words in warned()


def test_messages_wait_on_disk_while_a_node_holds_frames_back(monkeypatch):
    monkeypatch.setattr(spool, "_MOST_BYTES", 1000)
    graph = ccstream.Graph().add("read-bag", source=robot_bag()).add("hold", Hold)
    graph.add("write-bag", sink="out.bag").connect("read-bag", "hold", "write-bag")
    graph.connect("read-bag.messages", "write-bag.messages").run()
    assert stored("out.bag") == stored("in.bag")


def test_bag_nodes_give_the_same_from_processes():
    correct(robot_bag(), "a.bag", share=True, **GREY_WORLD)
    graph = correction_graph("in.bag", ["b.bag"], {"share": True, **GREY_WORLD})
    graph.set("read-bag", process=True).set("rig", process=True).set(
        "write-bag", process=True
    ).run()
    assert Path("a.bag").read_bytes() == Path("b.bag").read_bytes()


def test_frames_carry_their_topic_and_header():
    frames = []
    graph = ccstream.Graph().add("read-bag", source=robot_bag(), frames=4)
    graph.add("collect", collector(frames)).connect("read-bag", "collect").run()
    assert [(x.properties["camera"], x.sequence) for x in frames] == [
        (topic, number) for number in (0, 1) for topic in COLOUR
    ]
    assert (frames[2].properties["stamp"], frames[2].properties["frame_id"]) == (
        START + STEP - 999,
        "eye",
    )


def test_a_folder_is_replaced_only_if_asked_and_only_if_it_is_a_bag():
    source = robot_bag("SQLITE3")
    correct(source, "out", method="none")
    with pytest.raises(ccstream.NodeError, match="pass -y"):
        correct(source, "out")
    correct(source, "out", overwrite=True, **GREY_WORLD)
    check_corrected(source, Path("out"))
    Path("out/notes.txt").touch()
    with pytest.raises(ccstream.NodeError, match="more than a bag"):
        correct(source, "out", overwrite=True)
    with pytest.raises(ccstream.GraphError, match="is an input"):
        correct(source, source / "in.db3", overwrite=True)


@pytest.mark.parametrize(
    "source, sink, values, words",
    [
        ("in.bag", "out.mp4", {}, "choose one with --topic: /left, /right/compressed"),
        ("in.bag", "out.bag", {"report": "r.jsonl"}, "choose one with --topic"),
        ("in.bag", "out.bag", {"topic": ["/lift"]}, "did you mean '/left'"),
        ("in.bag", "out.bag", {"topic": ["/depth"]}, "no colour pictures .its encoding is '16UC1'"),
        ("in.bag", "out.mcap", {}, "rosbags-convert"),
        ("in.bag", "out.bag", {"crf": 3}, "--crf needs a file"),
        ("in.bag", "out.bag", {"match": "/lift"}, "did you mean '/left'"),
        ("in.bag", "o.mp4", {"match": "/left", "topic": ["/right/compressed"]}, "into a bag first"),
        (".", "out", {}, "has no metadata.yaml"),
        ("cut.bag", "out.bag", {}, "rosbag reindex"),
        ("text.mcap", "out.mcap", {}, "no bag, or a damaged one"),
        ("absent.db3", "out.db3", {}, "check the path"),
        ("test:", "out.mp4", {"bits": 12}, "--bits needs a bag or a topic"),
        ("test:", "out.mp4", {"topic": ["/a"]}, "--topic needs a bag"),
        ("test:", "out.mp4", {"share": True}, "--share needs a bag"),
    ],
)
def test_refusals(source, sink, values, words):
    Path("cut.bag").write_bytes(robot_bag().read_bytes()[:20000])
    Path("text.mcap").write_text("hello")
    with pytest.raises(ccstream.Error, match=words):
        correct(source, sink, **values)
    assert not Path(sink).exists() and not leftovers()


def test_the_command_prints_nothing_when_all_is_well():
    messages = [("/cam", image(2, i, np.uint8(255 * scene(COOL)), "bgr8")) for i in range(3)]
    done = run("correct", write_bag(Path("in"), messages, "MCAP"), "out/")
    assert (done.returncode, done.stderr) == (0, "") and len(read_bag(Path("out"))[1]) == 3
