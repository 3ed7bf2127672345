"""The output keeps what the user did not ask to change."""

import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from support import cast, clip, correct, ffmpeg, frames, probe, raw, rgb, times, video

import ccstream

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

TAGS = ("color_range", "color_space", "color_transfer", "color_primaries")
MASTERING = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"


def same(source, output, *keys):
    before, after = video(source), video(output)
    assert {k: after.get(k) for k in keys} == {k: before.get(k) for k in keys}


@pytest.mark.parametrize(
    "extension",
    ["mp4", "mov", "mkv", "webm", "avi", "ts", "mts", "mpg", "mxf", "flv", "nut", "y4m", "gif"],
)
def test_every_file_type_is_corrected(extension):
    correct(clip("in.mp4", audio=True), f"out.{extension}", method="grey-world")
    assert len(frames(f"out.{extension}")) == 25
    assert cast(rgb(f"out.{extension}")) < 10 < 30 < cast(rgb("in.mp4"))


@pytest.mark.parametrize(
    "pixel_format",
    [
        *("yuv420p", "yuvj420p", "yuv422p", "yuv444p", "yuv411p", "yuv410p", "yuv440p", "nv12"),
        *("yuyv422", "uyvy422", "yuv420p10le", "yuv422p12be", "yuva444p16le", "yuva420p", "gray"),
        *("gray16be", "ya8", "rgb24", "bgr24", "argb", "gbrp", "gbrp10le", "rgb48be", "rgba64le"),
        *("pal8", "monob"),
    ],
)
def test_none_with_ffv1_is_bit_exact(pixel_format, warned):
    correct(
        clip("in.nut", f"-c:v rawvideo -pix_fmt {pixel_format}", seconds=0.2),
        "out.mkv",
        method="none",
        codec="ffv1",
    )
    compared = {"pal8": "rgba", "monob": "gray"}.get(pixel_format, video("in.nut")["pix_fmt"])
    assert raw("out.mkv", compared) == raw("in.nut", compared)
    assert not warned()


@pytest.mark.parametrize("pixel_format", ["yuyv422", "rgb565le", "pal8", "yuv420p10be", "xyz12le"])
def test_rare_formats_are_converted_accurately(pixel_format):
    correct(
        clip("in.nut", f"-c:v rawvideo -pix_fmt {pixel_format}", seconds=0.2),
        "out.mkv",
        method="none",
        codec="ffv1",
    )
    assert np.abs(rgb("out.mkv") - rgb("in.nut")).mean() < 0.6
    correct("in.nut", "fixed.mkv", method="grey-world", codec="ffv1")
    assert cast(rgb("fixed.mkv")) < cast(rgb("in.nut")) * 0.7


@pytest.mark.parametrize("source", ["in.mp4", "in.mkv", "in.ts"])
@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
def test_variable_rate_and_start_offset(source, output):
    uneven = "settb=1/1000,setpts='(N*40+mod(N*N,7)*5+gte(N,12)*700)'"
    options = f'-vf "{uneven}" -fps_mode passthrough -enc_time_base 1/1000 -output_ts_offset 3.5'
    correct(clip(source, f"{options} -c:v libx264 -bf 0 -pix_fmt yuv420p"), output)
    expected = times(source)
    assert len(set(np.diff(expected))) > 3 and expected[0] >= 3.5
    assert times(output) == expected


def test_an_audio_lead_in_does_not_shift_the_video():
    correct(clip("in.mp4", audio=True), "out.mkv")
    assert times("out.mkv") == times("in.mp4")


def test_broadcast_rate_and_duration():
    correct(clip("in.mp4", "-r 30000/1001 -pix_fmt yuv420p"), "out.mp4")
    same("in.mp4", "out.mp4", "r_frame_rate", "avg_frame_rate", "duration", "nb_frames")


def test_frames_trimmed_by_an_edit_list_stay_out(warned):
    ffmpeg(f"-ss 0.5 -i {clip('whole.mp4', seconds=2, audio=True)} -c copy in.mp4")
    correct("in.mp4", "out.mp4")
    assert times("out.mp4") == times("in.mp4") and len(times("in.mp4")) < 40
    assert not warned()


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv"])
def test_repeated_timestamps_lose_no_frame(output, warned):
    clip(
        "in.mkv",
        "-vf 'setpts=PTS-not(N-10)' -fps_mode passthrough -c:v ffv1 -pix_fmt yuv420p",
    )
    correct("in.mkv", output)
    expected = [Fraction(n, 25) for n in range(25)]
    expected[10] = expected[9] + Fraction(1, 1000)
    assert times(output) == expected and "repeated" in warned()


