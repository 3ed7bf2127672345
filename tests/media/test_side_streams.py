"""Audio, subtitles, chapters, tags and cover art."""

from pathlib import Path

import numpy as np
import pytest
from support import clip, correct, ffmpeg, frames, packets, probe, streams

from ccstream import Graph

pytestmark = pytest.mark.usefixtures("needs_ffmpeg")

SUBTITLES = (
    "1\n00:00:00,200 --> 00:00:00,900\nHéllo\n\n2\n00:00:01,200 --> 00:00:01,800\n<i>Bye</i>\n\n"
)
CHAPTERS = ";FFMETADATA1\ntitle=Fête\nmood=calm\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/1000\nSTART={i}000\nEND={i + 1}000\ntitle=Part {i}\n" for i in range(2)
)


def full_programme(name):
    Path("s.srt").write_text(SUBTITLES, encoding="utf-8")
    Path("c.txt").write_text(CHAPTERS, encoding="utf-8")
    options = (
        "-map 0 -map 1 -map 1 -map 2 -map_metadata 3 -map_chapters 3 -pix_fmt yuv420p -c:a aac"
    )
    options += " -metadata:s:a:1 language=fra -metadata:s:s language=deu -disposition:a:0 0"
    options += " -disposition:a:1 default"
    if name.endswith("mp4"):
        options += " -c:s mov_text -movflags use_metadata_tags"
    return clip(name, options, seconds=2, audio=True, inputs="-i s.srt -i c.txt")


def sound(path):
    return np.frombuffer(ffmpeg(f"-i {path} -map 0:a:0 -f f32le -ac 1 -ar 8000 -"), np.float32)


@pytest.mark.parametrize("source", ["in.mp4", "in.mkv"])
@pytest.mark.parametrize("output", ["out.mp4", "out.mov", "out.mkv", "out.webm"])
def test_a_whole_programme(source, output, warned):
    correct(full_programme(source), output)
    before, after = probe(source), probe(output)
    tags = {key.lower(): value for key, value in after["format"]["tags"].items()}
    assert (tags["title"], tags["mood"]) == ("Fête", "calm")
    chapters = [
        [(c["start_time"], c["end_time"], c["tags"]["title"]) for c in p["chapters"]]
        for p in (before, after)
    ]
    assert chapters[0] == chapters[1] and len(chapters[0]) == 2
    assert [s["disposition"]["default"] for s in streams(output, "audio")] == [0, 1]
    assert streams(output, "audio")[1]["tags"]["language"] == "fra"
    assert ffmpeg(f"-copyts -i {output} -f srt -") == ffmpeg(f"-copyts -i {source} -f srt -")
    if output != "out.webm":
        (their_times, hashes), (our_times, our_hashes) = (
            zip(*packets(p, "a:0"), strict=True) for p in (source, output)
        )
        assert our_hashes == hashes and np.allclose(our_times, their_times, atol=0.0011)
    assert all("converted to" in line for line in warned().splitlines())


@pytest.mark.parametrize(
    ("audio", "output", "expected"),
    [
        ("pcm_s16le", "out.mp4", "aac"),
        ("pcm_s24le -ac 6", "out.mp4", "aac"),
        ("libvorbis", "out.mp4", "aac"),
        ("aac -ac 6", "out.webm", "opus"),
        ("libopus", "out.mov", "aac"),
        ("pcm_mulaw -ar 8000", "out.ts", "aac"),
        ("flac", "out.avi", "pcm_s16le"),
    ],
)
def test_refused_audio_is_converted(audio, output, expected, warned):
    correct(clip("in.mkv", f"-pix_fmt yuv420p -c:a {audio}", seconds=2, audio=True), output)
    before, after = streams("in.mkv", "audio")[0], streams(output, "audio")[0]
    assert (after["codec_name"], after["channels"]) == (expected, before["channels"])
    assert f"converted to {expected}" in warned()
    samples = sound(output)
    assert len(samples) == pytest.approx(16000, abs=1500)
    assert np.abs(np.fft.rfft(samples[4000:12000])).argmax() == 440


@pytest.mark.parametrize(("source", "output"), [("in.mp4", "out.mp4"), ("in.mp4", "out.mkv")])
def test_cover_art(source, output, warned):
    ffmpeg("-f lavfi -i color=red:s=32x32 -frames:v 1 cover.png")
    options = "-map 0 -map 1 -pix_fmt:v:0 yuv420p -c:v:1 copy -disposition:v:1 attached_pic"
    correct(clip(source, options, inputs="-i cover.png"), output)
    correct(output, "again.mp4")
    for path in (output, "again.mp4"):
        assert [s["disposition"]["attached_pic"] for s in streams(path, "video")] == [0, 1]
        assert (
            ffmpeg(f"-i {path} -map 0:v:1 -c copy -f image2pipe -")
            == Path("cover.png").read_bytes()
        )
        assert len(frames(path)) == 25
    assert "cover" not in warned()


