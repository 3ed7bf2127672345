from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image, ImageCms, ImageOps, PngImagePlugin
from support import cast, correct, frames, leftovers, rgb, video

import ccstream
from ccstream.media.scene import Room

ICC = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
PIXELS = Room(97, 61).picture(0)


def exif(orientation=6):
    tags = Image.Exif()
    tags.update({274: orientation, 271: "Maker", 0x8769: {36867: "2020:01:02 03:04:05"}})
    return tags.tobytes()


def as_shown(path):
    return np.asarray(ImageOps.exif_transpose(Image.open(path)).convert("RGB")).astype(int)


@pytest.mark.parametrize("source", ["in.jpg", "in.png", "in.tif", "in.webp"])
@pytest.mark.parametrize("output", ["out.jpg", "out.png", "out.tif", "out.webp"])
def test_orientation_exif_and_icc_are_kept(source, output, warned):
    Image.fromarray(PIXELS).save(source, exif=exif(), icc_profile=ICC, quality=95)
    correct(source, output, method="grey-world")
    result = Image.open(output)
    assert result.info["icc_profile"] == ICC and result.getexif()[271] == "Maker"
    assert result.getexif().get_ifd(0x8769)[36867] == "2020:01:02 03:04:05"
    expected = ccstream.correct(as_shown(source).astype(np.uint8), "grey-world")
    # WebP halves the chroma of this small, bold picture, which alone costs over two codes.
    assert np.abs(as_shown(output) - expected).mean() < (3 if output == "out.webp" else 2.5)
    assert not warned()


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_format_without_exif_gets_upright_pixels(orientation, warned):
    Image.fromarray(PIXELS).save("in.png", exif=exif(orientation))
    correct("in.png", "out.bmp", method="none")
    assert np.array_equal(as_shown("out.bmp"), as_shown("in.png")) and "EXIF" in warned()


@pytest.mark.parametrize(
    ("source", "output"), [("in.png", "out.tif"), ("in.tif", "out.png"), ("in.png", "out.png")]
)
@pytest.mark.parametrize("channels", [3, 4])
def test_sixteen_bits(source, output, channels):
    pixels = np.random.default_rng(0).integers(0, 50000, (30, 41, channels), np.uint16)
    pixels[..., 0] //= 2
    cv2.imwrite(source, pixels)
    correct(source, output, method="grey-world")
    expected = ccstream.correct(pixels, "grey-world", order="bgr")
    assert np.abs(cv2.imread(output, cv2.IMREAD_UNCHANGED).astype(int) - expected).max() <= 1


@pytest.mark.parametrize("middle", ["m.ppm", "m.dpx", "m.tif", "m.exr"])
def test_deep_formats_round_trip(middle):
    pixels = np.random.default_rng(0).integers(0, 65536, (30, 40, 3), np.uint16)
    cv2.imwrite("in.png", pixels)
    correct("in.png", middle, method="none")
    correct(middle, "out.png", method="none")
    assert np.array_equal(cv2.imread("out.png", cv2.IMREAD_UNCHANGED), pixels)


@pytest.mark.parametrize("mode", ["L", "LA", "P", "RGBA", "1", "I;16"])
def test_none_changes_no_pixel(mode):
    image = Image.fromarray(np.dstack([PIXELS, PIXELS[..., 0]]))
    (image.convert("L") if mode == "I;16" else image).convert(mode).save("in.png")
    correct("in.png", "out.tif", method="none")
    correct("out.tif", "out.png", method="none")
    before, after = (
        Image.open(p) if mode == "I;16" else Image.open(p).convert("RGBA")
        for p in ("in.png", "out.png")
    )
    assert np.array_equal(before, after)


def test_an_untouched_jpeg_is_not_coded_again():
    Image.fromarray(PIXELS).save("in.jpg")
    correct("in.jpg", "out.jpg", method="none")
    assert Path("out.jpg").read_bytes() == Path("in.jpg").read_bytes()


def test_png_text_and_resolution():
    text = PngImagePlugin.PngInfo()
    text.add_text("Author", "Zoë")
    Image.fromarray(PIXELS).save("in.png", pnginfo=text, dpi=(300, 300))
    correct("in.png", "out.png", "out.jpg")
    assert Image.open("out.png").info["Author"] == "Zoë"
    assert [round(Image.open(p).info["dpi"][0]) for p in ("out.png", "out.jpg")] == [300, 300]


def test_numbered_pictures_keep_their_numbers(warned):
    for number in (98, 99, 101):
        Image.fromarray(PIXELS).save(f"in_{number:03}.png")
    Path("in_102.png").write_text("not a picture")
    correct("in_%03d.png", "out_%05d.jpg", method="grey-world")
    assert sorted(p.name for p in Path().glob("out*")) == [f"out_{n:05}.jpg" for n in (98, 99, 101)]
    assert cast(as_shown("out_00101.jpg")) < 8
    assert "lacks 1 of its numbers" in warned() and "in_102.png' cannot be decoded" in warned()
    with pytest.raises(ccstream.NodeError, match="exists; pass -y"):
        correct("in_%03d.png", "out_%05d.jpg")
    with pytest.raises(ccstream.GraphError, match="never overwritten"):
        correct("in_%03d.png", "in_%d.png", overwrite=True)


@pytest.mark.usefixtures("needs_ffmpeg")
def test_between_video_and_pictures():
    correct("test:", "f%d.png", frames=12, method="none")
    correct("f%d.png", "out.mp4", method="none", rate=29.97)
    assert len(frames("out.mp4")) == 12 and video("out.mp4")["r_frame_rate"] == "30000/1001"
    correct("out.mp4", "g%d.png", method="none")
    assert np.abs(rgb("g12.png") - rgb("f12.png")).mean() < 2
    assert np.abs(rgb("g12.png") - rgb("out.mp4")[-640 * 360 :]).mean() < 0.3


def test_a_video_does_not_fit_one_picture():
    with pytest.raises(ccstream.NodeError, match="--frames 1"):
        correct("test:", "out.png")
    assert not Path("out.png").exists() and not leftovers()


def test_a_truncated_jpeg_gives_what_it_has(warned):
    Image.fromarray(Room(320, 240).picture(0)).save("whole.jpg")
    Path("in.jpg").write_bytes(Path("whole.jpg").read_bytes()[:-1500])
    correct("in.jpg", "out.png", method="none")
    assert np.abs(as_shown("out.png") - as_shown("whole.jpg"))[:100].mean() < 2
    assert "truncated" in warned()


def test_grey_floats():
    Image.fromarray(np.full((8, 8), 0.214, np.float32)).save("in.tif")
    correct("in.tif", "out.bmp")
    assert np.abs(as_shown("out.bmp") - 128).max() <= 1
