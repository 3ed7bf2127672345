"""Real shaders, on whatever OpenGL there is. In CI that is Mesa's software renderer."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from reference import random_frame, random_light
from support import clip, correct, run

import ccstream
from ccstream.colour.transfer import TRANSFERS
from ccstream.gl.balance import GlBalance
from ccstream.light.methods import METHODS
from ccstream.light.removal import remove_light
from ccstream.media.scene import Room
from tools.scenes import spectral

LAYOUTS = [
    *("yuv420p", "yuv422p", "yuv411p", "nv12", "nv21", "yuv420p10le", "yuva444p16le", "gbrp"),
    *("bgr24", "rgba", "abgr", "bgr0", "rgb48le", "rgbf32le"),
]
ROOM = ccstream.Frame.from_array(Room(160, 90).picture(0))
HEAD = "#version 330\nuniform sampler2D image;\nin vec2 uv;\nout vec4 colour;\n"


@pytest.fixture(scope="module", autouse=True)
def gl(needs_opengl):
    balance = GlBalance()
    yield balance
    balance.close()


def codes_apart(a, b):
    """In 8-bit codes."""
    worst = max(np.abs(x - y.astype(float)).max() for x, y in zip(a.planes, b.planes, strict=True))
    return worst * 255 / a.layout.peak


def through(node, frame, **params):
    with ccstream.Harness(node, **params) as harness:
        return harness.push(frame)[0]


def shaded(frame, body, head=HEAD, **params):
    Path("mine.glsl").write_text(head + body)
    return through("shader", frame, shader="mine.glsl", **params)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_agrees_with_the_kernels(gl, layout):
    for seed, size in enumerate([(131, 37), (1, 1), (64, 48)]):
        frame = replace(random_frame(layout, *size), interlaced=seed == 2)
        light = random_light(seed, basis="sharp")
        assert codes_apart(gl.remove_light(frame, light), remove_light(frame, light)) <= 2


@pytest.mark.parametrize("transfer", TRANSFERS)
def test_every_curve_agrees_and_keeps_ten_bits(gl, transfer):
    frame, light = (
        random_frame("rgb48le", 128, 64, transfer=transfer),
        random_light(1, basis="sharp"),
    )
    assert codes_apart(gl.remove_light(frame, light), remove_light(frame, light)) < 0.125


@pytest.mark.parametrize("transfer", ["srgb", "bt1886", "pq"])
@pytest.mark.parametrize("basis", ["sharp", "identity"])
def test_a_tone_curve_agrees(gl, transfer, basis):
    frame = random_frame("rgb48le", 128, 64, transfer=transfer)
    light = replace(random_light(1, basis=basis), tone_curve=0.7)
    assert codes_apart(gl.remove_light(frame, light), remove_light(frame, light)) < 0.125


def test_ten_bit_video_keeps_every_level(gl):
    frame = random_frame("yuv420p10le", 1024, 8, transfer="hlg")
    ramp = (np.tile(np.arange(1024, dtype="u2"), (8, 1)), *np.full((2, 4, 512), 512, "u2"))
    result = gl.remove_light(replace(frame, planes=ramp), random_light(0, basis="sharp"))
    assert len(np.unique(result.planes[0])) > 950


@pytest.mark.parametrize("method", METHODS)
def test_every_method_agrees(method):
    video = random_frame("yuv420p", 160, 90, roughness=0.1)
    for frame in (through("estimate", x, method=method) for x in (ROOM, video)):
        assert codes_apart(through("balance", frame, backend="gl"), through("balance", frame)) <= 2


@pytest.mark.parametrize("layout", ["yuv420p", "nv21", "yuv422p10le", "bgr24"])
@pytest.mark.parametrize(
    ("node", "params"), [("invariant", {}), ("invariant", {"mode": "chroma"}), ("edges", {})]
)
def test_shadows_agree(node, params, layout):
    frame = random_frame(layout, 131, 77, roughness=0.3, transfer="srgb")
    assert (
        codes_apart(through(node, frame, backend="gl", **params), through(node, frame, **params))
        <= 2
    )


def test_nothing_is_made_after_the_first_frame(gl):
    gl.remove_light(ROOM, random_light(0))
    before = dict(gl._textures), dict(gl._targets), dict(gl._programs)
    gl.remove_light(ROOM, random_light(1))
    assert (gl._textures, gl._targets, gl._programs) == before


def test_the_commands_take_the_backend(needs_ffmpeg):
    clip("in.mp4")
    for command in ("correct", "shadows"):
        for backend in ("cpu", "gl"):
            done = run(command, "in.mp4", f"{backend}.y4m", "--backend", backend, "-y")
            assert (done.returncode, done.stderr) == (0, "")
        cpu, gl = (np.fromfile(f"{name}.y4m", np.uint8).astype(int) for name in ("cpu", "gl"))
        assert np.abs(cpu - gl).max() <= 2
    assert correct("test:", "live.mp4", frames=3, backend="gl")["encode"].received == 3


@pytest.mark.parametrize("layout", [*LAYOUTS, "gray", "ya8"])
def test_a_shader_that_copies_changes_nothing(layout):
    frame = random_frame(layout, 37, 21)
    assert codes_apart(shaded(frame, "void main() { colour = texture(image, uv); }"), frame) < 0.02


def test_what_a_shader_discards_is_black():
    Path("mine.glsl").write_text(
        HEAD + "uniform float time; void main() { if (time > 0.) discard; colour = vec4(1); }"
    )
    with ccstream.Harness("shader", shader="mine.glsl") as harness:
        assert [harness.push(replace(ROOM, time=t))[0].planes[0].max() for t in (0, 1)] == [255, 0]


def test_uniforms_coordinates_time_and_linear_light():
    body = """uniform vec3 tint; uniform int steps; uniform float kept = 0.5;
