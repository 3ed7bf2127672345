"""Through the installed command: one clear line, the right exit code, and nothing lost."""

import os
import resource
import struct
import zlib
from pathlib import Path

import av
import numpy as np
import pytest
from support import clip, correct, ffmpeg, frames, leftovers, run

from ccstream import Graph, NodeError


def refused(done, code, *words):
    assert done.returncode == code, done.stderr
    assert done.stderr.startswith("error: ") and done.stderr.count("\n") == 1, done.stderr
    assert all(word in done.stderr for word in words), done.stderr
    assert not leftovers()


def png_header(width, height):
    chunks = [b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0), b"IDAT", b"IEND"]
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


@pytest.fixture
def source():
    correct("test:", "in.mp4", frames=30, method="none")
    return "in.mp4"


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("in.mp4", None, "No such file"),
        ("in.png", None, "No such file"),
        ("in%03d.png", None, "no file matches"),
        ("new\nline.mp4", None, "new\\nline"),
        ("in.mp4", b"", "is empty"),
        ("in.mp4", b"plain words\n" * 500, "not a video"),
        ("in.txt", b"plain words\n" * 500, "not a video"),
        ("in.mkv", bytes(range(256)) * 50, "not a video"),
        ("in.jpg", b"plain words\n" * 500, "not a picture"),
        ("in.y4m", b"YUV4MPEG2 W20000 H16 F25:1\nFRAME\n", "size limit"),
        ("in.y4m", b"YUV4MPEG2 W16000 H16000 F25:1\nFRAME\n", "size limit"),
        ("in.y4m", b"YUV4MPEG2 W60000 H60000 F25:1\nFRAME\n", "size limit"),
        ("in.y4m", b"YUV4MPEG2 W64 H64 F25:1\n", "no frame"),
        ("in.png", png_header(12000, 12000), "size limit"),
        ("in.png", png_header(90000, 90000), "size limit"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_unusable_sources(name, content, words):
    if content is not None:
        Path(name).write_bytes(content)
    Path("out.mp4").write_text("precious")
    refused(run("correct", name, "out.mp4", "-y"), 1, words)
    assert Path("out.mp4").read_text() == "precious"


@pytest.mark.usefixtures("needs_ffmpeg")
def test_audio_only_even_with_a_cover():
    ffmpeg(
        "-f lavfi -i sine=d=1 -f lavfi -i color=d=0.04 -map 0 -map 1 "
        "-c:v png -disposition:v attached_pic in.m4a"
    )
    refused(run("correct", "in.m4a", "out.mp4"), 1, "only audio")


@pytest.mark.usefixtures("needs_ffmpeg")
def test_an_mp4_without_its_index():
    Path("in.mp4").write_bytes(Path(clip("whole.mp4")).read_bytes()[:5000])
    refused(run("correct", "in.mp4", "out.mp4"), 1, "index is missing")


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["out.mp4", "--method", "greyworld"], 2, "did you mean 'grey-world'"),
        (["out.mp4", "--methd", "none"], 2, "--method"),
        (["out.mp4", "--codec", "hvec"], 2, "did you mean 'hevc'"),
        (["out.webm", "--codec", "h264"], 2, "webm cannot hold h264"),
        (["out.mp4", "--crf", "60"], 2, "0 to 51"),
        (["out.mkv", "--codec", "ffv1", "--crf", "3"], 2, "has no crf"),
        (["out.mp4", "--preset", "quick"], 2, "unknown preset"),
        (["out.png", "--crf", "3"], 2, "does not apply"),
        (["out.mp4", "--frames", "0"], 2, "from 1"),
        (["out.mp4", "--rate", "30"], 2, "only for pictures"),
        (["out.xyz"], 2, "unknown file type"),
        (["out"], 2, "no extension"),
        (["a.mp4", "./a.mp4"], 2, "written twice"),
        ([], 2, "SINK"),
        (["absent/out.mp4"], 1, "create its folder"),
        (["in.mp4/out.mp4"], 1, "Not a directory"),
        (["x" * 300 + ".mp4"], 1, "shorter name"),
    ],
)
def test_wrong_calls(source, arguments, code, words):
    refused(run("correct", source, *arguments), code, words)
    assert [path.name for path in Path().iterdir()] == ["in.mp4"]


