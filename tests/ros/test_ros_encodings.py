from dataclasses import replace
from fractions import Fraction

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ros_support import WARM, scene

import ccstream
from ccstream.light.removal import remove_light
from ccstream.ros.encodings import BAYER, COLOUR
from ccstream.ros.messages import CompressedImage, Header, Image
from ccstream.ros.pictures import Decoder, Encoder
from ccstream.ros.sensor import SensorControls

HEADER, PADDING = Header(5, "eye"), 0xAB
FLAT = np.full((8, 12, 3), (0.8, 0.5, 0.2))


def table_of(rgb, encoding, white, black=0):
    """Its rows of samples, worked out apart from the product."""
    if encoding[:2] in ("uy", "yu", "nv"):
        r, g, b = np.moveaxis(rgb, 2, 0)
        luma = 0.299 * r + 0.587 * g + 0.114 * b
        y, u, v = 16 + 219 * luma, 128 + 224 * (b - luma) / 1.772, 128 + 224 * (r - luma) / 1.402
        if encoding.startswith("nv"):
            pairs = np.dstack([u, v] if encoding == "nv12" else [v, u])[::2, ::2]
            return np.rint(np.vstack([y, pairs.reshape(len(pairs), -1)]))
        four = [y[:, ::2], u[:, ::2], y[:, 1::2], v[:, ::2]]
        order = (1, 0, 3, 2) if encoding in ("uyvy", "yuv422") else range(4)
        return np.rint(np.dstack([four[i] for i in order]).reshape(len(y), -1))
    codes = np.rint(black + rgb * (white - black))
    if encoding in BAYER:
        tile = np.reshape(["rgb".index(c) for c in encoding[6:10]], (2, 2))
        sites = np.tile(tile, rgb.shape[:2])[: rgb.shape[0], : rgb.shape[1], None]
        return np.take_along_axis(codes, sites, 2)[..., 0]
    codes = codes[..., ::-1] if encoding.startswith("bgr") else codes
    if "a" in encoding:
        codes = np.dstack([codes, np.full(codes.shape[:2], 65001 if "16" in encoding else 251)])
    return codes.reshape(len(codes), -1)


def message(rgb, encoding, bits=None, black=0, big=False, padding=5):
    deep = encoding.endswith("16")
    table = table_of(rgb, encoding, 2 ** (bits or 8 + 8 * deep) - 1, black)
    rows = table.astype(">u2" if deep and big else "<u2" if deep else "u1").view(np.uint8)
    rows = np.pad(rows, ((0, 0), (0, padding)), constant_values=PADDING)
    return Image(HEADER, *rgb.shape[:2], encoding, big, rows.shape[1], rows.ravel())


def decoded(picture, **sensor):
    return Decoder("/cam", SensorControls(**sensor), True)(picture, Fraction(25))


def touched(frame):
    return replace(frame, planes=tuple(plane.copy() for plane in frame.planes))


@pytest.mark.parametrize("big", [False, True])
@pytest.mark.parametrize("encoding", COLOUR)
def test_every_encoding_is_read_rightly_and_written_back_whole(encoding, big):
    frame = decoded(message(FLAT, encoding, big=big))
    assert np.abs(frame.to_rgb() - FLAT).max() < 0.01
    assert frame.tags.transfer == ("linear" if encoding in BAYER or "16" in encoding else "srgb")
    original = message(np.random.default_rng(0).random(FLAT.shape), encoding, big=big)
    result = Encoder(None)(touched(decoded(original)))
    assert result is not original and np.array_equal(result.data, original.data)
    assert vars(result) | {"data": 0} == vars(original) | {"data": 0}


@pytest.mark.parametrize("encoding", ["bayer_grbg16", "bgra16", "bayer_rggb8"])
@pytest.mark.parametrize("bits, black", [(10, 64), (12, 0), (12, 256), (16, 4096)])
def test_bits_and_black_level(encoding, bits, black):
    bits, black = (bits, black) if "16" in encoding else (8, 16)
    picture = message(FLAT, encoding, bits, black)
    assert np.abs(decoded(picture, black_level=black).to_rgb() - FLAT).max() < 0.005
    noisy = message(
        np.random.default_rng(1).uniform(-0.05 * bool(black), 1, FLAT.shape), encoding, bits, black
    )
    result = Encoder(None)(touched(decoded(noisy, black_level=black, bits=max(bits, 8))))
    assert np.array_equal(result.data, noisy.data)


@pytest.mark.parametrize("order", ["rggb", "bggr", "gbrg", "grbg"])
def test_a_mosaic_gets_one_gain_for_each_colour_above_its_black(order):
    encoding, rgb = f"bayer_{order}16", scene(size=(95, 63)) / 2
    frame = decoded(message(rgb, encoding, 12, 200, padding=0), bits=12, black_level=200)
    light = replace(ccstream.Illuminant.from_colours(np.array(WARM), 1, "bt709"), basis="identity")
    result = Encoder(None)(remove_light(frame, light)).data.view("<u2").reshape(63, 95)
    assert np.abs(result - table_of(rgb / light.rgb, encoding, 4095, 200)).max() <= 2


def test_bits_grow_with_the_values_unless_they_were_given(warned):
    decoder = Decoder("/cam", SensorControls(), True)
    dark, bright = (message(FLAT * level, "rgb16", 12) for level in (0.2, 1))
    decoder(dark, Fraction(25))
    assert np.abs(decoder(bright, Fraction(25)).to_rgb() - FLAT).max() < 0.001
    assert "give --bits 12" in warned()
    with pytest.raises(ccstream.UsageError, match="past 10 bits"):
        decoded(bright, bits=10)
    with pytest.raises(ccstream.UsageError, match="black level of 200 is too high"):
        decoded(message(FLAT, "rgb8"), black_level=200)


@pytest.mark.parametrize("fields", [{"height": 12}, {"step": 18}])
def test_nv12_from_drivers_that_keep_size_equal_to_step_times_height(fields):
    frame = decoded(replace(message(FLAT, "nv12", padding=0), **fields))
    assert np.abs(frame.to_rgb() - FLAT).max() < 0.01


@pytest.mark.parametrize(
    "description, encoding",
    [
        ("png", "bgr8"),
        ("rgb16; png compressed bgr16", "bgr16"),
        ("rgb8; png compressed rgb8", "rgb8"),
        ("bayer_bggr8; png compressed ", "bayer_bggr8"),
    ],
)
def test_compressed_pictures_keep_their_format(description, encoding):
    plain = message(FLAT, encoding, padding=0)
    pixels = plain.data.view("<u2" if "16" in encoding else "u1").reshape(8, 12, -1).squeeze()
    frame = decoded(CompressedImage(HEADER, description, cv2.imencode(".png", pixels)[1]))
    assert np.abs(frame.to_rgb() - FLAT).max() < 0.01
    result = Encoder(None)(touched(frame))
    assert result.format == description and np.array_equal(cv2.imdecode(result.data, -1), pixels)


sides = st.integers(0, 9) | st.sampled_from([2**31, 2**32 - 1])


@given(
    st.sampled_from(list(COLOUR)), sides, sides, st.integers(0, 80) | sides, st.binary(max_size=600)
)
def test_any_message_is_a_frame_or_a_value_error(encoding, height, width, step, data):
    picture = Image(HEADER, height, width, encoding, 0, step, np.frombuffer(data, np.uint8))
    try:
        frame = decoded(picture)
    except ValueError as error:
        assert any(words in str(error) for words in ("cannot be", "too short", "size limit"))
    else:
        assert frame.width == width and len(Encoder(None)(touched(frame)).data) == len(data)