@pytest.mark.parametrize("source", ["in.h264", "in.avi"])
def test_missing_timestamps(source, warned):
    correct(clip(source, "-c:v libx264 -pix_fmt yuv420p"), "out.mp4")
    assert times("out.mp4") == [Fraction(n, 25) for n in range(25)]
    assert not warned()


def test_size_change_and_clock_reset_mid_stream(warned):
    parts = [
        clip(f"{size}.ts", "-c:v libx264 -pix_fmt yuv420p", size, audio=True)
        for size in ("160x120", "320x120")
    ]
    Path("in.ts").write_bytes(b"".join(Path(part).read_bytes() for part in parts))
    correct("in.ts", "out.mp4")
    assert set(np.diff(times("out.mp4"))) == {Fraction(1, 25)} and len(times("out.mp4")) == 50
    last = rgb("out.mp4").reshape(50, 120, 160, 3)[-1]
    assert last[:25].max() < 10 < 60 < last[35:85].mean()  # letterboxed, not squeezed
    assert "size changes" in warned()


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv", "out.webm", "out.avi"])
def test_odd_sizes(output):
    correct(clip("in.mkv", "-vf scale=161:121 -c:v ffv1 -pix_fmt yuv420p"), output)
    same("in.mkv", output, "width", "height")


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_rotation(degrees, warned):
    ffmpeg(f"-i {clip('plain.mp4')} -c copy -metadata:s:v rotate={degrees} in.mp4")
    correct("in.mp4", "out.mp4", "out.png", method="none", frames=1)
    same("in.mp4", "out.mp4", "side_data_list", "width")
    assert video("in.mp4")["side_data_list"] and not warned()
    assert np.abs(rgb("out.png") - rgb("in.mp4")[: 160 * 120]).mean() < 1
    correct("in.mp4", "out.avi")
    assert "does not keep the rotation" in warned()


@pytest.mark.parametrize(
    ("output", "codec"),
    [
        ("out.mp4", None),
        ("out.mkv", None),
        ("out.mkv", "ffv1"),
        ("out.webm", None),
        ("out.y4m", None),
        ("out.mov", "prores"),
    ],
)
def test_pixel_aspect(output, codec, warned):
    correct(
        clip("in.mp4", "-vf setsar=32/27 -pix_fmt yuv420p -metadata:s:v title=x"),
        output,
        codec=codec,
    )
    assert video(output)["sample_aspect_ratio"] == "32:27" and "aspect" not in warned()
    assert "\x01" not in str(video(output).get("tags", {}).get("title"))


@pytest.mark.parametrize(
    ("output", "codec"),
    [("out.mp4", None), ("out.mkv", "ffv1"), ("out.y4m", None), ("out.mov", "prores")],
)
@pytest.mark.parametrize("top_first", [0, 1])
def test_field_order(output, codec, top_first, warned):
    options = f"-vf setfield={'tff' if top_first else 'bff'} -flags +ildct+ilme -pix_fmt yuv420p"
    correct(clip("in.ts", f"{options} -top {top_first} -c:v mpeg2video"), output, codec=codec)
    assert {(f["interlaced_frame"], f["top_field_first"]) for f in frames(output)} == {
        (1, top_first)
    }
    assert "field order" not in warned()


@pytest.mark.parametrize(
    ("output", "codec"), [("out.mp4", None), ("out.mkv", "ffv1"), ("out.webm", None)]
)
@pytest.mark.parametrize(
    "tags",
    [
        "-color_range tv -colorspace bt709 -color_trc bt709 -color_primaries bt709",
        "-color_range pc -colorspace bt470bg -color_trc smpte170m -color_primaries bt470bg",
    ],
)
def test_colour_tags(tags, output, codec):
    correct(
        clip("in.mkv", f"-c:v ffv1 -pix_fmt yuv420p {tags}"), output, codec=codec, method="none"
    )
    same("in.mkv", output, *TAGS)
    assert np.abs(rgb(output) - rgb("in.mkv")).mean() < 2