def test_what_cannot_be_held_is_named(warned):
    Path("font.ttf").write_bytes(b"glyphs")
    source = full_programme("whole.mkv")
    ffmpeg(f"-i {source} -map 0 -c copy -attach font.ttf -metadata:s:t mimetype=font/ttf in.mkv")
    correct("in.mkv", "out.mkv")
    assert streams("out.mkv", "attachment")[0]["tags"]["filename"] == "font.ttf" and not warned()
    correct("in.mkv", "out.y4m")
    for lost in (
        "audio stream 1",
        "audio stream 2",
        "subtitle stream 3",
        "attachment stream 4",
        "chapters",
        "'title'",
    ):
        assert lost in warned()


def test_a_second_video_stream_is_copied(warned):
    correct(clip("in.mkv", "-map 0 -map 0 -pix_fmt yuv420p"), "out.mkv")
    assert packets("out.mkv", "v:1") == packets("in.mkv", "v:1")
    assert "without correction" in warned()


def test_frames_cuts_the_audio_and_chapters_too():
    correct(full_programme("in.mp4"), "out.mp4", "out.mkv", frames=20)
    for output in ("out.mp4", "out.mkv"):
        assert len(frames(output)) == 20
        assert packets(output, "a:0")[-1][0] == pytest.approx(0.8, abs=0.03)
        assert [c["end_time"] for c in probe(output)["chapters"]] == ["0.800000"]


def test_audio_that_outlasts_or_precedes_the_video_is_all_kept():
    clip(
        "in.mkv",
        "-map 0 -map 1 -vf setpts=PTS+120/TB -pix_fmt yuv420p -c:a mp2",
        inputs="-f lavfi -i sine=d=240",
    )
    correct("in.mkv", "out.mkv", preset="veryslow")
    assert packets("out.mkv", "a") == packets("in.mkv", "a")


def test_an_unconnected_streams_port_is_pointed_out(warned):
    graph = Graph().add("capture", source=clip("in.mp4", audio=True)).add("decode")
    graph.add("encode", sink="out.mp4").connect("capture", "decode", "encode").run()
    assert "audio stream 1 (aac) is dropped" in warned()


def test_tags_that_are_not_utf8(warned):
    content = Path(clip("in.avi", "-metadata title=cafX")).read_bytes()
    Path("in.avi").write_bytes(content.replace(b"cafX", b"caf\xe9"))
    correct("in.avi", "out.avi")
    assert b"caf" in Path("out.avi").read_bytes() and not warned()


@pytest.mark.parametrize("output", ["out.mkv", "out.mp4"])
def test_audio_that_starts_late_in_a_transport_stream(output, warned):
    clip(
        "in.ts",
        "-c:v libx264 -pix_fmt yuv420p -c:a aac",
        seconds=10,
        inputs="-itsoffset 8 -f lavfi -i sine=d=2",
    )
    correct("in.ts", output)
    assert [(s["codec_name"], s["channels"]) for s in streams(output, "audio")] == [("aac", 1)]
    assert not warned()


def test_surround_sound_is_mixed_down_where_it_must_be(warned):
    correct(clip("in.mp4", "-pix_fmt yuv420p -ac 6", audio=True), "out.mpg")
    assert streams("out.mpg", "audio")[0]["channels"] == 2
    assert "mixed down to 2" in warned() and "damaged" not in warned()


def test_overlapping_subtitles_keep_their_starts_in_mp4():
    Path("s.srt").write_text(SUBTITLES.replace("00:00:00,900", "00:00:01,500"), encoding="utf-8")
    correct(clip("in.mkv", seconds=2, inputs="-i s.srt"), "out.mp4")
    cues = ffmpeg("-i out.mp4 -f srt -").decode()
    assert "00:00:00,200 --> 00:00:01,200" in cues and "00:00:01,200 --> 00:00:01,800" in cues


def test_a_cut_fragmented_mp4_yields_video_past_its_last_sound(warned):
    whole = clip(
        "whole.mp4", "-pix_fmt yuv420p -movflags frag_keyframe+empty_moov", seconds=2, audio=True
    )
    Path("in.mp4").write_bytes(Path(whole).read_bytes()[: Path(whole).stat().st_size // 2])
    correct("in.mp4", "out.mp4")
    assert len(frames("out.mp4")) >= len(frames("in.mp4")) > 10 and "truncated" in warned()