uniform vec2 resolution; uniform float time;
void main() { colour = vec4(tint * vec3(uv, kept * time * float(steps) / resolution.x), 1); }"""
    frame = ccstream.Frame.from_array(np.zeros((2, 4, 3), np.float32), time=2)
    uniforms = {"tint": [1, 0.5, 1], "steps": 3}
    plain = shaded(frame, body, uniforms=uniforms).to_rgb()
    np.testing.assert_allclose(plain[0, 3], (0.875, 0.125, 0.75), atol=1e-6)
    lit = shaded(frame, body, uniforms=uniforms, linear=True).to_rgb()
    np.testing.assert_allclose(lit, TRANSFERS["srgb"].encode(plain), atol=1e-4)


@pytest.mark.parametrize(
    ("head", "body", "uniforms", "message"),
    [
        (HEAD, "void main() {\n  colour = nothing;\n}", None, "'mine.glsl', line 6: .*nothing"),
        (HEAD[13:], "void main() {\n  colour = ;\n}", None, "line 5: syntax error"),
        (HEAD, "in vec2 at; void main() { colour = at.xyxy; }", None, "nothing feeds the input at"),
        (
            HEAD,
            "uniform sampler2D b; void main() { colour = texture(b, uv); }",
            None,
            "only texture",
        ),
        (HEAD, "", None, "lacks `main'"),
        (HEAD, "uniform vec2 k; void main() { colour = k.xyxy; }", None, "k has no value"),
        (HEAD, "uniform vec2 k; void main() { colour = k.xyxy; }", {"k": 1}, "k takes 2 numbers"),
        (HEAD, "uniform int k; void main() { colour = vec4(k); }", {"k": 1.5}, "1 whole number"),
        (
            HEAD,
            "uniform int gain; void main() { colour = vec4(gain); }",
            {"gian": 1},
            "mean 'gain'",
        ),
        (HEAD, "uniform int time; void main() { colour = vec4(time); }", None, "float time"),
    ],
)
def test_a_bad_shader_gets_one_line(head, body, uniforms, message):
    with pytest.raises(ccstream.UsageError, match=message) as raised:
        shaded(ROOM, body, head, uniforms=uniforms)
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize("name", ["divide", "subtract", "shift"])
def test_ebners_corrections_follow_their_formulas(name):
    # Noise over a cast has the same average at every level of the mip map.
    coded = (np.random.default_rng(0).uniform(0.5, 1, (256, 256, 3)) * (0.8, 0.6, 0.4)).astype("f4")
    light, average = TRANSFERS["srgb"].decode(coded), coded.mean((0, 1))
    expected = {
        "divide": TRANSFERS["srgb"].encode(light / (2 * light.mean((0, 1)))),
        "subtract": coded - average + 0.684672,
        "shift": coded - average + average.mean(),
    }[name]
    result = through("shader", ccstream.Frame.from_array(coded), shader=name)
    assert np.abs(result.to_rgb() - expected.clip(0, 1)).max() < 2 / 255


def test_the_mip_map_average_is_local():
    coded = np.random.default_rng(0).uniform(0.5, 1, (128, 512, 3))
    coded[:, :256] *= (0.8, 0.6, 0.4)
    coded[:, 256:] *= (0.4, 0.6, 0.8)
    result = through("shader", ccstream.Frame.from_array(coded), shader="shift").to_rgb()
    assert max(np.ptp(result[:, x].mean((0, 1))) for x in (np.s_[:100], np.s_[-100:])) < 0.02


def test_the_intrinsic_shader_is_the_plain_chromaticity_picture():
    frame = ccstream.Frame.from_array(spectral.yard()[0])
    ours = through("shader", frame, shader="intrinsic", uniforms={"theta": 51})
    kernel = through("invariant", frame, mode="chroma", theta=51, denoise=0)
    assert np.abs(ours.to_rgb() - kernel.to_rgb()).max() <= 2 / 255


@pytest.mark.parametrize(
    ("setting", "remedy"),
    [
        ("sys.modules['moderngl'] = None", "pip install moderngl"),
        ("os.environ.update(__EGL_VENDOR_LIBRARY_FILENAMES='none', DISPLAY='')", "libgl1-mesa-dri"),
    ],
)
def test_without_opengl_there_is_a_remedy_and_all_else_works(setting, remedy):
    script = f"import os, sys; {setting}; from ccstream.__main__ import main; main()"
    command = [sys.executable, "-c", script, "shadows", "test:", "out.mp4", "--frames", "1"]
    done = subprocess.run(
        [*command, "--backend", "gl"], capture_output=True, text=True, check=False
    )
    assert done.returncode == 1 and remedy in done.stderr and done.stderr.count("\n") == 1
    assert subprocess.run(command, check=False).returncode == 0
