"""Real DDS between processes, on loopback. Each test has a domain of its own."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from unittest.mock import MagicMock, patch

import numpy as np
import pytest
from live_support import correcting, eventually, running
from ros_support import IMAGE, STORES, image, pixels_of, read_bag, robot_messages, scene, write_bag
from support import EXAMPLES, ROOT, cast, correct

import ccstream
from ccstream.ros import domain
from ccstream.ros.locations import parse_topic

LIGHT = "geometry_msgs/msg/Vector3Stamped"


@pytest.mark.parametrize("number, camera", [(71, "reliable"), (72, "lossy")])
def test_a_camera_is_corrected_and_its_light_is_published(number, camera):
    np.save("scene.npy", np.uint8(255 * scene(size=(48, 32))[..., ::-1]))
    flags = ("--method", "grey-world", "--basis", "identity")
    environment = os.environ | {"ROS_DOMAIN_ID": str(number)}
    with correcting("ros2:/camera/image_raw", "ros2:/camera/fixed", *flags, env=environment) as run:
        peer = [sys.executable, ROOT / "tests/helpers/dds_peer.py", str(number), camera]
        results = json.loads(subprocess.check_output(peer, timeout=120))
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130
    assert "is too short for 48x32 bgr8" in run.said()
    found = {}
    for name, kind in (("Image", IMAGE), ("Light", LIGHT)):
        cyclone_s = bytes.fromhex(results[name])
        found[name] = message = STORES[2].deserialize_cdr(cyclone_s, kind)
        assert bytes(STORES[2].serialize_cdr(message, kind)) == cyclone_s
        assert message.header.frame_id == "eye" and 100 <= message.header.stamp.sec < 200
    assert found["Image"].encoding == "bgr8" and cast(pixels_of(found["Image"])) < 4
    assert found["Light"].vector.x > found["Light"].vector.y > found["Light"].vector.z


def test_a_bag_plays_to_a_compressed_topic_that_is_recorded_again():
    write_bag(Path("in.bag"), robot_messages(1, count=1000))
    topic = "ros2:/eye/compressed?domain=73"
    with correcting("in.bag", topic, "--topic", "/left", "--method", "none"):
        correct(f"{topic}&reliable", "out", frames=3, method="none")
    sent = {x.header.stamp.nanosec for topic, x in robot_messages(1, count=25) if topic == "/left"}
    messages = read_bag(Path("out"))[1]
    assert [x[0] for x in messages] == ["/eye/compressed"] * 3
    for *_, message in messages:
        assert message.header.stamp.nanosec in sent
        assert np.abs(pixels_of(message)[..., ::-1] - 255 * scene()).mean() < 5


def test_a_silent_topic_says_where_to_look_and_gives_up():
    with pytest.raises(
        ccstream.NodeError, match=r"domain 74, or set ROS_AUTOMATIC_DISCOVERY_RANGE"
    ):
        correct("ros2:/nothing?domain=74", "out.mp4", give_up=0.2)
    with running(source="ros2:/nothing?domain=74") as (run, _):
        eventually(lambda: run._workers["live"].node._feed)


@pytest.mark.parametrize(
    "variables, confined",
    [
        ({}, True),
        ({"ROS_LOCALHOST_ONLY": "1", domain.RANGE: "SUBNET"}, True),
        ({"ROS_LOCALHOST_ONLY": "0", domain.RANGE: "LOCALHOST"}, True),
        ({"ROS_LOCALHOST_ONLY": "0"}, False),
        ({domain.RANGE: "SUBNET"}, False),
        ({"CYCLONEDDS_URI": "own.xml"}, False),
    ],
)
def test_only_ros_s_own_variables_reach_beyond_loopback(monkeypatch, variables, confined):
    monkeypatch.delenv(domain.RANGE)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert ('NetworkInterface address="127.0.0.1"' in domain.configuration()) == confined


@pytest.mark.parametrize(
    "name", ["", "/", "/a/", "/a//b", "/1a", "/a b", "/é", "/a?domain=233", "/a?x"]
)
def test_names_that_ros_refuses_are_refused(name):
    with pytest.raises(ccstream.UsageError):
        parse_topic(f"ros2:{name}")


def test_a_topic_is_not_fed_its_own_results():
    with pytest.raises(ccstream.UsageError, match="its own results"):
        correct("ros2:/a?reliable", "ros2:a")


def test_the_shipped_robot_graph(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "75")
    cameras = ccstream.Graph().add("live", source="test:", size="96x64")
    for side in ("left", "right"):
        cameras.add(side, "publish", sink=f"ros2:/{side}/image_raw").connect("live", side)
    robot = ccstream.Graph.load(EXAMPLES / "robot.toml")
    with (
        cameras.start(),
        robot.start(),
        running(source="ros2:/right/image_corrected") as (_, frames),
    ):
        eventually(lambda: len(frames) > 3)
    assert (frames[0].width, frames[0].properties["frame_id"]) == (96, "camera")


def test_the_rclpy_example_with_stand_ins_for_ros():
    page = (ROOT / "docs" / "robots.md").read_text("utf-8")
    (example,) = re.findall(r"^```py\n(.*?)^```", page, re.M | re.S)
    message, ros = image(2, 0, np.uint8(255 * scene()), "bgr8"), MagicMock()
    before, bridge = pixels_of(message), ros.CvBridge()
    bridge.imgmsg_to_cv2.return_value = before
    with patch.dict(
        sys.modules,
        dict.fromkeys(re.findall(r"^(?:import|from) (r\S+|cv\S+|sensor\S+)", example, re.M), ros),
    ):
        exec(example, {})
    ros.create_node().create_subscription.call_args.args[2](message)
    after = bridge.cv2_to_imgmsg.call_args.args[0]
    assert np.array_equal(after, ccstream.Corrector(order="bgr")(before, 0))
    ros.create_node().create_publisher().publish.assert_called_once()