def test_chroma_location_and_missing_tags():
    correct(clip("in.mp4", "-pix_fmt yuv420p -chroma_sample_location topleft"), "out.mp4")
    same("in.mp4", "out.mp4", "chroma_location", *TAGS)


@pytest.mark.parametrize(
    ("output", "codec"),
    [("out.mp4", None), ("out.mp4", "h264"), ("out.mkv", "ffv1"), ("out.mkv", "av1")],
)
def test_hdr10(output, codec, warned):
    tags = "-colorspace bt2020nc -color_trc smpte2084 -color_primaries bt2020 -color_range tv"
    options = f"-x265-params 'log-level=none:master-display={MASTERING}:max-cll=1000,400'"
    correct(
        clip("in.mp4", f"-c:v libx265 -pix_fmt yuv420p10le {tags} {options}", seconds=0.2),
        output,
        codec=codec,
    )
    same("in.mp4", output, "pix_fmt", *TAGS)
    assert not warned()
    if codec != "h264":  # which this ffprobe may be too old to read them from
        found = {}
        for side in (
            *video(output).get("side_data_list", ()),
            *frames(output)[0].get("side_data_list", ()),
        ):
            found |= side
        assert (found["max_content"], found["max_average"]) == (1000, 400)
        assert float(Fraction(found["max_luminance"])) == pytest.approx(1000)
        assert float(Fraction(found["red_x"])) == pytest.approx(0.68, abs=1e-4)


@pytest.mark.parametrize("output", ["out.mov", "out.mkv", "out.webm"])
def test_alpha(output, warned):
    ramp = "format=yuva420p,geq=lum='lum(X,Y)':cb='cb(X,Y)':cr='cr(X,Y)':a=X"
    correct(clip("in.mkv", f'-vf "{ramp}" -c:v ffv1', seconds=0.2), output)
    correct(output, "again.mov", method="none", codec="png")
    expected, alpha = (
        np.frombuffer(raw(p, "rgba"), np.uint8)[3::4] for p in ("in.mkv", "again.mov")
    )
    assert np.abs(alpha.astype(int) - expected).mean() < 1 and "alpha" not in warned()
    correct("in.mkv", "out.mp4")
    assert "drops the alpha" in warned()


def test_lost_depth_is_named(warned):
    correct(clip("in.mkv", "-c:v ffv1 -pix_fmt yuv444p16le", seconds=0.2), "out.mkv")
    assert video("out.mkv")["pix_fmt"] == "yuv444p16le" and not warned()
    correct("in.mkv", "out.webm")
    assert "8 of 16 bits" in warned()


def test_prores_stays_prores():
    correct(
        clip(
            "in.mov",
            "-c:v prores_ks -profile:v 1 -pix_fmt yuv422p10le -timecode 01:00:00:05",
            seconds=0.2,
        ),
        "out.mov",
    )
    same("in.mov", "out.mov", "codec_name", "profile", "pix_fmt")
    assert video("out.mov")["tags"]["timecode"] == "01:00:00:05"


@pytest.mark.parametrize("output", ["out.mp4", "out.webm", "out.mkv"])
def test_monochrome_passes_through(output):
    correct(clip("in.mkv", "-c:v ffv1 -pix_fmt gray"), output, method="local-divide")
    assert np.abs(rgb(output) - rgb("in.mkv")).mean() < 2


def test_rgb_becomes_ordinary_video_of_the_same_colour():
    ffmpeg("-f lavfi -i color=0xC86432:s=1280x720:d=0.1,format=rgb24 -c:v png in.mov")
    correct("in.mov", "out.mp4", method="none")
    assert (video("out.mp4")["pix_fmt"], video("out.mp4")["color_space"]) == ("yuv420p", "bt709")
    assert np.abs(rgb("out.mp4") - (200, 100, 50)).max() <= 2


