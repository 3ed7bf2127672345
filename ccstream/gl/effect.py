"""Run a fragment shader, the user's or one of ours, on whole frames."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ccstream.colour.transfer import TRANSFERS
from ccstream.core.errors import UsageError, unknown
from ccstream.core.frame import Frame
from ccstream.gl.context import VERSION, on_gl_thread
from ccstream.gl.planes import RESULT, curve_of, load_frame, store_frame
from ccstream.gl.renderer import Renderer
from ccstream.light.thumbnail import peak_light

_SUPPLIED = ("image", "resolution", "time")
_MIP_MAPPED = (0x2703, 0x2601)  # GL_LINEAR_MIPMAP_LINEAR, GL_LINEAR
# Mesa writes 0:12(3):, NVIDIA 0(12) :, and the others ERROR: 0:12:.
_PLACED_ERROR = re.compile(r"\b0[:(](\d+)(?:\(\d+)?\)? ?: *(?!.*warning)(?:error:? *)?(.+)")


class Effect(Renderer):
    def __init__(self, name: str, text: str, linear: bool) -> None:
        """`name` is for messages."""
        super().__init__()
        self._name, self._text, self._linear = name, text, linear
        self._uniforms = on_gl_thread(self._compile)

    def checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The uniforms' values in the form that `apply` takes, the shader's own included."""
        checked = {}
        for key, value in values.items():
            if key not in self._uniforms:
                problem = unknown("uniform", key, self._uniforms)
                raise UsageError(f"{self._name}: {problem}; one that is never used does not count")
            count, whole, _ = self._uniforms[key]
            numbers = np.ravel(value) if _is_numbers(value) else np.zeros(0)
            if (
                len(numbers) != count
                or not np.isfinite(numbers).all()
                or (whole and (numbers % 1).any())
            ):
                wanted = f"{count} {'whole ' * whole}number{'s' * (count > 1)}"
                raise UsageError(
                    f"{self._name}: the uniform {key} takes {wanted} as it is used, not {value!r}"
                )
            checked[key] = numbers.astype(np.int32 if whole else np.float32).tobytes()
        for key in self._uniforms.keys() - checked.keys():
            if not re.search(rf"\buniform\b[^;]*\b{re.escape(key)}\b[^;,]*=", self._text):
                raise UsageError(
                    f"{self._name}: the uniform {key} has no value; add it to uniforms"
                )
            checked[key] = self._uniforms[key][2]
        return checked

    def apply(self, frame: Frame, uniforms: Mapping[str, Any]) -> Frame:
        return on_gl_thread(lambda: self._apply(frame, uniforms))

    def _compile(self) -> dict[str, tuple[int, bool, bytes]]:
        """Each uniform's count of numbers, whether they are whole, and its first value."""
        import moderngl

        versioned = re.search(r"^\s*#\s*version", self._text, re.MULTILINE)
        head = "" if versioned else f"#version {VERSION}\n#line 1\n"
        try:
            program = self.compile(self, head + self._text)
        except moderngl.Error as error:
            found = _PLACED_ERROR.search(str(error))
            last = str(error).strip().splitlines()[-1].removeprefix("error: ")
            where, why = (f", line {found[1]}", found[2]) if found else ("", last)
            raise UsageError(f"{self._name}{where}: {why.strip()}; correct the shader") from None
        inputs = re.findall(r"(?:^|;)\s*(?:in|varying)\s+\w+\s+(\w+)\s*;", self._text, re.MULTILINE)
        if strange := set(inputs) - {"uv"}:  # some drivers link it, and feed it rubbish
            raise UsageError(f"{self._name}: nothing feeds the input {min(strange)}; name it uv")
        if re.search(r"\bsampler\w+\s+(?!image\b)\w+\s*;", self._text):
            raise UsageError(f"{self._name}: the frame is the only texture; name it image")
        members = {name: program[name] for name in program}
        uniforms: dict[str, Any] = {
            k: v for k, v in members.items() if isinstance(v, moderngl.Uniform)
        }
        for name, dimension in (("resolution", 2), ("time", 1)):
            if name in uniforms and uniforms[name].fmt != f"{dimension}f":
                raise UsageError(f"{self._name}: declare 'vec2 resolution' and 'float time'")
        return {
            name: (uniform.dimension * uniform.array_length, "f" not in uniform.fmt, uniform.read())
            for name, uniform in uniforms.items()
            if name not in _SUPPLIED
        }

    def _apply(self, frame: Frame, uniforms: Mapping[str, Any]) -> Frame:
        source, shape = load_frame(self, frame), (frame.height, frame.width, 4)
        transfer = frame.tags.transfer if self._linear else "linear"
        curve, white = curve_of(transfer), {"peakLight": peak_light(transfer)}
        image = self.texture("image", shape)
        self.texture(RESULT, shape)
        self.draw(
            self.own_program("source", "curves", "unpack", **curve), ("image",), source | white
        )
        if "textureLod" in self._text:
            image.build_mipmaps()
            image.filter = _MIP_MAPPED
        supplied = {"image": "image", "resolution": source["size"], "time": float(frame.time)}
        if TRANSFERS[transfer].power == 1:
            self.draw(self, (RESULT,), {**supplied, **uniforms}, clear=True)
        else:
            self.texture("lit", shape)
            self.draw(self, ("lit",), {**supplied, **uniforms}, clear=True)
            self.draw(
                self.own_program("curves", "encode", **curve), (RESULT,), {"lit": "lit"} | white
            )
        return store_frame(self, frame, source)


def _is_numbers(value: Any) -> bool:
    items = value if isinstance(value, list | tuple) else [value]
    return all(isinstance(item, int | float) for item in items)