def test_an_output_is_replaced_only_with_y_and_keeps_its_mode_and_link(source):
    Path("real.mp4").write_text("precious")
    Path("real.mp4").chmod(0o640)
    Path("out.mp4").symlink_to("real.mp4")
    refused(run("correct", source, "out.mp4"), 2, "exists", "-y")
    assert Path("real.mp4").read_text() == "precious"
    assert run("correct", source, "out.mp4", "-y").returncode == 0
    assert Path("out.mp4").is_symlink() and Path("real.mp4").stat().st_size > 1000
    assert Path("real.mp4").stat().st_mode & 0o777 == 0o640


def test_the_input_is_never_overwritten(source):
    original = Path(source).read_bytes()
    Path("soft.mp4").symlink_to(source)
    os.link(source, "hard.mp4")
    for alias in (source, Path(source).absolute(), "soft.mp4", "hard.mp4"):
        refused(run("correct", source, alias, "-y"), 2, "never overwritten")
    with Path(source).open("rb") as redirected:
        refused(run("correct", "-", source, "-y", stdin=redirected), 2, "never overwritten")
    assert Path(source).read_bytes() == original


@pytest.mark.parametrize("output", ["out.mp4", "out.mkv", "out.y4m", "out.png"])
def test_a_write_that_fails_midway_spares_the_old_output(source, output):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    Path(output).write_text("precious")
    count = ["--frames", 1] if output == "out.png" else []
    refused(run("correct", source, output, "-y", *count, preexec_fn=limit), 1, "cannot write")
    assert Path(output).read_text() == "precious"


def test_a_full_disk(source):
    if not Path("/dev/full").exists():
        pytest.skip("needs /dev/full")
    Path("out.mkv").symlink_to("/dev/full")
    refused(run("correct", source, "out.mkv", "-y"), 1, "No space left", "free some space")


def test_a_failing_node_spares_the_old_output(source):
    Path("out.mp4").write_text("precious")
    graph = Graph().add("capture", source=source).add("decode")
    graph.add("fail", "sample_nodes:Fail", where="flush").add(
        "encode", sink="out.mp4", overwrite=True
    )
    with pytest.raises(NodeError, match="'fail'"):
        graph.connect("capture", "decode", "fail", "encode").run()
    assert Path("out.mp4").read_text() == "precious" and not leftovers()


def decodable(path):
    """By the plainest decoding there is: one thread, going on past errors."""
    count = 0
    with av.open(path) as container:
        container.streams.video[0].codec_context.thread_count = 1
        for packet in container.demux(video=0):
            try:
                count += len(packet.decode())
            except av.FFmpegError:
                continue
    return count


@pytest.mark.usefixtures("needs_ffmpeg")
@pytest.mark.parametrize("extension", ["mp4", "mkv", "ts", "avi", "y4m", "webm"])
@pytest.mark.parametrize("damage", ["cut", "noise"])
def test_damaged_files_yield_all_that_decodes(extension, damage, warned):
    options = {"mp4": "-movflags faststart", "ts": "-c:v libx264", "webm": "-deadline realtime"}
    whole = clip(
        f"whole.{extension}", f"-pix_fmt yuv420p -g 20 {options.get(extension, '')}", "320x240", 3
    )
    content = bytearray(Path(whole).read_bytes())
    middle = len(content) * 3 // 5 + 50
    if damage == "cut" or extension == "y4m":
        del content[middle:]
    else:
        content[middle : middle + 3000] = np.random.default_rng(0).bytes(3000)
    Path(f"in.{extension}").write_bytes(content)
    correct(f"in.{extension}", "out.mp4")
    assert len(frames("out.mp4")) == decodable(f"in.{extension}") > 25
    assert "damaged" in warned()