def test_closed_captions(warned):
    caption = b"\0\0\1\6\4\x0e\xb5\0\x31GA94\3\x41\xff\xfc\xc8\xe9\xff\x80"
    coded = Path(clip("plain.h264", "-pix_fmt yuv420p")).read_bytes()
    Path("in.h264").write_bytes(re.sub(b"(?=\0\0\1[\x01\x41\x65])", lambda _: caption, coded))
    correct("in.h264", "out.mp4", method="grey-world")
    assert all("Closed Captions" in str(frame["side_data_list"]) for frame in frames("out.mp4"))
    assert cast(rgb("out.mp4")) < 10 and not warned()
    correct("in.h264", "out.webm")
    assert "closed captions" in warned()


def test_crf_and_preset_reach_the_encoder():
    correct(clip("in.mp4"), "out.mp4", crf=30.5, preset="ultrafast")
    settings = Path("out.mp4").read_bytes()
    assert b"crf=30.5" in settings and b"cabac=0" in settings and b"sliced_threads=0" in settings


@pytest.mark.parametrize(
    "name",
    [
        *("bigbuckbunny.mp4", "book.mkv", "bottle-detection.mp4", "cup.mp4", "dashcam.mp4"),
        *("phone-hlg-chart.mp4", "phone-hlg-portrait.mp4", "square.avi"),
    ],
)
def test_real_clips(name, shared_data, warned):
    source = shared_data / "video" / name
    correct(source, "out.mp4", preset="ultrafast")
    assert times("out.mp4") == times(source)
    same(source, "out.mp4", "width", "height", "pix_fmt", "sample_aspect_ratio", *TAGS)
    kinds = [[s["codec_type"] for s in probe(p)["streams"]] for p in (source, "out.mp4")]
    assert kinds[0] == kinds[1]
    assert "Dolby Vision" in warned() if "portrait" in name else not warned()


def test_variable_rate_with_reordered_frames_keeps_its_length():
    gaps = "-vf 'select=lt(n\\,10)+gt(n\\,80)+eq(n\\,40)' -fps_mode vfr -pix_fmt yuv420p"
    correct(clip("in.mp4", gaps, seconds=4), "out.mp4", "out.mkv")
    for output in ("out.mp4", "out.mkv"):
        assert times(output) == times("in.mp4")
        assert float(probe(output)["format"]["duration"]) == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize(
    ("first", "second", "lost"),
    [("gray", "yuv420p", "colour"), ("yuv420p", "yuv420p10le", "8 of 10 bits")],
)
def test_a_pixel_format_that_deepens_mid_stream_is_named(first, second, lost, warned):
    codec = "libx265 -x265-params log-level=none"
    parts = [
        clip(f"{name}.hevc", f"-c:v {codec} -pix_fmt {name}", seconds=0.2)
        for name in (first, second)
    ]
    Path("in.hevc").write_bytes(b"".join(Path(part).read_bytes() for part in parts))
    correct("in.hevc", "out.mkv", codec="ffv1")
    assert len(frames("out.mkv")) == 10 and lost in warned()


def test_tiny_deep_video_stays_clear_of_x265():
    correct(clip("in.mkv", "-c:v ffv1 -pix_fmt yuv420p10le", "48x34"), "out.mp4")
    assert (video("out.mp4")["codec_name"], video("out.mp4")["pix_fmt"]) == ("h264", "yuv420p10le")
    with pytest.raises(ccstream.NodeError, match="64 pixels a side"):
        correct("in.mkv", "other.mp4", codec="hevc")


def test_an_avi_from_a_pipe_is_not_called_truncated(warned):
    Path("in.avi").write_bytes(ffmpeg(f"-i {clip('in.mp4')} -f avi -"))
    correct("in.avi", "out.mp4")
    assert len(frames("out.mp4")) == 25 and not warned()


def test_frames_without_times_follow_each_other(warned):
    with ccstream.Harness("encode", sink="out.mp4") as harness:
        for _ in range(5):
            harness.push(ccstream.Frame.from_array(np.zeros((32, 32, 3), np.uint8)))
        harness.flush()
    assert times("out.mp4") == [Fraction(n, 25) for n in range(5)] and "4 frames" in warned()


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("codec", ["hevc", "h264"])
def test_a_clip_shorter_than_the_encoders_delay(codec, count, needs_ffmpeg):
    correct(source := clip("in.mp4"), "out.mp4", frames=count, codec=codec)
    assert times("out.mp4") == times(source)[:count]
