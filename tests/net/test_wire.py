"""The decoders of what comes over the network."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from wire_samples import VERSION_1

import ccstream
from ccstream.core.frame import Frame, guess_tags
from ccstream.core.layout import LAYOUTS
from ccstream.net import imagezmq, wire

scalars = (
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=5)
)
scalars |= st.sampled_from(
    [0, -1, 1, 2**31, 16384, "jpeg", "rgb", "yuv420p", "rgbf32le", "complete"]
)
anything = st.recursive(
    scalars,
    lambda x: st.lists(x, max_size=3) | st.dictionaries(st.text(max_size=3), x, max_size=2),
    max_leaves=6,
)


def over_the_wire(parts):
    return [bytes(memoryview(part)) for part in parts]


def places(tree):
    children = tree.items() if isinstance(tree, dict) else enumerate(tree)
    for key, child in children:
        yield tree, key
        yield from places(child) if isinstance(child, dict | list) else ()


def test_version_1_is_read():
    header, frame = wire.decode([VERSION_1, bytes(range(6))])
    assert (header.number, frame.time, frame.planes[0].tolist()) == (
        3,
        Fraction(3, 25),
        [[[0, 1, 2], [3, 4, 5]]],
    )
    assert frame.properties["cut"] and frame.properties["illuminant"].kelvin < 5000


@given(
    st.sampled_from(list(LAYOUTS.values())),
    st.integers(1, 9),
    st.integers(1, 9),
    st.fractions(-1000, 1000, max_denominator=10**6),
)
def test_any_frame_comes_back_as_it_was(layout, width, height, time):
    random = np.random.default_rng(0).random
    planes = tuple(
        (random(x) * layout.peak).astype(layout.dtype) for x in layout.shapes(width, height)
    )
    frame = Frame(planes, layout, guess_tags(layout, width, height, transfer="hlg"), time)
    frame = frame.with_properties(score=np.float32(0.5), lock=object(), live=True)
    result = wire.decode(over_the_wire(wire.Encoder("s")(frame, 9)))[1]
    assert all(map(np.array_equal, result.planes, planes))
    assert (result.layout, result.tags, result.time, result.sequence) == (
        layout,
        frame.tags,
        time,
        9,
    )
    assert dict(result.properties, origin=0) == {"score": 0.5, "origin": 0}


def test_a_local_light_and_a_jpeg_travel():
    picture = np.uint8(np.linspace((200, 120, 40), (40, 120, 200), 64))[None].repeat(32, 0)
    light = ccstream.estimate(picture, "local")
    frame = replace(Frame.from_array(picture), properties={"illuminant": light})
    result = wire.decode(over_the_wire(wire.Encoder("s", jpeg=95)(frame, 0)))[1]
    assert np.abs(result.to_rgb() - frame.to_rgb()).max() < 0.04
    assert np.abs(result.properties["illuminant"].field - light.field).max() < 1e-4


@settings(max_examples=400)
@given(st.data(), anything, st.lists(st.binary(min_size=5, max_size=7), max_size=2))
def test_a_changed_message_is_a_usable_frame_or_a_value_error(data, value, parts):
    header = json.loads(VERSION_1)
    tree, key = data.draw(st.sampled_from(list(places(header))))
    tree[key] = value
    try:
        frame = wire.decode(
            [json.dumps(header).encode(), *data.draw(st.sampled_from([parts, [bytes(6)]]))]
        )[1]
    except ValueError:
        return
    assert frame is None or (frame.to_rgb().shape == (1, 2, 3) and frame.duration > 0)
    assert frame is None or wire.Encoder("s")(frame, 0)


@given(st.lists(st.binary(max_size=40), min_size=1, max_size=3))
def test_noise_is_a_value_error(parts):
    for decode in (wire.decode, imagezmq.decode):
        with pytest.raises(ValueError):
            decode(parts)


@given(
    anything | st.sampled_from(["uint8", "object"]),
    anything | st.lists(st.integers(-2, 6), max_size=4),
)
def test_imagezmq_s_header_is_not_trusted(dtype, shape):
    try:
        frame = imagezmq.decode([json.dumps({"dtype": dtype, "shape": shape}).encode(), bytes(12)])
    except ValueError:
        return
    assert frame.planes[0].nbytes == 12


def test_a_jpeg_cannot_be_larger_than_it_says():
    frame = Frame.from_array(np.zeros((64, 64, 3), np.uint8))
    header, jpeg = over_the_wire(wire.Encoder("s", jpeg=50)(frame, 0))
    with pytest.raises(ValueError, match="another size"):
        wire.decode([header.replace(b"64", b"8"), jpeg])
    with pytest.raises(ValueError, match=r"too large|size limit"):
        imagezmq.decode([b"{}", jpeg.replace(b"\0\x40\0\x40", b"\xff\0\xff\0")])
